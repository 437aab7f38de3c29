"""Looks behind a VRT. One that repeats or skips its sources' pixels has heights that look right, and striped slopes."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from xml.etree import ElementTree

from rasterio.io import DatasetReader

from terrain.errors import warn

_SLIP = 0.02
"""In pixels. Less is only the rounding of the tiles' corners."""
_BY_WHOLE_PIXELS = ("near", "average", "mode")
_CHANGES_OF_VALUE = ("ScaleRatio", "ScaleOffset", "Exponent", "LUT", "Kernel")
_MOST_TILES = 8


def a_few_tiles(vrt: DatasetReader, index: int) -> list[tuple[str, int]]:
    """Files and their bands, from all over a mosaic on a disk. None if the VRT may change their numbers."""
    if not os.path.isfile(vrt.name):
        return []
    with suppress(OSError, ValueError, IndexError, ElementTree.ParseError):
        band = ElementTree.parse(vrt.name).findall("VRTRasterBand")[index - 1]
        if band.get("subClass") or any(band.find(f"*/{tag}") is not None for tag in _CHANGES_OF_VALUE):
            return []
        sources = [source for source in band if source.tag.endswith("Source")]
        stride = math.ceil(len(sources) / _MOST_TILES)
        tiles = [_tile_of(source, os.path.dirname(vrt.name)) for source in sources[::stride]]
        return [(name, number) for name, number in tiles if os.path.isfile(name)]
    return []


def warn_of_nearest_neighbours(files: tuple[str, ...], path: str) -> None:
    """`files` are a VRT and all that it reads, which may be further VRTs."""
    for name in (files[0], *(name for name in files[1:] if name.lower().endswith(".vrt"))):
        if os.path.isfile(name) and _takes_nearest(name):
            warn(
                f"{path} repeats or skips pixels of its sources, which puts stripes and steps in slopes; "
                "give the tiles themselves, or make it again with -r cubic."
            )
            return


def _tile_of(source: ElementTree.Element, folder: str) -> tuple[str, int]:
    name = source.findtext("SourceFilename", "")
    if source.find("SourceFilename[@relativeToVRT='1']") is not None:
        name = os.path.join(folder, name)
    return name, int(source.findtext("SourceBand", "1"))


def _takes_nearest(name: str) -> bool:
    with suppress(OSError, ValueError, KeyError, ZeroDivisionError, ElementTree.ParseError):
        root = ElementTree.parse(name).getroot()
        if root.findtext("GDALWarpOptions/ResampleAlg") == "NearestNeighbour":
            return _is_reprojected(root)
        sources = [source for source in root.iterfind("VRTRasterBand/*") if _is_nearest(source)]
        return _slips(sources, "x") or _slips(sources, "y")
    return False


def _is_reprojected(root: ElementTree.Element) -> bool:
    systems = [root.findtext(f".//ReprojectionTransformer/{end}SRS") for end in ("Source", "Target")]
    return systems[0] != systems[1]


def _is_nearest(source: ElementTree.Element) -> bool:
    is_placed = source.find("SrcRect") is not None and source.find("DstRect") is not None
    return is_placed and source.get("resampling", "near").lower().startswith(_BY_WHOLE_PIXELS)


def _slips(sources: list[ElementTree.Element], axis: str) -> bool:
    """Whether pixels are taken unevenly: within one source, or from one source to the next."""
    shifts = []
    for source in sources:
        taken, placed = (next(source.iter(tag)).attrib for tag in ("SrcRect", "DstRect"))
        size = float(placed[f"{axis}Size"])
        ratio = float(taken[f"{axis}Size"]) / size
        if round(ratio) == 0 or abs(ratio - round(ratio)) * size > 0.5:
            return True
        # Where in its pixel of the source a centre of the VRT falls.
        centre = float(taken[f"{axis}Off"]) + (0.5 - float(placed[f"{axis}Off"]) % 1) * ratio
        shifts.append((centre % 1 - 0.5) / ratio)
    return bool(shifts) and max(shifts) - min(shifts) > _SLIP
