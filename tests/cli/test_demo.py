import pytest
import rasterio
from matplotlib.image import imread

from terrain import OutputError
from tests.cli.running import call


def test_the_demo_can_be_repeated_but_spares_changed_files(folder, capsys):
    call("demo")
    call("demo")
    made = [path for path in (folder / "terrain-demo").iterdir() if not path.name.startswith(".")]
    printed = capsys.readouterr().out
    assert len(made) == 6 and all(str(path.relative_to(folder)) in printed for path in made)
    with rasterio.open("terrain-demo/dem.tif") as dem, rasterio.open("terrain-demo/elevation.tif") as fine:
        assert fine.shape == (4 * dem.height, 4 * dem.width)
        assert fine.bounds == pytest.approx(dem.bounds)
    assert imread("terrain-demo/demo.png")[..., :3].std() > 0.1

    (folder / "terrain-demo/slope.tif").write_text("edited")
    with pytest.raises(OutputError, match=r"slope\.tif"):
        call("demo")


def test_the_demo_spares_the_users_own_dem(folder):
    before = (folder / "dem.tif").read_bytes()
    with pytest.raises(OutputError, match="another folder"):
        call("demo .")
    assert [path.read_bytes() for path in folder.iterdir()] == [before]
