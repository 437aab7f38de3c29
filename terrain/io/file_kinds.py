"""What a file's name says of its contents."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NamedTuple


def _suffixes(words: str) -> frozenset[str]:
    return frozenset(f".{word}" for word in words.split())


ARCHIVES = _suffixes("zip gz tgz tar")
_SIDECARS = _suffixes("xml ovr msk aux rrd prj hdr stx tfw tifw wld pgw jgw j2w blw sgrd mgrd rdc lax num swb")
_OF_A_SHAPEFILE = _suffixes("dbf shx cpg qix sbn sbx")
_PAPERS = _suffixes("pdf htm html md doc docx log md5 sha256 qml lyr jpg jpeg")
_NOTE = re.compile(r"(?i)(read ?me|licen[cs]e|copyright|metadata|(md5|sha\d*|check)sums?)\b")


class FileKind(NamedTuple):
    noun: str
    ranks: tuple[frozenset[str], ...]
    """Extensions. Beside files of an earlier rank, those of a later one are previews, indexes or notes."""
    clutter: frozenset[str]
    """Extensions that a shell's * brings along."""

    @property
    def suffixes(self) -> frozenset[str]:
        return frozenset().union(*self.ranks)

    def rank_of(self, path: str) -> int | None:
        if _is_note(path):
            return None
        suffix = suffix_of(path)
        return next((rank for rank, suffixes in enumerate(self.ranks) if suffix in suffixes), None)

    def is_clutter(self, path: str) -> bool:
        # A Mac leaves a ._ file beside each one that it copies.
        return suffix_of(path) in self.clutter or _is_note(path) or os.path.basename(path).startswith("._")


RASTERS = FileKind(
    "raster",
    (
        _suffixes(
            "tif tiff gtiff geotiff cog hgt dt0 dt1 dt2 asc dem img bil bsq bip flt grd nc nc4 bag bt sdat rst ers cub "
            "xyz zarr adf"
        ),
        _suffixes("vrt"),
        _suffixes("jp2 h5 hdf dat"),
        _suffixes("gpkg"),
        _suffixes("png webp"),
        _suffixes("txt"),
    ),
    _SIDECARS | _OF_A_SHAPEFILE | _PAPERS | _suffixes("shp json geojson kml kmz"),
)
POINTS = FileKind(
    "point",
    (_suffixes("las laz"), _suffixes("csv tsv xyz txt pts dat"), _suffixes("gpkg shp geojson fgb")),
    _SIDECARS | _OF_A_SHAPEFILE | _PAPERS,
)


def suffix_of(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def is_sidecar(path: str) -> bool:
    return suffix_of(path) in _SIDECARS


def _is_note(path: str) -> bool:
    return suffix_of(path) in ("", ".txt") and _NOTE.match(os.path.basename(path).replace("_", " ")) is not None


def bare_name(path: str) -> str:
    """A file's name without its folder, its extension and that of an archive: N41E001 for srtm/N41E001.hgt.zip."""
    if "://" in path:
        path = path.partition("?")[0]
    return Path(unpacked_name(path)).stem


def unpacked_name(path: str) -> str:
    """A name without the extensions of archives, if it has another before them."""
    stem = os.path.splitext(path)[0]
    if suffix_of(path) in ARCHIVES and suffix_of(stem) in RASTERS.suffixes | POINTS.suffixes | ARCHIVES:
        return unpacked_name(stem)
    return path
