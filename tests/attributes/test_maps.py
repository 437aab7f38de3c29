"""Slope, aspect, hillshade and curvature on true ground."""

import numpy as np
import pytest
from affine import Affine
from pyproj import CRS, Geod, Proj, Transformer

import terrain
from tests.agreement import assert_agree
from tests.attributes import formulas
from tests.dems import dem, sampled, xy

TEN_PERCENT = np.degrees(np.arctan(0.1))
AROUND_ORIGIN = Affine(1, 0, -40.3, 0, -1, 40.1)


def sphere(x, y):
    z = np.sqrt(200**2 - x * x - y * y)
    return z, -x / z, -y / z, -(z * z + x * x) / z**3, -x * y / z**3, -(z * z + y * y) / z**3


def hill(x, y):
    a, b = 1 / 30**2, 1 / 45**2
    z = 40 * np.exp(-(a * x * x + b * y * y) / 2)
    return z, -a * x * z, -b * y * z, (a * a * x * x - a) * z, a * b * x * y * z, (b * b * y * y - b) * z


def saddle(x, y):
    one = np.ones_like(x)
    return (
        0.01 * (x * x - 2 * y * y + x * y),
        0.01 * (2 * x + y),
        0.01 * (x - 4 * y),
        0.02 * one,
        0.01 * one,
        -0.04 * one,
    )


def plane(x, y):
    return 0.25 * x - 2 * y, 0.25 + 0 * x, -2 + 0 * x, 0 * x, 0 * x, 0 * x


@pytest.mark.parametrize("landform", [plane, sphere, saddle, hill])
@pytest.mark.parametrize("scale", [1, 2.5])
def test_every_attribute_matches_its_closed_form(landform, scale):
    source = sampled(lambda x, y: landform(x, y)[0], (80, 80), AROUND_ORIGIN)
    names = list(formulas.attributes(*hill(1.0, 1.0)[1:]))
    maps = terrain.derive(source, names, scale=scale).isel(x=slice(12, -12), y=slice(12, -12))
    x, y = xy(maps)
    off_summit = np.hypot(x, y) > 5
    for name, expected in formulas.attributes(*landform(x, y)[1:]).items():
        if name == "shape_index_curvature" and landform is plane:
            continue  # It is 0/0 there.
        error = np.abs(maps[name].values - expected)
        error = np.minimum(error, 360 - error) if name == "aspect" else error
        allowed = 0.51 if name == "hillshade" else 2e-3 * np.abs(expected[off_summit]).max() + 2e-6
        assert error[off_summit].max() < allowed, name
        assert maps[name].attrs["units"]
        assert maps[name].attrs["long_name"]


def test_signs_and_sizes_on_a_paraboloid():
    source = sampled(lambda x, y: -0.01 * (x * x + y * y), (9, 9), Affine(1, 0, 45.5, 0, -1, 4.5))
    expected = {"profile": 0.0070711, "tangential": 0.0141421, "plan": 0.02, "mean": 0.0106066, "gaussian": 1e-4}
    for kind, value in expected.items():
        assert float(terrain.curvature(source, kind=kind).sel(x=50, y=0)) == pytest.approx(value, rel=1e-5)


def test_a_sphere_at_its_summit_and_on_its_diagonals():
    source = sampled(lambda x, y: sphere(x, y)[0], (41, 41), Affine(2, 0, -41, 0, -2, 41))
    inner = slice(2, -2), slice(2, -2)
    for kind in ("mean", "minimal", "maximal", "profile", "tangential"):
        expected = np.full((41, 41), 1 / 200)
        expected[20, 20] *= kind in ("mean", "minimal", "maximal")
        np.testing.assert_allclose(terrain.curvature(source, kind=kind)[inner], expected[inner], rtol=1e-5)


def test_level_ground():
    maps = terrain.derive(dem(np.full((6, 6), 812.3, np.float32)), list(formulas.attributes(*[1.0] * 5)), scale=3)
    assert maps.aspect.isnull().all()
    assert (maps.hillshade == 181).all()
    assert (maps.drop_vars(["aspect", "hillshade"]).to_array() == 0).all()


def test_angles_are_right_to_rounding_in_float32():
    grade, bearing = np.meshgrid(np.geomspace(1e-4, 1e3, 200), np.radians(np.arange(0, 360, 0.7)))
    p, q = (-grade * np.sin(bearing)).astype(np.float32), (-grade * np.cos(bearing)).astype(np.float32)
    nodes = dem(0 * p).to_dataset().assign(dzdx=(("y", "x"), p), dzdy=(("y", "x"), q))
    maps = terrain.derive(terrain.fit(nodes), ["slope", "aspect"])
    np.testing.assert_allclose(maps.slope, np.degrees(np.arctan(grade)), rtol=1e-6)
    np.testing.assert_allclose(maps.aspect, np.degrees(bearing), rtol=0, atol=1e-4)
    np.testing.assert_allclose(terrain.slope(terrain.fit(nodes), units="radians"), np.arctan(grade), rtol=1e-6)


@pytest.mark.parametrize("element", ["sibson", "powell-sabin", "alfeld-barnhill"])
def test_no_cell_outlines(element):
    source = sampled(lambda x, y: hill(x, y)[0], (8, 8), Affine(15, 0, -55, 0, -15, 62))
    for values in terrain.derive(source, ["dzdx", "mean_curvature"], scale=16, element=element).values():
        for steps in (np.abs(np.diff(values)), np.abs(np.diff(values, axis=0)).T):
            assert steps[:, 7::16].max() < 1.5 * steps[:, [*range(6, 127, 16), *range(8, 127, 16)]].max()


@pytest.mark.parametrize(
    ("crs", "place", "cell"),
    [
        ("EPSG:4326", (20, 70), 2e-4),
        ("EPSG:3857", (20, 70), 40),
        ("EPSG:32634", (20, 70), 15),
        ("EPSG:3413", (20, 80), 15),
        ("EPSG:3031", (0, -90), 15),
        ("ESRI:54008", (100, 60), 10),
        ("EPSG:2285", (-121, 48.3), 50),
        ("EPSG:4807", (3, 47), 2e-4),
    ],
)
def test_one_landform_has_one_slope_in_any_crs(crs, place, cell):
    local = CRS(f"+proj=aeqd +lon_0={place[0]} +lat_0={place[1]} +ellps=WGS84")
    to_local = Transformer.from_crs(crs, local, always_xy=True).transform
    x, y = Transformer.from_crs(local, crs, always_xy=True).transform(0, 0)

    def terms(x, y):
        z, *rest = hill(*(np.array(to_local(x, y)) / 10))
        return 10 * z, *rest[:2], *(term / 10 for term in rest[2:])

    source = sampled(
        lambda x, y: terms(x, y)[0], (70, 70), Affine(cell, 0, x - 35 * cell, 0, -cell, y + 35 * cell), crs
    )
    maps = terrain.derive(source, ["slope", "mean_curvature"], z_unit="m").isel(x=slice(2, -2), y=slice(2, -2))
    expected = formulas.attributes(*terms(*xy(maps))[1:])
    np.testing.assert_allclose(maps.slope, expected["slope"], atol=0.01)
    np.testing.assert_allclose(maps.mean_curvature, expected["mean_curvature"], atol=5e-6)


def test_a_ten_percent_grade_in_degrees():
    geod = Geod(ellps="WGS84")

    def northward(longitude, latitude):
        return 0.1 * geod.inv(longitude, 0 * latitude, longitude, latitude)[2]

    def eastward(longitude, latitude):
        return 0.1 * geod.inv(0 * longitude, latitude, longitude, latitude)[2]

    for grade in (northward, eastward):
        source = sampled(grade, (20, 20), Affine(1 / 3600, 0, 0, 0, -1 / 3600, 60), 4326)
        np.testing.assert_allclose(terrain.slope(source), TEN_PERCENT, atol=1e-4)
    strip = sampled(northward, (800, 5), Affine(0.1, 0, 0, 0, -0.1, 80), 4326)
    np.testing.assert_allclose(terrain.slope(strip), TEN_PERCENT, atol=1e-4)


def test_rows_at_a_pole():
    source = sampled(lambda x, y: 1000.0 * y, (181, 361), Affine(1, 0, -180.5, 0, -1, 90.5), 4326)
    maps = terrain.derive(source, ["slope", "mean_curvature"], units="percent")
    np.testing.assert_allclose(maps.slope, 1e5 / 111e3, rtol=0.01)
    assert np.isfinite(maps.mean_curvature).all()


def test_mercator():
    north = Proj("EPSG:3857")(0, 60)[1]
    metres = Geod(ellps="WGS84").inv(0, 60, *Proj("EPSG:3857")(1, north, inverse=True))[2]
    source = sampled(lambda x, y: np.tan(np.pi / 6) * metres * x, (9, 9), Affine(5, 0, 0, 0, -5, north), 3857)
    np.testing.assert_allclose(terrain.slope(source), 30, atol=1e-3)
    np.testing.assert_allclose(terrain.slope(source, distances="map"), 16.1, atol=0.1)


@pytest.mark.parametrize(
    ("crs", "rise", "options", "band", "unit"),
    [
        (None, 0.1 / 0.3048, {"z_unit": "ft"}, None, "ft"),
        (None, 0.1 / 0.3048, {"z_unit": "ft", "distances": "map"}, None, "ft"),
        ("EPSG:32610", 0.1 / 0.3048, {}, "feet", "ft"),
        ("EPSG:32610", 0.1, {"z_unit": "m"}, "feet", "m"),
        ("EPSG:32610+6360", 0.1 / 0.3048, {}, None, "us-ft"),
        ("EPSG:2285", 0.1, {}, None, "us-ft"),
        ("EPSG:2285+5703", 0.1 * 0.3048, {}, None, "m"),
    ],
)
def test_the_unit_of_height(crs, rise, options, band, unit):
    source = sampled(lambda x, y: rise * x, (5, 5), Affine(10, 0, 5e5, 0, -10, 4e5), crs)
    source.attrs |= {"units": band} if band else {}
    maps = terrain.derive(source, ["elevation", "slope"], **options)
    np.testing.assert_allclose(maps.slope, TEN_PERCENT, atol=0.005)
    np.testing.assert_array_equal(maps.elevation, source)
    assert maps.slope.attrs["z_unit"] == maps.elevation.attrs["units"] == unit


@pytest.mark.parametrize(
    "transform",
    [
        Affine.scale(10, -1),
        Affine.scale(10, 10),
        Affine.scale(-10, -10),
        Affine.rotation(30) @ Affine.scale(10, -10),
        Affine(0, 10, 0, 5, 0, 0),
        Affine.rotation(200) @ Affine.shear(20) @ Affine.scale(3, 7),
    ],
)
@pytest.mark.parametrize("target", [{}, {"scale": 2}, {"scale": 0.5}, {"bounds": (-30, -30, 30, 30), "resolution": 3}])
def test_one_plane_has_one_slope_and_aspect_however_it_is_stored(transform, target):
    source = sampled(lambda x, y: 0.1 * (x - y), (12, 12), transform @ Affine.translation(-6, -6))
    maps = terrain.derive(source, ["elevation", "slope", "aspect"], **target)
    assert_agree(maps.slope, np.degrees(np.arctan(0.02**0.5)) + 0 * maps.elevation, least_valid=0.15)
    np.testing.assert_allclose(maps.aspect, 315 + 0 * maps.elevation)


@pytest.mark.parametrize("distances", ["ground", "map"])
def test_true_north(distances):
    source = sampled(lambda x, y: -0.1 * x, (5, 5), Affine(10, 0, 7e5, 0, -10, 7e6), 32633)
    projection = Proj("EPSG:32633")
    convergence = projection.get_factors(*projection(7e5, 7e6, inverse=True)).meridian_convergence
    np.testing.assert_allclose(terrain.aspect(source, distances=distances), 90, atol=1e-6)
    np.testing.assert_allclose(terrain.aspect(source, north="true", distances=distances), 90 + convergence, atol=2e-3)


def test_degrees_with_no_crs_get_a_warning():
    with pytest.warns(terrain.TerrainWarning, match="look like degrees.*--src-crs"):
        terrain.slope(dem(np.ones((5, 5)), cell=1 / 3600, west=12, north=42))


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (terrain.curvature, {"kind": "total"}, "profile, tangential, plan"),
        (terrain.slope, {"units": "grads"}, "degrees, percent, radians"),
        (terrain.slope, {"z_unit": "cubit"}, "m, ft, us-ft"),
        (terrain.slope, {"distances": "far"}, "ground, map"),
        (terrain.aspect, {"north": "true"}, "needs a CRS"),
        (terrain.hillshade, {"altitude": 120}, "from 0 to 90"),
        (terrain.derive, {"attributes": ["profile"]}, "profile_curvature"),
        (terrain.derive, {"attributes": []}, "at least one"),
    ],
)
def test_refusals(function, options, message):
    with pytest.raises(terrain.OptionError, match=message):
        function(dem(np.ones((5, 5))), **options)


@pytest.mark.parametrize(("rows", "cell"), [(181, 1), (180, 1), (90, 2), (37, 5), (720, 0.25), (100, 1)])
def test_the_slope_of_a_whole_globe(rows, cell):
    radius, north = 6_371_000, 90 + cell / 2 * (rows % 2)
    grid = (rows, round(360 / cell)), Affine(cell, 0, -180, 0, -cell, north), f"+proj=longlat +R={radius}"
    source = sampled(lambda x, y: 0.1 * radius * np.sin(np.radians(y)) * np.cos(np.radians(x)), *grid)
    longitude, latitude = np.radians(xy(source))
    maps = terrain.derive(source, ["dzdx", "dzdy"]).isel(y=slice(2, -2))
    np.testing.assert_allclose(maps.dzdx, (-0.1 * np.tan(latitude) * np.sin(longitude))[2:-2], rtol=1e-4, atol=1e-9)
    np.testing.assert_allclose(maps.dzdy, (0.1 * np.cos(latitude) * np.cos(longitude))[2:-2], rtol=1e-4, atol=1e-9)
