import numpy as np
import pytest
from affine import Affine
from scipy.signal import correlate

import terrain
from terrain.kernels.nodes.convolution import channels_for, convolve, packed
from terrain.strategies.learned import WEIGHTS
from tests.dems import block_means, dem, noise, on_axes, sampled, xy

SUPPORTS = ["point", "area"]


def learned(source, **options):
    return terrain.resample(source, gradients="learned", **{"scale": 3} | options)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.fixture(scope="module")
def ground():
    """The example DEM is not among those that the networks were trained on."""
    return terrain.example_dem().values[:300, :300].astype(np.float32)


@pytest.mark.parametrize(("outputs", "rectifies"), [(16, True), (2, False)])
def test_a_layer_is_a_correlation(outputs, rectifies):
    random = np.random.default_rng(0)
    planes = random.normal(size=(5, 9, 53))
    filters = random.normal(size=(outputs, 5, 3, 3))
    source = channels_for(9, 5, 53)
    source[..., :53] = planes.swapaxes(0, 1)
    out = channels_for(7, outputs, 51)
    convolve(source, packed(filters), out, (7, 51), rectifies)
    expected = np.concatenate([correlate(planes, one, "valid") for one in filters])
    np.testing.assert_allclose(out[..., :51].swapaxes(0, 1), expected.clip(0 if rectifies else None), atol=1e-4)


@pytest.mark.parametrize(("down", "across"), [(3, 3), (1, 3)])
def test_it_restores_samples_better_than_the_default(ground, down, across):
    coarse = dem(ground[down // 2 :: down, 1::across], cell=(across, down))
    errors = [
        rms(terrain.resample(coarse, resolution=1, gradients=name).values - ground) for name in ("learned", "guarded")
    ]
    assert errors[0] < 0.97 * errors[1]


def test_it_restores_means_better_than_the_default_and_keeps_them(ground):
    means = block_means(ground, 3)
    ours = learned(dem(means), support="area").values
    default = terrain.resample(dem(means), scale=3, support="area").values
    assert rms(ours - ground) < 0.95 * rms(default - ground)
    assert rms(block_means(ours, 3) - means) <= rms(block_means(default, 3) - means)


@pytest.mark.parametrize("support", SUPPORTS)
def test_a_plane_is_exact_up_to_borders_and_voids(support):
    source = sampled(lambda x, y: 0.3 * x - 0.7 * y, (30, 30), Affine.scale(2, -5))
    source[10:13, 8:14] = np.nan
    fine = learned(source, support=support)
    x, y = xy(fine)
    is_void = source.isnull().values.repeat(3, 0).repeat(3, 1)
    np.testing.assert_allclose(fine, np.where(is_void, np.nan, 0.3 * x - 0.7 * y), atol=1e-10)


def test_level_ground_stays_level_beside_rough_ground():
    z = noise((30, 30))
    z[:, :15] = 900
    assert (learned(dem(z))[:, : 3 * 14 + 2] == 900).all()
    assert (terrain.slope(dem(z), gradients="learned")[:, :14] == 0).all()


@pytest.mark.parametrize("support", SUPPORTS)
def test_the_unit_of_height_changes_nothing(ground, support):
    z = ground[:40, :40].astype(float)
    in_metres = learned(dem(z), support=support)
    for factor in (1e-3, 1 / 0.3048):
        np.testing.assert_allclose((learned(dem(z * factor + 7), support=support) - 7) / factor, in_metres, atol=1e-4)


@pytest.mark.parametrize("support", SUPPORTS)
@pytest.mark.parametrize("wavelength", [6, 10, 40])
def test_smooth_ground_is_not_made_much_worse(wavelength, support):
    def waves(x, y):
        k = 2 * np.pi / wavelength
        return np.sin(k * (0.8 * x + 0.6 * y)) + np.cos(k * y / 2) * np.cos(k * x / 3)

    truth = sampled(waves, (120, 120), Affine.scale(1 / 3, -1 / 3)).values
    coarse = dem(block_means(truth, 3) if support == "area" else truth[1::3, 1::3])
    default = terrain.resample(coarse, scale=3, support=support)
    inner = np.s_[15:-15, 15:-15]
    assert abs(learned(coarse, support=support) - truth)[inner].max() < 2 * abs(default - truth)[inner].max()


def test_it_fades_into_the_default_beside_voids_and_borders():
    z = noise((60, 60))
    z[:, 30] = np.nan
    ours, default = (terrain.fit(dem(z), gradients=name).nodes.dzdy for name in ("learned", "guarded"))
    change = abs(ours - default)[5:-5].mean("y").values
    for away_from_rim in (change[:8], change[31:39], change[29:21:-1]):
        np.testing.assert_allclose(away_from_rim[:2], 0, atol=1e-6)
        assert 0 < away_from_rim[2] < away_from_rim[3] < away_from_rim[5:].mean()


@pytest.mark.parametrize("support", SUPPORTS)
def test_chunks_and_blocks_do_not_show(support):
    source = dem(noise((150, 260), voids=0.002))
    whole = learned(source, scale=2, support=support)
    np.testing.assert_allclose(learned(source.chunk(70), scale=2, support=support), whole, atol=1e-3)


def test_compare_ranks_it_first(ground):
    table = terrain.compare(dem(ground), elements=["sibson"], adjusters=[None])
    assert table.gradients.iloc[0] == "learned"


def test_it_shapes_the_maps_too(ground):
    south, east = (3 * term[1::3, 1::3] for term in np.gradient(ground))
    errors = []
    for name in ("learned", "guarded"):
        maps = terrain.derive(dem(ground[1::3, 1::3], cell=1), ["dzdx", "dzdy"], gradients=name)
        errors.append(rms(np.hypot(maps.dzdx.values - east, maps.dzdy.values + south)))
    assert errors[0] < errors[1]


def test_an_uneven_grid_is_refused():
    with pytest.raises(terrain.OptionError, match="evenly spaced"):
        terrain.fit(on_axes(np.hypot, np.arange(9.0) ** 2, np.arange(9.0)), gradients="learned")


def test_the_weights_are_small():
    assert 0 < sum(path.stat().st_size for path in WEIGHTS.iterdir()) < 200_000
