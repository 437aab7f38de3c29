"""Compresses one block and inflates one, with libraries that release the GIL."""

from __future__ import annotations

from enum import IntEnum
from typing import cast

import numpy as np
from numpy.typing import NDArray

from terrain.io.tiff.directory import DamageError

Bytes = NDArray[np.uint8]
Content = bytes | bytearray
"""A stored block. An array of bytes stands in for one that is not compressed."""


class Compression(IntEnum):
    NONE = 1
    LZW = 5
    DEFLATE = 8
    OLD_DEFLATE = 32946
    ZSTD = 50000


_DECODERS = {
    Compression.LZW: "lzw_decode",
    Compression.DEFLATE: "deflate_decode",
    Compression.OLD_DEFLATE: "deflate_decode",
    Compression.ZSTD: "zstd_decode",
}
_ISAL_LEVEL = 2
_SAMPLED_SHARE = 16
_HARDLY_SHRINKS = 0.4
"""Above this share of its raw size, ISA-L's block is within 2% of libdeflate's, and is made in a third of the time."""


def inflate(compression: Compression, packed: Bytes, room: Bytes) -> int:
    """Returns how much of the room is filled. Nothing is made beyond it, whatever the block claims."""
    import imagecodecs

    try:
        return len(getattr(imagecodecs, _DECODERS[compression])(packed, out=room))
    except (RuntimeError, ValueError) as error:
        raise DamageError(f"a block does not decode: {error}") from None


def compress(compression: Compression, level: int, block: NDArray) -> Content:
    raw = cast(bytes, np.ascontiguousarray(block).reshape(-1).view(np.uint8))
    if compression == Compression.NONE:
        return raw
    import imagecodecs

    if compression == Compression.ZSTD:
        return imagecodecs.zstd_encode(raw, level)
    if level == 1 and block.itemsize == 1:  # Wider integers grow by more. Predicted floats are bytes here.
        from isal import isal_zlib

        sample = raw[len(raw) // 2 :][: len(raw) // _SAMPLED_SHARE]
        if len(isal_zlib.compress(sample, _ISAL_LEVEL)) > _HARDLY_SHRINKS * len(sample):
            return isal_zlib.compress(raw, _ISAL_LEVEL)
    return imagecodecs.deflate_encode(raw, level)
