"""Notices a VRT that repeats or skips its sources' pixels. Its heights look right, and its slopes are striped."""

from __future__ import annotations

import os
from contextlib import suppress
from xml.etree import ElementTree

from terrain.errors import warn

_SLIP = 0.02
"""In pixels. Less is only the rounding of the tiles' corners."""


def warn_of_nearest_neighbours(files: tuple[str, ...], path: str) -> None:
    """`files` are a VRT and all that it reads, which may be further VRTs."""
    for name in (files[0], *(name for name in files[1:] if name.lower().endswith(".vrt"))):
        if os.path.isfile(name) and _takes_nearest(name):
            warn(
                f"{path} resamples its sources by nearest neighbour, which puts stripes and steps in slopes; "
                "give the tiles themselves, or make it again with -r cubic."
            )
            return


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
    return is_placed and source.tag != "AveragedSource" and source.get("resampling", "near").lower().startswith("near")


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
