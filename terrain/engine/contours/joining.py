"""Joins the pieces from all tiles into whole lines."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO, NamedTuple

from terrain.kernels.maps.isolines import CLOSED, FREE_END
from terrain.model.contour import VERTEX_BYTES, Contour

# In cells of the mesh. A pit or a ditch whose floor is exactly at a level gives a ring around nothing.
_SPECK = 1e-3


class Piece(NamedTuple):
    """A line within one block. See `settle` for its edges, area and length."""

    level: float
    vertices: bytes
    first_edge: int
    last_edge: int
    area: float
    length: float
    headroom: float
    """How far the highest node beside it is above its level, in rounding errors."""


class _Shelved(NamedTuple):
    """A place in the scratch file."""

    offset: int
    size: int


@dataclass(eq=False, slots=True)
class _Chain:
    level: float
    parts: deque[_Shelved]
    first_edge: int
    last_edge: int
    area: float
    length: float
    headroom: float


class Joiner:
    """A line may wander over the whole raster before it ends, so its pieces wait in a file."""

    def __init__(self, scratch: IO[bytes]) -> None:
        self._scratch = scratch
        self._by_first: dict[tuple[float, int], _Chain] = {}
        self._by_last: dict[tuple[float, int], _Chain] = {}

    def add(self, pieces: Iterable[Piece]) -> Iterator[Contour]:
        """The lines that these pieces complete."""
        for piece in pieces:
            if piece.first_edge != CLOSED:
                yield from self._link(piece)
            elif _is_worth_drawing(abs(piece.area), piece.headroom):
                yield Contour(piece.level, piece.vertices)

    def rest(self) -> Iterator[Contour]:
        """The lines that end on the border of a block, with no ground beyond it."""
        for chain in dict.fromkeys([*self._by_first.values(), *self._by_last.values()]):
            yield from self._finished(chain, chain.length)

    def _link(self, piece: Piece) -> Iterator[Contour]:
        level, vertices, first_edge, last_edge, area, length, headroom = piece
        chain = _Chain(level, deque([self._put(vertices)]), first_edge, last_edge, area, length, headroom)
        before = self._by_last.pop((level, first_edge), None)
        after = self._by_first.pop((level, last_edge), None)
        if before is not None:
            chain = _joined(before, chain)
        if after is not None and after is before:
            yield from self._finished(chain, abs(chain.area), is_ring=True)
            return
        if after is not None:
            chain = _joined(chain, after)
        if chain.first_edge != FREE_END:
            self._by_first[level, chain.first_edge] = chain
        if chain.last_edge != FREE_END:
            self._by_last[level, chain.last_edge] = chain
        if chain.first_edge == chain.last_edge == FREE_END:
            yield from self._finished(chain, chain.length)

    def _finished(self, chain: _Chain, size: float, is_ring: bool = False) -> Iterator[Contour]:
        parts = [memoryview(self._take(part)) for part in chain.parts]
        last_vertex = parts[0][:VERTEX_BYTES] if is_ring else parts[-1][-VERTEX_BYTES:]
        if _is_worth_drawing(size, chain.headroom):
            yield Contour(chain.level, b"".join([*(part[:-VERTEX_BYTES] for part in parts), last_vertex]))

    def _put(self, vertices: bytes) -> _Shelved:
        offset = self._scratch.seek(0, os.SEEK_END)
        return _Shelved(offset, self._scratch.write(vertices))

    def _take(self, part: _Shelved) -> bytes:
        self._scratch.seek(part.offset)
        return self._scratch.read(part.size)


def _is_worth_drawing(size: float, headroom: float) -> bool:
    is_ripple = abs(headroom) <= 1  # See `ceiling`.
    return size > _SPECK and not is_ripple


def _joined(head: _Chain, tail: _Chain) -> _Chain:
    """The shorter moves into the longer."""
    if len(head.parts) >= len(tail.parts):
        parts = head.parts
        parts.extend(tail.parts)
    else:
        parts = tail.parts
        parts.extendleft(reversed(head.parts))
    area = head.area + tail.area
    length = head.length + tail.length
    return _Chain(head.level, parts, head.first_edge, tail.last_edge, area, length, max(head.headroom, tail.headroom))
