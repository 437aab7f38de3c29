"""TPI, TRI and roughness, against plain loops and planes."""

import numpy as np
import pytest
import rasterio
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import terrain
from tests.cli.running import call
from tests.dems import dem, noise, rough_grids

INDICES = ["tpi", "tri", "roughness"]


def window_of(z, row, column, radius):
    """The heights around a pixel, and the rises of the plane that fits them."""
    side = 2 * radius + 1
    window = np.pad(z, radius, constant_values=np.nan)[row : row + side, column : column + side].astype(float)
    down, across = np.indices(window.shape) - radius
    is_valid = np.isfinite(window)
    places = np.column_stack([down[is_valid], across[is_valid]])
    gradient = np.linalg.lstsq(places - places.mean(0), window[is_valid] - window[is_valid].mean(), rcond=1e-9)[0]
    return window, gradient[0] * down + gradient[1] * across


def plainly(z, radius):
    maps = {name: np.full(z.shape, np.nan) for name in INDICES}
    for pixel in zip(*np.nonzero(np.isfinite(z)), strict=True):
        window, plane = window_of(z, *pixel, 1)
        rises = np.where(np.isnan(window), plane, window - z[pixel])
        maps["tri"][pixel] = np.sqrt(np.sum(rises**2))
        if radius == 1:
            maps["tpi"][pixel] = -rises.sum() / 8
            maps["roughness"][pixel] = np.ptp(rises)
            continue
        window, plane = window_of(z, *pixel, radius)
        rises = window - z[pixel]
        maps["tpi"][pixel] = np.nansum(plane - rises) / max(np.isfinite(window).sum() - 1, 1)
        corners = np.s_[:: 2 * radius, :: 2 * radius]
        rises[corners] = np.where(np.isnan(rises), plane, rises)[corners]
        maps["roughness"][pixel] = np.nanmax(rises) - np.nanmin(rises)
    return maps


@given(rough_grids(largest=14), st.sampled_from([1, 2, 5]))
def test_each_index_is_its_definition_at_borders_and_beside_voids_too(z, radius):
    z = z.astype(np.float32)
    maps = terrain.derive(dem(z), INDICES, radius=radius)
    for name, expected in plainly(z, radius).items():
        np.testing.assert_allclose(maps[name], expected, atol=1e-4, err_msg=name)


@pytest.mark.parametrize("radius", [1, 4, 60])
def test_a_plane_has_one_value_everywhere(radius):
    z = np.add.outer(3 * np.arange(30), 4 * np.arange(40)).astype(np.float32)
    z[10:14, 20:30] = np.nan
    maps = terrain.derive(dem(z), INDICES, radius=radius, algorithm="wilson")
    for name, value in {"tpi": 0, "tri": (3 + 4 + 7 + 1) / 4, "roughness": 14 * radius}.items():
        np.testing.assert_allclose(maps[name], z * 0 + value, atol=1e-3, err_msg=name)


@pytest.mark.parametrize("target", [{"scale": 2}, {"scale": 0.25}])
def test_they_are_measured_on_the_pixels_of_the_result(target):
    source = dem(noise((48, 60)))
    maps = terrain.derive(source, ["elevation", "slope", *INDICES], radius=2, **target)
    expected = terrain.derive(maps.elevation, INDICES, radius=2)
    for name in INDICES:
        np.testing.assert_allclose(maps[name], expected[name], atol=2e-3)


@pytest.mark.parametrize("radius", [1, 40])
def test_tiles_chunks_files_and_bounds_do_not_show(radius, tmp_path):
    source = dem(noise((700, 90), voids=0.02), crs=32633, west=5e5)
    whole = terrain.derive(source, INDICES, radius=radius)
    lazy = terrain.derive(source.chunk(y=130, x=50), INDICES, radius=radius)
    xr.testing.assert_allclose(lazy.compute(), whole, atol=1e-4)
    part = terrain.derive(source, INDICES, radius=radius, bounds=(500_200, 1000, 500_600, 2000))
    for name in INDICES:
        np.testing.assert_allclose(part[name], whole[name].sel(x=part.x, y=part.y), atol=1e-4)

    (tmp_path / "in").mkdir()
    terrain.write(source[:300], tmp_path / "in/a.tif")
    terrain.write(source[300:], tmp_path / "in/b.tif")
    call(f"tpi {tmp_path}/in {tmp_path}/out/ --radius {radius}")
    np.testing.assert_allclose(terrain.read(tmp_path / "out"), whole.tpi, atol=1e-4)


def test_a_shoal_is_high_ground_whichever_way_its_numbers_run():
    heights = dem(noise((9, 9)))
    depths = (-heights).rename("depth").assign_attrs(positive="down", long_name="depth")
    np.testing.assert_array_equal(terrain.tpi(depths), terrain.tpi(heights))


@pytest.mark.parametrize(
    ("name", "flags", "keywords"),
    [
        ("tri", "--algorithm Wilson", {"algorithm": "wilson"}),
        ("roughness", "--radius 3", {"radius": 3}),
    ],
)
def test_the_commands_give_what_the_functions_give(name, flags, keywords, tmp_path):
    source = dem(noise((20, 20)), crs=32633, west=5e5).assign_attrs(units="ft")
    terrain.write(source, tmp_path / "dem.tif")
    call(f"{name} {tmp_path}/dem.tif {tmp_path}/out.tif {flags}")
    with rasterio.open(tmp_path / "out.tif") as file:
        np.testing.assert_array_equal(file.read(1), getattr(terrain, name)(source, **keywords))
        assert (file.descriptions, file.units) == ((name,), ("ft",))


@pytest.mark.parametrize("keywords", [{"radius": 0}, {"radius": 1.5}, {"radius": 10**6}, {"algorithm": "horn"}])
def test_a_wrong_parameter_is_named(keywords):
    with pytest.raises(terrain.OptionError, match=next(iter(keywords))):
        terrain.derive(dem(noise((5, 5))), INDICES, **keywords)


def test_level_ground_has_an_aspect_of_zero_on_request_and_voids_have_none():
    z = np.full((5, 5), 7, np.float32)
    z[2, 2] = np.nan
    np.testing.assert_array_equal(terrain.aspect(dem(z), zero_for_flat=True, trigonometric=True), z * 0)


def test_styles_of_hillshade_do_not_mix():
    with pytest.raises(terrain.OptionError, match="combined and igor conflict"):
        terrain.hillshade(dem(noise((5, 5))), combined=True, igor=True)
