"""Small TIFFs that GDAL writes, in every layout that we read for ourselves."""

import numpy as np
import rasterio
from affine import Affine
from hypothesis import strategies as st

from terrain.io.tiff.directory import Tag, first_directory

TYPES = ["uint8", "int8", "uint16", "int16", "uint32", "int32", "int64", "float32", "float64"]
PLACE = {"crs": "EPSG:32633", "transform": Affine(10, 0, 5e5, 0, -10, 5e6)}


def numbers(shape, dtype, seed=0):
    """They span their type, so that differences wrap around."""
    rng = np.random.default_rng(seed)
    if np.dtype(dtype).kind == "f":
        return (rng.standard_normal(shape) * 10.0 ** rng.integers(-3, 4, shape)).astype(dtype)
    return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype)


def by_gdal(path, stack, **options):
    count, height, width = stack.shape
    with rasterio.open(path, "w", "GTiff", width, height, count, dtype=stack.dtype, **PLACE, **options) as file:
        file.write(stack)
    return path


@st.composite
def layouts(draw):
    """A stack of bands, and GDAL's options for it."""
    dtype = draw(st.sampled_from(TYPES))
    shape = draw(st.integers(1, 3)), draw(st.integers(1, 70)), draw(st.integers(1, 150))
    options = {
        "compress": draw(st.sampled_from(["none", "deflate", "lzw", "zstd"])),
        "endianness": draw(st.sampled_from(["little", "big"])),
        "bigtiff": draw(st.sampled_from(["yes", "no"])),
        "interleave": draw(st.sampled_from(["band", "pixel"])),
        "photometric": "minisblack",
        "blockysize": draw(st.sampled_from([1, 7, 16, 48])),
    }
    if options["compress"] != "none":
        options["predictor"] = draw(st.integers(1, 3 if "float" in dtype else 2))
    if options["blockysize"] % 16 == 0:
        options |= {"tiled": True, "blockxsize": draw(st.sampled_from([16, 32, 112]))}
    return numbers(shape, dtype, draw(st.integers(0, 99))), options


def with_first_tile(path, content):
    """Append other bytes, and point the first tile of a little-endian classic TIFF at them."""
    with open(path, "r+b") as file:
        entries = first_directory(file).entries
        end = file.seek(0, 2)
        file.write(content)
        for tag, value in ((Tag.TILE_OFFSETS, end), (Tag.TILE_SIZES, len(content))):
            file.seek(entries[tag].position)
            file.write(value.to_bytes(2 if entries[tag].kind == 3 else 4, "little"))
