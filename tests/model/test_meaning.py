"""An output's name, unit, sign and vertical CRS are true of its numbers, whatever kind of source they came from."""

import numpy as np
import pytest
import rasterio
import xarray as xr
from affine import Affine
from pyproj import CRS

import terrain
from terrain import OptionError, TerrainWarning
from terrain.grid.units import stated_unit
from terrain.io.xarray.labelled import grid_of
from tests.cli.running import call
from tests.dems import sampled
from tests.io.rasters import save

PLACE = Affine(10, 0, 500_000, 0, -10, 4_000_000)
US_FOOT = 1200 / 3937
TEN_PERCENT = pytest.approx(5.71, abs=0.01)


def ramp(crs, per_metre=1.0, **attrs):
    """Values that grow eastward by a tenth."""
    return sampled(lambda x, y: (100 + 0.1 * (x - 5e5)) * per_metre, (12, 12), PLACE, crs).assign_attrs(attrs)


def mean(array):
    return float(array.mean(skipna=False))


def crs_of(result):
    return grid_of(result).crs


@pytest.mark.parametrize("target", ["crs", "like"])
def test_heights_keep_their_vertical_crs(target, tmp_path):
    wanted = {"crs": "EPSG:26910+5703", "like": ramp("EPSG:26910+5703")}[target]
    with pytest.warns(TerrainWarning, match="never shifted"):
        result = terrain.resample(ramp("EPSG:26910+6360", 1 / US_FOOT), **{target: wanted})
    terrain.write(result, tmp_path / "out.tif")
    for labelled in (result, terrain.read(tmp_path / "out.tif")):
        assert crs_of(labelled).equals("EPSG:26910+6360")
        assert mean(terrain.slope(labelled)) == TEN_PERCENT


@pytest.mark.parametrize(
    ("own", "wanted", "given"),
    [
        ("EPSG:32610", "EPSG:32610+5773", "EPSG:32610"),
        ("EPSG:32610+3855", "EPSG:4326+5773", "EPSG:4326+3855"),
        ("EPSG:32610+3855", "EPSG:4979", "EPSG:4326+3855"),
        (CRS(32610).to_3d(), "EPSG:4326+5773", "EPSG:4326"),
    ],
)
def test_no_result_claims_a_vertical_datum_that_it_lacks(own, wanted, given):
    with pytest.warns(TerrainWarning, match="not labelled as"):
        assert crs_of(terrain.resample(ramp(own), crs=wanted)).equals(given)


@pytest.mark.parametrize(("own", "wanted"), [("EPSG:32610+3855", "EPSG:4326+3855"), (CRS(32610).to_3d(), "EPSG:4979")])
def test_the_same_vertical_datum_is_kept_without_a_word(own, wanted):
    assert crs_of(terrain.resample(ramp(own), crs=wanted)).equals(wanted)


def test_a_corrected_unit_corrects_the_vertical_crs_too():
    result = terrain.resample(ramp("EPSG:26910+5703", 1 / US_FOOT), z_unit="us-ft")
    assert crs_of(result).equals("EPSG:26910+6360")
    assert mean(terrain.slope(result)) == TEN_PERCENT


def test_a_band_that_contradicts_its_vertical_crs_is_named_in_a_warning():
    source = ramp("EPSG:26910+5703", units="ft")
    with pytest.warns(TerrainWarning, match="labelled as ft"):
        assert mean(terrain.slope(source)) == TEN_PERCENT
    assert mean(terrain.slope(source, z_unit="m")) == TEN_PERCENT


DEPTHS = {
    "crs": ("EPSG:32610+5866", {}),
    "positive": ("EPSG:32610", {"positive": "Down"}),
    "standard name": ("EPSG:32610", {"standard_name": "sea_floor_depth_below_geoid"}),
}


@pytest.mark.parametrize("kind", ["array", "lazy", "tif", "nc"])
@pytest.mark.parametrize("said_by", DEPTHS)
def test_a_seabed_that_deepens_eastward_faces_east(said_by, kind, tmp_path):
    crs, attrs = DEPTHS[said_by]
    source = depths = ramp(crs, **attrs).rename("z")
    if kind == "lazy":
        source = depths.chunk(5)
    elif kind == "nc":
        depths.to_netcdf(source := tmp_path / "in.nc")
    elif kind == "tif":
        source = save(tmp_path / "in.tif", depths.values, lambda f: f.update_tags(1, **attrs), crs=crs, transform=PLACE)
    assert mean(terrain.aspect(source)) == pytest.approx(90, abs=0.01)
    result = terrain.resample(source)
    assert (result.name, result.attrs["long_name"], result.attrs["positive"]) == ("depth", "depth", "down")
    np.testing.assert_array_equal(result, depths)


@pytest.mark.parametrize("suffix", ["tif", "nc"])
def test_depths_stay_depths_through_commands_and_files(suffix, tmp_path):
    terrain.write(ramp("EPSG:32610+5866").rename(None), tmp_path / "in.tif")
    call(f"resample {tmp_path}/in.tif {tmp_path}/out.{suffix} --crs EPSG:32610 --scale 2")
    again = terrain.read(tmp_path / f"out.{suffix}")
    assert (again.name, again.attrs["positive"]) == ("depth", "down")
    assert mean(terrain.aspect(again)) == pytest.approx(90, abs=0.01)


def test_every_map_of_depths_is_that_of_the_same_heights(example):
    heights = example[:20, :20] - 2000
    depths = (-heights).assign_attrs(positive="down")
    names = ["aspect", "hillshade", "mean_curvature", "dzdx"]
    xr.testing.assert_allclose(terrain.derive(depths, names), terrain.derive(heights, names), atol=1e-3)
    line = [(float(heights.x[2]), float(heights.y[2])), (float(heights.x[9]), float(heights.y[9]))]
    np.testing.assert_allclose(terrain.profile(depths, line).depth, -terrain.profile(heights, line).elevation)


def test_a_sign_that_is_in_doubt_is_named_in_a_warning():
    with pytest.warns(TerrainWarning, match="they are negative"):
        terrain.aspect(ramp(32610, -1, positive="down"))
    with pytest.warns(TerrainWarning, match="nothing says that they count downward"):
        terrain.aspect(ramp(32610).rename("depth"))
    assert mean(terrain.aspect(ramp(32610, -1).rename("depth"))) == pytest.approx(90, abs=0.01)
    with pytest.warns(TerrainWarning, match="positive up"):
        result = terrain.resample(ramp("EPSG:32610+5866", -1, positive="up"))
    assert (result.name, crs_of(result).to_epsg()) == ("elevation", 32610)


def test_a_resampled_aspect_map_keeps_its_name_and_warns(example, tmp_path):
    terrain.write(terrain.aspect(example[:20, :20]), tmp_path / "aspect.tif")
    with pytest.warns(TerrainWarning, match="359°"):
        call(f"resample {tmp_path}/aspect.tif {tmp_path}/out.tif --scale 2")
    with rasterio.open(tmp_path / "out.tif") as file:
        assert (file.descriptions, file.units) == (("aspect",), ("degrees",))
    assert terrain.resample(tmp_path / "aspect.tif").name == "aspect"


@pytest.mark.parametrize("name", ["slope", "mean_curvature", "dzdx", "hillshade"])
def test_other_maps_keep_their_labels_even_under_a_vertical_crs(name):
    made = terrain.derive(ramp("EPSG:32610+3855"), name)[name]
    result = terrain.resample(made.rename("band_data"), scale=2) if name == "slope" else terrain.resample(made, scale=2)
    assert (result.name, result.attrs["units"]) == (name, made.attrs["units"])
    with pytest.warns(TerrainWarning, match="no known length"):
        terrain.aspect(made)
    with pytest.warns(TerrainWarning), pytest.raises(OptionError, match="give the DEM"):
        terrain.derive(made, ["elevation", name])


def test_a_quantity_that_is_no_length_keeps_its_name():
    result = terrain.resample(ramp(32610, units="K", long_name="air temperature").rename("t2m"))
    assert (result.name, result.attrs["long_name"], result.attrs["units"]) == ("t2m", "air temperature", "K")


def test_nothing_is_labelled_as_metres_on_no_evidence():
    points = terrain.fit_points([0, 90, 0, 90], [0, 0, 90, 90], [1.0, 2, 3, 4])
    for source in (points, ramp(None)):
        assert not {"units", "z_unit"} & set(terrain.resample(source).attrs)


@pytest.mark.parametrize(
    ("spelling", "metres"),
    [
        ("Meters above NAVD88", 1),
        ("m a.s.l.", 1),
        ("metres (NAP)", 1),
        ("feet (US survey)", US_FOOT),
        ("US_survey_feet", US_FOOT),
        ("0.01 m", 0.01),
        ("Clarke's foot", 0.3047972654),
        ("1/m", None),
        ("m/m", None),
        ("m2", None),
        ("m s-1", None),
    ],
)
def test_spellings_of_units(spelling, metres):
    assert stated_unit(spelling).metres == (metres and pytest.approx(metres, rel=1e-9))
