"""Which creation options we can serve ourselves, and the tiles that they make of a window's pixels."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.grid.window import Window
from terrain.io.tiff.block_source import DIFFERENCES, FLOATING_POINT, NO_PREDICTOR
from terrain.io.tiff.codecs import Compression, Content, compress
from terrain.kernels.predictors import as_differences, as_floating_point

_LEVELS = {"NONE": range(1, 2), "DEFLATE": range(1, 13), "ZSTD": range(1, 23)}
_USUAL_LEVELS = {"NONE": 1, "DEFLATE": 6, "ZSTD": 9}
_LEVEL_OPTIONS = {"DEFLATE": "ZLEVEL", "ZSTD": "ZSTD_LEVEL"}
_YES = ("YES", "TRUE", "ON")
_SIDES = [str(side) for side in range(16, 4097, 16)]
_OF_BOTH = {"COMPRESS", "PREDICTOR", "BIGTIFF", "NUM_THREADS"}
_OF_GTIFF = {"TILED", "BLOCKXSIZE", "BLOCKYSIZE", "INTERLEAVE", "PHOTOMETRIC", "ALPHA", *_LEVEL_OPTIONS.values()}
_OF_COG = {"LEVEL", "BLOCKSIZE", "RESAMPLING", "OVERVIEW_RESAMPLING"}
_COG_SIDES = ("128", "256", "512", "1024", "2048")


class Tile(NamedTuple):
    place: tuple[int, int, int]
    """Its plane, its row and its column."""
    content: Content


class Packing(NamedTuple):
    """How a file's tiles are stored. It can be pickled, so that a cluster's workers compress too."""

    block: tuple[int, int]
    is_by_pixel: bool
    """Whether each tile holds all the bands."""
    compression: Compression
    level: int
    predictor: int
    overviews: str | None = None
    """For a COG: AVERAGE or NEAREST."""

    def tiles(self, stack: NDArray, window: Window) -> list[Tile]:
        """Of all bands, in a window of whole tiles that may end at the image's edge."""
        rows, columns = self.block
        planes = [stack] if self.is_by_pixel else [band[None] for band in stack]
        tiles = []
        for part in window.tiles(self.block):
            for plane, bands in enumerate(planes):
                pixels = self._filled(bands[:, *part.within(window)])
                content = compress(self.compression, self.level, self._predicted(pixels, len(bands)))
                tiles.append(Tile((plane, part.top // rows, part.left // columns), content))
        return tiles

    def _filled(self, bands: NDArray) -> NDArray:
        """A whole tile's rows, with the bands of each pixel side by side."""
        count, rows, columns = bands.shape
        if count == 1 and (rows, columns) == self.block and bands.strides[-1] == bands.itemsize:
            return bands[0]
        pixels = np.zeros((*self.block, count), bands.dtype)
        for index, band in enumerate(bands):
            pixels[:rows, :columns, index] = band
        return pixels.reshape(self.block[0], -1)

    def _predicted(self, pixels: NDArray, samples: int) -> NDArray:
        if self.predictor == FLOATING_POINT:
            return as_floating_point(pixels, samples)
        if self.predictor == DIFFERENCES:
            return as_differences(pixels, samples)
        return pixels


def packing_for(
    driver: str, given: Mapping[str, str], dtype: np.dtype, layout: Mapping[str, str]
) -> tuple[Packing, dict[str, str]] | None:
    """With the options for which GDAL makes its header as a GTiff. None if GDAL must write the tiles too."""
    options = {name: value.upper() for name, value in given.items()}
    overviews = None
    if driver == "COG" and options.keys() <= _OF_BOTH | _OF_COG:
        overviews = options.get("OVERVIEW_RESAMPLING", options["RESAMPLING"])
        if overviews not in ("AVERAGE", "NEAREST") or options.get("BLOCKSIZE", "512") not in _COG_SIDES:
            return None
        options = {**layout, **_as_gtiff(options, dtype)}
    elif driver != "GTiff" or not options.keys() <= _OF_BOTH | _OF_GTIFF:
        return None
    name = options["COMPRESS"]
    level = options.get(_LEVEL_OPTIONS.get(name, ""), str(_USUAL_LEVELS.get(name)))
    predictor = options.get("PREDICTOR", "1")
    predictors = ["1"] if name == "NONE" else ["1", "2", "3"] if dtype.kind == "f" else ["1", "2"]
    sides = [options.get(f"BLOCK{axis}SIZE", "256") for axis in "YX"]
    checks = (
        level in map(str, _LEVELS.get(name, ())),
        predictor in predictors,
        options["TILED"] in _YES and all(side in _SIDES for side in sides),
        options["INTERLEAVE"] in ("BAND", "PIXEL") and options["PHOTOMETRIC"] == layout["PHOTOMETRIC"],
    )
    if not (all(checks) and np.little_endian):
        return None
    block = int(sides[0]), int(sides[1])
    packing = Packing(block, options["INTERLEAVE"] == "PIXEL", Compression[name], int(level), int(predictor), overviews)
    options.pop("NUM_THREADS", None)
    return packing, options | {"SPARSE_OK": "YES", "ENDIANNESS": "LITTLE"}


def _as_gtiff(of_cog: Mapping[str, str], dtype: np.dtype) -> dict[str, str]:
    side = of_cog.get("BLOCKSIZE", "512")
    options = {name: value for name, value in of_cog.items() if name in _OF_BOTH}
    options |= {"BLOCKXSIZE": side, "BLOCKYSIZE": side, "INTERLEAVE": "PIXEL"}
    if "LEVEL" in of_cog:
        options[_LEVEL_OPTIONS.get(options["COMPRESS"], "ZLEVEL")] = of_cog["LEVEL"]
    if "PREDICTOR" in options:
        fitting = FLOATING_POINT if dtype.kind == "f" else DIFFERENCES
        numbers = {"YES": fitting, "NO": NO_PREDICTOR, "STANDARD": DIFFERENCES, "FLOATING_POINT": FLOATING_POINT}
        options["PREDICTOR"] = str(numbers.get(options["PREDICTOR"], options["PREDICTOR"]))
    return options
