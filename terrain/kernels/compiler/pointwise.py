"""Runs a formula over whole planes: at each pixel alone, or on each pixel's neighbourhood."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.vector import Block, Buffer, Code, Variable, VectorKernel
from terrain.kernels.planes import Integers, Planes

Box = tuple[int, int, int, int]
"""Top, bottom, left and right."""
Formula = Callable[..., Number]


class Region(NamedTuple):
    """A plane without its margin, and without a box in which there is nothing to find."""

    margin: int
    hole: Box = (0, 0, 0, 0)
    is_sheet: bool = False
    """Whether the plane is squares above one another, each of which has the margin."""

    def boxes(self, shape: tuple[int, ...]) -> tuple[Integers, int]:
        """The region as boxes that do not overlap, and how many pixels they have."""
        if self.is_sheet:
            rows, side = shape
            inner = max(side - 2 * self.margin, 0)
            first_box = self.margin + np.array([0, inner, 0, inner])
            return first_box + np.arange(0, rows, side)[:, None] * (1, 1, 0, 0), rows // side * inner * inner
        boxes = self._around_hole(shape)
        return np.array(boxes, np.int64), sum((bottom - top) * (right - left) for top, bottom, left, right in boxes)

    def _around_hole(self, shape: tuple[int, ...]) -> list[Box]:
        first = self.margin
        end_row = shape[0] - self.margin
        end_column = shape[1] - self.margin
        top, bottom, left, right = self.hole
        top = max(top, first)
        bottom = min(bottom, end_row)
        left = max(left, first)
        right = min(right, end_column)
        boxes = [(first, end_row, first, end_column)]
        if top < bottom and left < right:
            boxes = [
                (first, top, first, end_column),
                (bottom, end_row, first, end_column),
                (top, bottom, first, left),
                (top, bottom, right, end_column),
            ]
        return [(top, bottom, left, right) for top, bottom, left, right in boxes if top < bottom and left < right]


class Neighbours:
    """A plane as a stencil sees it: `z[dj, di]` is the value `dj` rows and `di` columns further on."""

    def __init__(self, plane: Buffer, row: Lanes, block: Block) -> None:
        self._plane = plane
        self._row = row
        self._block = block

    def __getitem__(self, shift: tuple[int, int]) -> Number:
        dj, di = shift
        return self._plane[self._row + dj, self._block + di]


def pointwise(
    formula: Formula,
    planes: Planes,
    out: Planes,
    numbers: Sequence[float] = (),
    **constants: Hashable,
) -> None:
    """Set `out = formula(*planes, *numbers, **constants)`, compiled, in the type of the first plane.

    All arrays are 2-D, of one shape, with contiguous rows. An output may also be an input.
    """
    _run(formula, planes, out, numbers, 0, constants)


def stencil(
    formula: Formula,
    radius: int,
    planes: Planes,
    out: Planes,
    numbers: Sequence[float] = (),
    **constants: Hashable,
) -> None:
    """Like `pointwise`, but the formula gets `Neighbours`. The outermost `radius` pixels of `out` are left alone."""
    _run(formula, planes, out, numbers, radius, constants)


def find(gate: Formula, condition: Formula, region: Region, planes: Planes) -> NDArray[np.int32]:
    """(row, column) of each pixel in a region whose `Neighbours` meet two conditions.

    The `gate` is cheap and seldom holds. Only where it does is `condition` looked at.
    """
    boxes, most = region.boxes(planes[0].shape)
    found = np.empty((most, 2), np.int32)
    count = np.zeros(1, np.int64)
    if most:
        _search(planes[0].dtype, tuple(planes), boxes, found, count, condition=condition, gate=gate)
    return found[: count[0]]


def _run(
    formula: Formula,
    planes: Planes,
    out: Planes,
    numbers: Sequence[float],
    radius: int,
    constants: dict[str, Hashable],
) -> None:
    if len({array.shape for array in (*planes, *out)}) != 1:
        raise ValueError("All planes must have one shape.")
    if min(out[0].shape) > 2 * radius:
        arguments = tuple(planes), tuple(out), tuple(map(float, numbers))
        _sweep(planes[0].dtype, *arguments, formula=formula, radius=radius, constants=tuple(constants.items()))


@VectorKernel
def _sweep(
    code: Code,
    planes: tuple[Buffer, ...],
    out: tuple[Buffer, ...],
    numbers: tuple[Lanes, ...],
    *,
    formula: Formula,
    radius: int,
    constants: tuple[tuple[str, Hashable], ...],
) -> None:
    rows, columns = out[0].shape
    for row in code.range(radius, rows - radius):
        for block in code.blocks(columns - 2 * radius):
            here = block + radius
            if radius:
                inputs = [Neighbours(plane, row, here) for plane in planes]
            else:
                inputs = [plane[row, here] for plane in planes]
            results = formula(*inputs, *numbers, **dict(constants))
            if not isinstance(results, tuple):
                results = (results,)
            for plane, result in zip(out, results, strict=True):
                plane[row, here] = result


@VectorKernel
def _search(
    code: Code,
    planes: tuple[Buffer, ...],
    boxes: Buffer,
    found: Buffer,
    count: Buffer,
    *,
    condition: Formula,
    gate: Formula,
) -> None:
    total = Variable(count[0])

    def search_row(row: Lanes, left: Lanes, right: Lanes) -> None:
        for block in code.blocks(right - left):
            here = [Neighbours(plane, row, block + left) for plane in planes]
            hits = block.existing(gate(*here))
            with code.when(hits.bits() != 0):
                for lane in code.each_bit((hits & condition(*here)).bits()):
                    found[total.get(), 0] = row
                    found[total.get(), 1] = block.start + left + lane
                    total.set(total.get() + 1)

    for box in code.range(0, boxes.shape[0]):
        for row in code.range(boxes[box, 0], boxes[box, 1]):
            search_row(row, boxes[box, 2], boxes[box, 3])
    count[0] = total.get()
