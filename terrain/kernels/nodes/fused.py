"""Nodes that are fitted as a kernel reads them, straight from the source's rows, so that no plane of them is stored.

The stencils serve wherever they fit. A window is cut into square patches, and the few that lie by a rim or a void are
stacked on one small sheet, which is fitted in the general way. A kernel then takes each patch from the one or the
other, into a ring of a few rows that stays in the cache.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.instructions import INT64
from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.pointwise import Neighbours
from terrain.kernels.compiler.vector import MOST_LANES, Block, Buffer, Code, Variable, VectorKernel
from terrain.kernels.nodes.guard import STENCIL_REACH, Limits, guarded_gradients, guarded_hessian
from terrain.kernels.planes import MAY_OVERFLOW, Plane, Planes, aligned_empty, empty_planes

PATCH = MOST_LANES
"""The side of a patch. No vector lies in two."""
_PATCH_BITS = PATCH.bit_length() - 1
_SOLID = -1
_ALL_VOID = 0
"""The place on the sheet that all patches share which have no valid node in or beside them."""
_MOST_BROKEN = 1 / 4
"""Of the patches. With their halos, more would cost as much as the whole window does in the general way."""


class Stencils(NamedTuple):
    """Which of the guard's formulas give the derivatives."""

    limits: Limits
    hessian_shapes_surface: bool


class Sheet(NamedTuple):
    """What `cut_out_patches` finds in a window."""

    heights: Plane | None
    """The broken patches above one another, each with its halo. None if there are too many."""
    places: NDArray[np.int32]
    """Of each patch on the sheet."""
    lowest: float
    highest: float
    has_voids: bool
    """Within the raster."""


class FusedNodes(NamedTuple):
    """Stands for the planes of z and its derivatives in a window. x and y rise."""

    heights: Plane
    """The source's own rows, as far as the halo and the raster reach."""
    corner: tuple[int, int]
    """The row and column of the window's first node among them."""
    shape: tuple[int, int]
    per_cell: tuple[float, float]
    places: NDArray[np.int32]
    halo: int
    sheet: tuple[Plane, ...]
    """The fitted planes of the broken patches."""
    stencils: Stencils
    rows_fall: bool
    """Whether the raster's own rows run the other way."""

    @property
    def padded_width(self) -> int:
        return int(self.places.shape[1]) * PATCH


NodePlanes: TypeAlias = Planes | FusedNodes


def cut_out_patches(heights: Plane, corner: tuple[int, int], shape: tuple[int, int], halo: int) -> Sheet:
    """The first three arguments are as in `FusedNodes`."""
    places = np.full([-(-length // PATCH) for length in shape], _SOLID, np.int32)
    side = PATCH + 2 * halo
    along_rims = 2 * sum(places.shape)
    most = int(_MOST_BROKEN * places.size) + along_rims
    sheet = np.empty(((most + 2) * side, side), heights.dtype)
    found = np.full((3, MOST_LANES), np.inf, heights.dtype)
    count = np.zeros(1, np.int64)
    _cut_out(heights.dtype, heights, corner, shape, (halo, most), places, sheet, found, count)
    lowest, minus_highest, solidity = found.min(axis=1).tolist()
    patches = int(count[0])
    return Sheet(sheet[: patches * side] if patches <= most else None, places, lowest, -minus_highest, solidity == 0)


@VectorKernel
def _cut_out(
    code: Code,
    heights: Buffer,
    corner: tuple[Lanes, Lanes],
    shape: tuple[Number, Number],
    limits: tuple[Lanes, Lanes],
    places: Buffer,
    sheet: Buffer,
    found: Buffer,
    count: Buffer,
) -> None:
    _mark_voids(code, heights, corner, places, found)
    halo, most = limits
    side = sheet.shape[1]
    for row in code.range(0, side):
        for block in code.masked_blocks(side):
            sheet[row, block] = np.nan
    used = code.integer(_ALL_VOID + 1)
    for j in code.range(0, places.shape[0]):
        for i in code.range(0, places.shape[1]):
            is_broken = places[j, i] != _SOLID
            for index, start, length, available in zip((j, i), corner, shape, heights.shape, strict=True):
                end = start + np.minimum((index + 1) * PATCH, length)
                is_broken |= (start + index * PATCH < STENCIL_REACH) | (end + STENCIL_REACH > available)
            with code.when(is_broken & (used.get() <= most)):
                top, left = (start + index * PATCH - halo for start, index in zip(corner, (j, i), strict=True))
                has_data = _copy_patch(code, heights, top, left, sheet, used.get() * side)
                places[j, i] = np.where(has_data, used.get(), _ALL_VOID)
                used.set(used.get() + has_data.cast(INT64))
    count[0] = used.get()


def _mark_voids(code: Code, heights: Buffer, corner: tuple[Lanes, Lanes], places: Buffer, found: Buffer) -> None:
    """Mark each patch whose stencils meet a void. `found` gets the least of z and of -z, and 0 for a void."""
    lowest, minus_highest = (Variable(code.fill(np.inf)) for _ in range(2))

    def patches(axis: int, first: Number, last: Number) -> Iterator[Lanes]:
        start = (first - corner[axis] - STENCIL_REACH) >> _PATCH_BITS
        end = ((last - corner[axis] + STENCIL_REACH) >> _PATCH_BITS) + 1
        count: Number = places.shape[axis]
        return code.range(np.maximum(start, 0), np.minimum(end, count))

    for row in code.range(0, heights.shape[0]):
        for block in code.blocks(heights.shape[1]):
            heights.prefetch(row + 1, block)
            z = heights[row, block]
            voids = block.existing(~(abs(z) < MAY_OVERFLOW)).bits()
            valid = np.where(block.existing(abs(z) < np.inf), z, np.nan)
            lowest.set(np.minimum(valid, lowest.get()))
            minus_highest.set(np.minimum(-valid, minus_highest.get()))
            with code.when(voids != 0):
                found[2, 0] = 0
                for j in patches(0, row, row):
                    for i in patches(1, block.start + voids.lowest_bit(), block.start + voids.highest_bit()):
                        places[j, i] = _ALL_VOID
    found[0, Block(0)] = lowest.get()
    found[1, Block(0)] = minus_highest.get()


def _copy_patch(code: Code, heights: Buffer, top: Lanes, left: Lanes, sheet: Buffer, first_row: Lanes) -> Number:
    """With NaN for infinity and outside the heights. Returns whether any is valid."""
    rows, columns = heights.shape
    side = sheet.shape[1]
    valid = code.integer(0)
    for k in code.range(0, side):
        row = top + k
        nearest_row = np.minimum(np.maximum(row, 0), rows - 1)
        for block in code.masked_blocks(side):
            column = code.lane_numbers() + (left + block.start)
            is_inside = block.existing((column >= 0) & (column < columns) & (row == nearest_row))
            z = heights[nearest_row, Block(left + block.start, is_inside)]
            is_valid = is_inside & (abs(z) < np.inf)
            sheet[first_row + k, block] = np.where(is_valid, z, np.nan)
            valid.set(valid.get() | is_valid.bits())
    return valid.get() != 0


def void_of(nodes: FusedNodes) -> NDArray[np.bool_]:
    """Until the sheet has its ghosts. All is void outside the raster, and the plane is padded to whole patches."""
    side = nodes.sheet[0].shape[1]
    inner = slice(nodes.halo, nodes.halo + PATCH)
    on_sheet = np.isnan(nodes.sheet[0]).reshape(-1, side, side)[:, inner, inner]
    down, across = nodes.places.shape
    void = np.zeros((down, PATCH, across, PATCH), bool)
    rows, columns = np.nonzero(nodes.places != _SOLID)
    void[rows, :, columns] = on_sheet[nodes.places[rows, columns]]
    return void.reshape(down * PATCH, -1)


def planes_by_voids(nodes: FusedNodes, reach: tuple[int, int]) -> list[Plane]:
    """Stored planes, which are set only within so many rows and columns of a void or a rim."""
    is_wanted = nodes.places != _SOLID
    for lines, nodes_away in zip((is_wanted, is_wanted.T), reach, strict=True):
        for _ in range(math.ceil(nodes_away / PATCH)):
            lines[1:] |= lines[:-1]
            lines[:-1] |= lines[1:]
    dtype, given, stencils = for_kernel(nodes, 1)
    planes = empty_planes(len(nodes.sheet), nodes.shape, dtype)
    _store_patches(dtype, given, np.argwhere(is_wanted).copy(), tuple(planes), stencils=stencils)
    return planes


@VectorKernel
def _store_patches(code: Code, given: tuple, patches: Buffer, out: tuple[Buffer, ...], *, stencils: Stencils) -> None:
    nodes = NodeRows(code, given, stencils)
    rows, columns = nodes.shape
    for k in code.range(0, patches.shape[0]):
        top = patches[k, 0] * PATCH
        left = patches[k, 1] * PATCH
        for row in code.range(top, np.minimum(top + PATCH, rows)):
            for block in code.masked_blocks(np.minimum(PATCH, columns - left)):
                for terms in nodes.either_way(row, block + left):
                    for plane, term in zip(out, terms, strict=True):
                        plane[row, block + left] = term


def for_kernel(nodes: NodePlanes, rows_held: int) -> tuple[np.dtype, tuple[object, ...], Stencils | None]:
    """The type of the nodes, and the argument and the constant from which a kernel makes its `NodeRows`.

    `rows_held` is a power of two.
    """
    if not isinstance(nodes, FusedNodes):
        return nodes[0].dtype, tuple(nodes), None
    dtype = nodes.heights.dtype
    rings = aligned_empty((len(nodes.sheet), rows_held, nodes.padded_width), dtype)
    return dtype, (*nodes[:7], rings, np.full(rows_held, -1)), nodes.stencils


class NodeRows:
    """Nodes as a vector kernel sees them, be they stored or fused. Only the rows last given to `hold` may be read."""

    def __init__(self, code: Code, nodes: tuple, stencils: Stencils | None, with_heights: bool = True) -> None:
        self._code = code
        self._stencils = stencils
        self.planes: tuple[Rows, ...] = nodes
        if stencils is None:
            self.shape = nodes[0].shape
            return
        self._heights, self._corner, self.shape, self._per_cell, self._places, self._halo, self._sheet = nodes[:7]
        rings, self._held = nodes[7:]
        self._rings = [_Ring(rings, index) for index in range(0 if with_heights else 1, len(self._sheet))]
        self.planes = tuple(self._rings)

    def hold(self, first: Number, count: int) -> None:
        """Make some rows ready."""
        if self._stencils is None:
            return
        code = self._code
        for row in code.range(first, first + count):
            turn = row & (self._held.shape[0] - 1)
            with code.when(self._held[turn] != row):
                self._held[turn] = row
                for block in code.blocks(self.shape[1]):
                    for terms in self.either_way(row, block):
                        for ring in self._rings:
                            ring[row, Block(block.start)] = terms[ring.index]

    def either_way(self, row: Lanes, block: Block) -> Iterator[list[Number]]:
        """z and its derivatives, from the stencils or from the sheet. The caller's body is written for both."""
        place = self._places[row >> _PATCH_BITS, block.start >> _PATCH_BITS].cast(INT64)
        with self._code.when(place == _SOLID):
            top, left = self._corner
            yield self._terms(Neighbours(self._heights, row + top, block + left), cast(Stencils, self._stencils))
        with self._code.when(place != _SOLID):
            side = self._sheet[0].shape[1]
            sheet_row = place * side + self._halo + (row & (PATCH - 1))
            on_sheet = Block(self._halo + (block.start & (PATCH - 1)))
            yield [plane[sheet_row, on_sheet] for plane in self._sheet]

    def _terms(self, z: Neighbours, stencils: Stencils) -> list[Number]:
        terms = [z[0, 0], *guarded_gradients(z, *self._per_cell, limits=stencils.limits)]
        if len(self._sheet) > len(terms):
            terms += guarded_hessian(z, *self._per_cell, for_surface=stencils.hessian_shapes_surface)
        return terms


class _Ring:
    """A few rows that stand for a whole plane."""

    def __init__(self, rings: Buffer, index: int) -> None:
        self._rings = rings
        self.index = index

    def __getitem__(self, key: tuple[Number, Block]) -> Number:
        row, block = key
        return self._rings[self.index, row & (self._rings.shape[1] - 1), block]

    def __setitem__(self, key: tuple[Number, Block], value: Number) -> None:
        row, block = key
        self._rings[self.index, row & (self._rings.shape[1] - 1), block] = value


Rows: TypeAlias = Buffer | _Ring
