"""A netCDF file, a Zarr store and the arrays that xarray makes of them say the same, and get the same answer."""

import warnings

import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Transformer

import terrain
from terrain import InputError, TerrainWarning
from terrain.io.reading.metadata.axes import even_behind
from terrain.io.xarray.labelled import grid_of
from tests.cli.running import call
from tests.io.rasters import NORTH_UP, save

POLAR = {
    "grid_mapping_name": "polar_stereographic",
    "latitude_of_projection_origin": -90.0,
    "standard_parallel": -71.0,
    "straight_vertical_longitude_from_pole": 0.0,
}
STEPS = np.arange(12.0)


def store(x, y, z, units=None, mappings=None, **attrs):
    """A Dataset with the variable h. `mappings` are variables of attributes alone."""
    labels = {"units": units} if units else {}
    coordinates = {"x": ("x", x, {**labels, "axis": "X"}), "y": ("y", y, {**labels, "axis": "Y"})}
    variables = {name: ((), 0, parameters) for name, parameters in (mappings or {}).items()}
    return xr.Dataset({"h": (("y", "x"), np.broadcast_to(z, (len(y), len(x))), attrs), **variables}, coordinates)


def ways_to_open(dataset, folder):
    dataset.to_netcdf(path := folder / "in.nc")
    ways = {"path": path, "read": terrain.read(path), "dataset": xr.load_dataset(path)}
    ways["variable"] = xr.load_dataset(path).h
    ways["with mappings"] = xr.load_dataset(path, decode_coords="all").h
    ways["arithmetic"] = ways["with mappings"] + 0
    for version in (2, 3):
        with warnings.catch_warnings(action="ignore"):
            dataset.to_zarr(folder / f"v{version}.zarr", zarr_format=version)
        ways[f"zarr {version}"] = folder / f"v{version}.zarr"
    return ways


def assert_slope(dataset, folder, degrees):
    for way, source in ways_to_open(dataset, folder).items():
        np.testing.assert_allclose(terrain.slope(source), degrees, atol=0.01, err_msg=way)


def test_axes_in_kilometres_under_a_mapping_of_any_name(tmp_path):
    mappings = {"polar_stereographic": POLAR}
    dataset = store(STEPS, 2080 + STEPS, 10 * STEPS, "km", mappings, grid_mapping="polar_stereographic")
    assert_slope(dataset, tmp_path, 0.573)
    negated = -xr.load_dataset(tmp_path / "in.nc", decode_coords="all").h
    np.testing.assert_allclose(terrain.slope(negated), 0.573, atol=0.01)
    assert grid_of(negated).crs.is_projected


@pytest.mark.parametrize(("units", "metres"), [("km", 1000), ("feet", 0.3048), ("100 km", 1e5)])
def test_axes_have_their_unit_without_a_crs(units, metres, tmp_path):
    dataset = store(200 + STEPS, 200 + STEPS, 0.1 * metres * STEPS, units)
    dataset.h.attrs["units"] = "m"
    assert_slope(dataset, tmp_path, 5.71)


@pytest.mark.parametrize(("code", "units", "metres"), [(32610, "ft", 0.3048), (2227, "m", 1)])
def test_axes_in_another_unit_than_their_crs(code, units, metres, tmp_path):
    east, north = (5e5, 4e6) if code == 32610 else (2e6, 6e5)
    mappings = {"crs": {"crs_wkt": CRS(code).to_wkt()}}
    dataset = store(east / metres + STEPS, north / metres + STEPS, 0.1 * metres * STEPS, units, mappings)
    dataset.h.attrs |= {"units": "m", "grid_mapping": "crs"}
    assert_slope(dataset, tmp_path, 5.71)


def test_kilometres_that_were_multiplied_are_not_multiplied_again():
    array = store(1000 * STEPS, 2080e3 + 1000 * STEPS, 10 * STEPS, "km", crs="EPSG:3031").h
    np.testing.assert_allclose(terrain.slope(array), 0.573, atol=0.01)


def test_a_false_origin_is_in_the_unit_of_the_axes(tmp_path):
    mappings = {"m": {**POLAR, "false_easting": 2000.0, "false_northing": 2000.0}}
    assert_slope(store(2000 + STEPS, 4080 + STEPS, 100 * STEPS, "km", mappings, grid_mapping="m"), tmp_path, 5.71)


def test_the_mapping_of_the_axes_is_chosen_among_several(tmp_path):
    mappings = {"wgs": CRS(4326).to_cf(), "osgb": CRS(27700).to_cf()}
    dataset = store(4e5 + 10 * STEPS, 3e5 + 10 * STEPS, STEPS, "m", mappings, grid_mapping="wgs: lat lon osgb: x y")
    places = {"lat": (("y", "x"), np.full((12, 12), 52.6)), "lon": (("y", "x"), np.full((12, 12), -2.0))}
    assert_slope(dataset.assign_coords(places), tmp_path, 5.71)


@pytest.mark.parametrize(
    "mapping", [{"epsg_code": "EPSG:3857"}, {"grid_mapping_name": "unheard_of", "proj4": "+proj=merc +a=6378137"}]
)
def test_a_mapping_that_gives_a_code_or_a_proj_string(mapping, tmp_path):
    at_60 = 8399738 + 10 * STEPS
    dataset = store(10 * STEPS, at_60, 0.5 * STEPS, "m", {"crs": mapping}, grid_mapping="crs")
    for way, source in ways_to_open(dataset, tmp_path).items():
        np.testing.assert_allclose(terrain.slope(source), 5.70, atol=0.02, err_msg=way)


def test_a_rotated_pole_survives_files(tmp_path):
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    mappings = {"rotated_pole": {"grid_mapping_name": "rotated_latitude_longitude", **pole}}
    dataset = store(STEPS / 100 - 20, STEPS / 100 + 5, STEPS, "degrees", mappings, grid_mapping="rotated_pole")
    expected = terrain.aspect(dataset, north="true")
    assert 240 < float(expected.mean()) < 250
    assert expected.x.attrs["standard_name"] == "grid_longitude"
    ways = ways_to_open(dataset.rename(x="rlon", y="rlat"), tmp_path)
    for suffix in ("tif", "nc"):
        terrain.write(ways["read"], tmp_path / f"out.{suffix}")
        ways[suffix] = tmp_path / f"out.{suffix}"
    for way, source in ways.items():
        np.testing.assert_allclose(terrain.aspect(source, north="true").sortby("y"), expected, atol=0.01, err_msg=way)


def test_a_mapping_that_makes_no_sense_is_named(tmp_path):
    dataset = store(1e3 + STEPS, 1e3 + STEPS, STEPS, "m", {"m": {"grid_mapping_name": "unheard_of"}}, grid_mapping="m")
    dataset.to_netcdf(tmp_path / "in.nc")
    with pytest.warns(TerrainWarning, match="cannot be understood"):
        terrain.read(tmp_path / "in.nc")
    with pytest.raises(InputError, match="cannot be understood"):
        terrain.slope(dataset)


VOIDS = {
    "range": ("f4", -8888, {"valid_range": np.float32([-500, 9000])}),
    "minimum": ("f8", -8888, {"valid_min": -500.0}),
    "maximum": ("i2", 9001, {"valid_max": np.int16(9000), "_FillValue": np.int16(-1)}),
    "packed": ("i2", 99, {"valid_range": np.int16([100, 243]), "scale_factor": np.float32(0.1), "add_offset": -1000.0}),
    "falling": ("i2", 244, {"valid_range": np.int16([100, 243]), "scale_factor": -0.5}),
    "several": ("i2", -7, {"missing_value": np.int16([-7, -8]), "_FillValue": np.int16(-8)}),
    "unwritten": ("f4", netCDF4.default_fillvals["f4"], {}),
    "unwritten whole": ("i2", -32767, {}),
    "unwritten packed": ("i2", -32767, {"scale_factor": 0.1}),
    "unsigned": ("i2", -1, {"_Unsigned": "true", "_FillValue": np.int16(-1)}),
    "unsigned range": ("i1", -3, {"_Unsigned": "true", "valid_range": np.int8([0, -6])}),
}


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
@pytest.mark.parametrize("kind", VOIDS)
def test_voids_are_those_of_netcdf4(kind, tmp_path):
    dtype, void, attrs = VOIDS[kind]
    stored = np.arange(100, 244).reshape(12, 12).astype(dtype)
    if kind == "unsigned":
        stored = (stored.astype(int) + 40_000).astype(dtype)
    stored[3, 4] = void
    with netCDF4.Dataset(path := tmp_path / "in.nc", "w", format="NETCDF3_CLASSIC") as file:
        for name, values in (("y", 1e3 - STEPS), ("x", 1e3 + STEPS)):
            file.createDimension(name, 12)
            file.createVariable(name, "f8", name)[:] = values
        variable = file.createVariable("h", dtype, ("y", "x"), fill_value=attrs.get("_FillValue"))
        variable[:] = stored
        variable.setncatts({key: value for key, value in attrs.items() if key != "_FillValue"})
    with netCDF4.Dataset(path) as file:
        expected = file["h"][:].astype(float).filled(np.nan)
    assert np.argwhere(np.isnan(expected)).tolist() == [[3, 4]]
    arrays = [xr.load_dataset(path, mask_and_scale=decodes).h for decodes in (True, False)]
    for way, source in enumerate([path, *arrays, arrays[0].chunk(5)]):
        np.testing.assert_allclose(terrain.resample(source), expected, rtol=1e-6, err_msg=str(way))


def test_a_range_that_arithmetic_left_behind_is_ignored():
    array = store(1e3 + STEPS, 1e3 + STEPS, 1.0 + np.arange(144).reshape(12, 12), valid_range=[0, 9000]).h
    assert int(terrain.resample(array.where(array != 5, -8888)).isnull().sum()) == 1
    with pytest.warns(TerrainWarning, match="valid_range"):
        assert terrain.resample((-array).assign_attrs(array.attrs)).notnull().all()


@pytest.mark.parametrize(
    ("dtype", "nodata"), [("f4", -9999), ("f4", -99.9), ("f8", -9999.9), ("f4", 0), ("i2", -99.5), ("u1", 7.5)]
)
def test_a_no_data_value_is_matched_as_gdal_matches_it(dtype, nodata, tmp_path):
    near = nodata * (1 + 1e-7 * np.arange(-10, 11)) if dtype[0] == "f" else nodata + np.arange(-2, 3)
    path = save(tmp_path / "in.tif", np.r_[near, 1, 2].astype(dtype)[None], nodata=nodata)
    with rasterio.open(path) as file:
        expected = file.read_masks(1) == 0
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_array_equal(terrain.read(path).isnull(), expected)
    assert 0 < expected.sum() < expected.size


def test_axes_rounded_to_five_decimals_are_even(tmp_path):
    seconds = (np.arange(60) + 0.5) / 3600
    north = 0.3 * 111_132 * seconds[:, None]
    dataset = store((7 + seconds).round(5), (45 + seconds).round(5), north).rename(x="lon", y="lat")
    assert_slope(dataset, tmp_path, 16.70)
    slope = terrain.slope(dataset.h[3:40, 7:])
    np.testing.assert_array_equal(slope.x, dataset.lon[7:])
    terrain.write(slope, tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as file:
        assert (file.transform.a, file.transform.c) == pytest.approx((1 / 3600, 7 + 7 / 3600), abs=1e-12)


@given(st.floats(-170, 170), st.floats(3e-4, 0.1), st.integers(4, 6), st.integers(30, 400), st.sampled_from([1, -1]))
def test_any_even_axis_is_found_behind_its_rounding(start, step, decimals, count, way):
    exact = start + way * step * np.arange(count)
    rounded = exact.round(decimals)
    found = even_behind(rounded)
    if np.ptp(np.diff(rounded)) > 1e-9:
        np.testing.assert_allclose(found.to_map(np.arange(count) + 0.5), exact, atol=1.01 * 10.0**-decimals, rtol=0)


@pytest.mark.parametrize("axis", [[0, 1, 2.1, 3.1], [0, 10, 20, 31, 41], (np.arange(50) ** 1.01).round(3)], ids=len)
def test_an_uneven_axis_stays_uneven(axis):
    assert even_behind(np.array(axis, float)) is None


@pytest.mark.parametrize(("dtype", "scale", "offset"), [("f4", 1, 1737400), ("i2", 0.02, 1737400), ("i4", 0.01, 0)])
def test_a_radius_keeps_its_precision(dtype, scale, offset, tmp_path):
    def describe(dataset):
        dataset.scales, dataset.offsets = [scale], [offset]

    stored = np.broadcast_to((1737400 - offset + 0.2 * STEPS) / scale, (12, 12))
    stored = (stored if dtype == "f4" else stored.round()).astype(dtype)
    array = store(1e3 + 10 * STEPS, 1e3 + 10 * STEPS, stored, scale_factor=scale, add_offset=offset).h
    for source in (save(tmp_path / "in.tif", stored, describe), array):
        np.testing.assert_allclose(terrain.slope(source), 1.146, atol=0.001)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_zarr_store_is_read_like_any_file(version, example, tmp_path):
    dem = example[:40, :30]
    dem.chunk(16).to_zarr(path := tmp_path / "dem.zarr", zarr_format=version, consolidated=False)
    for read in (terrain.read(path), terrain.read(path, chunks=20)):
        xr.testing.assert_allclose(read, dem)
        assert (read.name, read.attrs["units"], grid_of(read).crs.to_epsg()) == ("elevation", "m", 4326)
    call(f"slope {path} {tmp_path}/slope.tif --like {path}")
    np.testing.assert_allclose(terrain.read(tmp_path / "slope.tif"), terrain.slope(dem), atol=1e-3)
    assert grid_of(terrain.read(path, src_crs=4269)).crs.to_epsg() == 4269
    assert terrain.read(path, src_nodata=float(dem[0, 0]))[0, 0].isnull()
    terrain.derive(dem, ["elevation", "slope"]).to_zarr(path, mode="w", zarr_format=version)
    with pytest.raises(InputError, match="has 2 variables"):
        terrain.read(path)
    assert terrain.read(path, band="slope").attrs["units"] == "degrees"


def mosaic_of(folder, second, resampling=""):
    """A VRT of two tiles of 12 by 12 pixels, which puts the second in the rectangle that is given."""
    sources = ""
    for name, (left, width) in {"a": (0, 12), "b": second}.items():
        save(folder / f"{name}.tif", np.ones((12, 12), "f4"), transform=NORTH_UP @ Affine.translation(left, 0))
        sources += f"""<SimpleSource {resampling}><SourceFilename relativeToVRT="1">{name}.tif</SourceFilename>
            <SrcRect xOff="0" yOff="0" xSize="12" ySize="12"/>
            <DstRect xOff="{left}" yOff="0" xSize="{width}" ySize="12"/></SimpleSource>"""
    (path := folder / "both.vrt").write_text(
        f"""<VRTDataset rasterXSize="24" rasterYSize="12"><GeoTransform>5e5, 10, 0, 4e6, 0, -10</GeoTransform>
        <VRTRasterBand dataType="Float32" band="1">{sources}</VRTRasterBand></VRTDataset>"""
    )
    return path


@pytest.mark.parametrize("second", [(12, 18), (12, 9.6), (11.6, 12)], ids=["coarser", "finer", "shifted"])
def test_a_vrt_that_repeats_or_skips_pixels_is_named_in_a_warning(second, tmp_path):
    with pytest.warns(TerrainWarning, match="give the tiles themselves"):
        terrain.read(mosaic_of(tmp_path, second))
    terrain.read(mosaic_of(tmp_path, second, 'resampling="cubic"'))


@pytest.mark.parametrize("left", [12, 11.9999999, 12.0000001])
def test_an_ordinary_vrt_is_read_without_a_word(left, tmp_path):
    assert (terrain.read(mosaic_of(tmp_path, (left, 12.0000001))) == 1).all()


def in_feet(dataset):
    dataset.units = ["ft"]


def test_a_vrt_has_the_unit_of_its_tiles(tmp_path):
    path = mosaic_of(tmp_path, (12, 12))
    save(tmp_path / "a.tif", np.ones((12, 12), "f4"), in_feet)
    with pytest.warns(TerrainWarning, match="differ in unit or in sign"):
        terrain.read(path)
    save(tmp_path / "b.tif", np.ones((12, 12), "f4"), in_feet)
    assert terrain.read(path).attrs["units"] == "ft"
    converted = path.read_text().replace("</SimpleSource>", "<ScaleRatio>0.3048</ScaleRatio></SimpleSource>")
    path.write_text(converted.replace("SimpleSource", "ComplexSource"))
    assert "units" not in terrain.read(path).attrs


@pytest.mark.parametrize("attrs", [{"crs": "EPSG:3857"}, {"proj4": "+init=epsg:3857"}], ids=str)
def test_a_crs_among_the_attributes_of_the_file(attrs, tmp_path):
    dataset = store(10 * STEPS, 8399738 + 10 * STEPS, 0.5 * STEPS, "m").assign_attrs(attrs)
    ways = ways_to_open(dataset, tmp_path)
    del ways["arithmetic"]  # Nothing ties that array to its file.
    for way, source in ways.items():
        np.testing.assert_allclose(terrain.slope(source), 5.70, atol=0.02, err_msg=way)


@pytest.mark.parametrize("radius", ["earth_radius", "semi_major_axis"])
def test_axes_in_radians_on_a_sphere(radius, tmp_path):
    angles = 10 * STEPS / 1737400
    moon = {"crs": {"grid_mapping_name": "latitude_longitude", radius: 1737400.0}}
    assert_slope(store(angles, angles, STEPS, "radians", moon, grid_mapping="crs"), tmp_path, 5.71)


def test_a_named_vertical_datum_says_nothing_of_the_unit():
    mappings = {"m": {**POLAR, "geopotential_datum_name": "North American Vertical Datum 1988"}}
    dataset = store(10 * STEPS, 2080e3 + 10 * STEPS, STEPS / 0.3048, "m", mappings, grid_mapping="m")
    dataset.h.attrs["units"] = "ft"
    np.testing.assert_allclose(terrain.slope(dataset), 5.71, atol=0.01)


def test_labels_that_rioxarray_puts_on_the_whole_file(tmp_path):
    depths = np.tile(100 + STEPS, (12, 1))
    path = save(tmp_path / "in.tif", depths, lambda dataset: dataset.update_tags(units="ft", positive="down"))
    maps = terrain.derive(path, ["slope", "aspect"])
    np.testing.assert_allclose([maps.slope.mean(), maps.aspect.mean()], [1.746, 90], atol=0.01)


@pytest.mark.parametrize(("unit", "degrees"), [("FEET", 1.746), ("NO", 5.71)])
def test_the_unit_in_an_old_projection_file(unit, degrees, tmp_path):
    header = "ncols 3\nnrows 2\nxllcorner 500000\nyllcorner 4000000\ncellsize 10\n"
    (tmp_path / "a.asc").write_text(header + "1 2 3\n1 2 3\n")
    (tmp_path / "a.prj").write_text(f"Projection UTM\nZone 10\nDatum NAD83\nZunits {unit}\nUnits METERS\nParameters\n")
    np.testing.assert_allclose(terrain.slope(tmp_path / "a.asc"), degrees, atol=0.01)


def test_heights_under_a_crs_in_kilometres_are_in_doubt():
    crs = "+proj=utm +zone=10 +datum=WGS84 +units=km"
    dem = terrain.from_array(np.tile(STEPS, (12, 1)), transform=(0.01, 0, 500, 0, -0.01, 4000), crs=crs)
    with pytest.warns(TerrainWarning, match="count as kilometres"):
        terrain.slope(dem)
    np.testing.assert_allclose(terrain.slope(dem, z_unit="m"), 5.71, atol=0.01)


def test_a_stale_range_on_a_lazy_array_is_named_when_it_is_read():
    array = store(1e3 + STEPS, 1e3 + STEPS, 1.0 + np.arange(144).reshape(12, 12), valid_range=[0, 100]).h
    with pytest.warns(TerrainWarning, match="valid_range"):
        terrain.resample(array.chunk()).compute()


def test_whole_numbers_and_text_too_long_for_float32(tmp_path):
    millimetres = np.tile(1_737_400_000 + 200 * STEPS, (12, 1)).astype("i4")
    for source in (save(tmp_path / "in.tif", millimetres), terrain.from_array(millimetres, cell_size=10)):
        np.testing.assert_allclose(terrain.slope(source, z_unit="mm"), 1.146, atol=0.001)
    assert terrain.read(save(tmp_path / "low.tif", millimetres // 1000 - 1_737_000)).dtype == np.float32
    nodes = (f"{1000 + 10 * x} {1000 + 10 * y} {1737400 + 0.2 * x:.1f}\n" for x in STEPS for y in STEPS)
    (tmp_path / "in.xyz").write_text("".join(nodes))
    np.testing.assert_allclose(terrain.slope(tmp_path / "in.xyz"), 1.146, atol=0.001)


@pytest.mark.parametrize("shift", ["-87,-98,-121", "565.417,50.3319,465.552,-0.398957,0.343988,-1.8774,4.0725"])
@pytest.mark.parametrize("suffix", ["tif", "nc"])
def test_a_shift_inside_a_compound_crs_survives_files(shift, suffix, tmp_path):
    plane = CRS(f"+proj=utm +zone=33 +ellps=intl +towgs84={shift}")
    both = CRS(f'COMPOUNDCRS["both",{plane.to_wkt()},{CRS(5773).to_wkt()}]')
    eastings = np.tile(500_005 + 10 * STEPS, (12, 1))
    terrain.write(terrain.from_array(eastings, transform=NORTH_UP, crs=both), path := tmp_path / f"in.{suffix}")
    middle = terrain.resample(path, crs=32633)[6, 6]
    expected, _ = Transformer.from_crs(32633, plane).transform(float(middle.x), float(middle.y))
    assert float(middle) == pytest.approx(expected, abs=0.02)
