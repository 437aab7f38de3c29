"""Folders as they are downloaded. Only the names count here, so the files are empty."""

import zipfile
from pathlib import Path

import pytest

from terrain.errors import InputError
from terrain.io.file_kinds import POINTS, RASTERS
from terrain.io.listing import list_files

COPERNICUS = "Copernicus_DSM_10_N47_00_E011_00"

# A + marks the data. An archive's members follow a colon.
DOWNLOADS = {
    "sidecars": "+a.tif a.tif.aux.xml a.tif.ovr a.tif.msk a.tfw a.jpg +b.TIF b.xml ._b.TIF README.txt all.vrt x.gpkg",
    "Copernicus on AWS": f"+t/{COPERNICUS}_DEM.tif t/AUXFILES/{COPERNICUS}_WBM.tif t/INFO/eula.pdf tileList.txt",
    "Copernicus from ESA": f"+t/DEM/{COPERNICUS}_DEM.tif t/AUXFILES/{COPERNICUS}_HEM.tif "
    f"t/PREVIEW/{COPERNICUS}_DEM_ABS_QL.tif t/PREVIEW/{COPERNICUS}_QL.tif",
    "ALOS": "+N35E138_DSM.tif N35E138_MSK.tif N35E138_STK.tif N35E138_HDR.txt +N35E139_DSM.tif N35E139_MSK.tif",
    "ASTER": "+V003_N35E138_dem.tif V003_N35E138_num.tif",
    "ArcticDEM": "+a/41_16_2m_v4.1_dem.tif a/41_16_2m_v4.1_count.tif a/41_16_2m_v4.1_browse.tif a/index/41_16.shp",
    "GEBCO": "+gebco_2024_n50.0_s40.0.tif gebco_2024_tid_n50.0_s40.0.tif GEBCO_Grid_documentation.pdf",
    "words that are only names": "+mad_creek.tif +count_hill.tif +mask_lake.tif",
    "Esri grids": "+n40/grdn40_13/hdr.adf n40/info/arc.dir n40/thumb.png +n41/grdn41_13/hdr.adf",
    "archives": "+a.hgt.zip:a.hgt +b.zip:b/b.asc,b/b.prj +c.asc.gz +d.tar.gz index.zip:index.shp notes.xml.gz",
    "half unpacked": "N41.SRTMGL1.hgt.zip:N41.hgt +N41.hgt +N42.SRTMGL1.hgt.zip:N42.hgt c.tif.gz +c.tif",
    "unpacked into folders": "a.zip:a1.tif,a2.tif +a/a1.tif +a/a2.tif +b.zip:b.tif",
    "archives in subfolders": "+data/nn/nn16.zip:NN16.asc +data/no/no01.zip:NO01.asc doc/licence.txt",
    "earlier work below": "+a.tif slope/a.tif old/b.tif",
    "a Mac's archive": "+tiles/a.tif __MACOSX/tiles/._a.tif .Trash/b.tif",
    "text grids": "+a.txt +b.txt LICENSE.txt read_me.txt",
    "odd names": "+höhe(1).tif +a[1].tif +a*b.tif +-x.tif +a.b.c.Tiff",
}


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def download(listing, folder="d"):
    """Returns the names of the data."""
    wanted = []
    for entry in listing.split():
        name, _, members = entry.removeprefix("+").partition(":")
        path = Path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        if members:
            with zipfile.ZipFile(path, "w") as archive:
                for member in members.split(","):
                    archive.writestr(member, "")
        if entry.startswith("+"):
            wanted.append(str(path).removesuffix("/hdr.adf"))
    return sorted(wanted)


@pytest.mark.parametrize("name", DOWNLOADS)
def test_a_folder_gives_its_heights_alone(name):
    wanted = download(DOWNLOADS[name])
    assert list_files("d", RASTERS) == wanted


@pytest.mark.parametrize("name", ["sidecars", "ALOS", "archives", "half unpacked", "text grids"])
def test_a_bare_star_gives_what_the_folder_does(name):
    wanted = download(DOWNLOADS[name])
    assert list_files("d/*", RASTERS) == wanted


def test_what_a_shell_brings_along_is_dropped_and_a_slip_is_not():
    wanted = download("+a_DSM.tif a_MSK.tif a_HDR.txt a_DSM.tfw a_DSM.jpg README.txt index.shp ._a_DSM.tif")
    assert list_files(sorted(Path("d").iterdir()), RASTERS) == wanted
    assert list_files([*wanted, "absent.xml"], RASTERS) == [*wanted, "absent.xml"]


def test_masks_can_still_be_asked_for():
    download(DOWNLOADS["ALOS"])
    assert list_files("d/*_MSK.tif", RASTERS) == ["d/N35E138_MSK.tif", "d/N35E139_MSK.tif"]


@pytest.mark.parametrize(
    "listing",
    [
        "+a.laz +b.LAS a.lax index.csv index.zip:index.shp",
        "+a.csv +b.xyz.gz +c.txt README.txt index.shp index.dbf",
        "tiles.csv +north/a.laz +south/b.laz grid.zarr/.zgroup",
    ],
)
def test_folders_of_points(listing):
    wanted = download(listing)
    assert list_files("d", POINTS) == wanted


def test_a_folder_in_a_pattern_may_have_brackets():
    wanted = download("+a.tif +b.tif", "lidar [2020]")
    assert list_files("lidar [2020]/*.tif", RASTERS) == wanted


def test_two_stars_reach_every_depth():
    download(DOWNLOADS["earlier work below"])
    assert list_files("d/**/*.tif", RASTERS) == ["d/a.tif", "d/old/b.tif", "d/slope/a.tif"]


def test_a_file_counts_once_at_its_last_mention():
    download("a.tif b.tif")
    assert list_files(["d", "./d/a.tif"], RASTERS) == ["d/b.tif", "./d/a.tif"]


def test_a_link_back_up_ends():
    download("sub/notes.pdf")
    Path("d/sub/up").symlink_to("..")
    with pytest.raises(InputError, match="holds no raster file"):
        list_files("d", RASTERS)
