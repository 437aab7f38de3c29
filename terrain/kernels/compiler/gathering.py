"""Gives each lane values from a place of its own, with plain loads and a permutation."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.vector import INT32, Block, Code, Variable

Pick = Callable[[Sequence[Lanes]], list[Lanes]]
"""Turns vectors that were loaded at a block, or at fixed shifts from it, into each lane's own values."""


def gathered(
    code: Code,
    work: Callable[[Lanes, Block, Pick], list[Number]],
    row: Number,
    column: Number,
    is_wanted: Number = None,
    last_start: Number = None,
) -> list[Number]:
    """What `work(row, block, pick)` gives each lane at its own row and column. At least one lane must be wanted.

    One pass serves all lanes that lie within a vector's width of each other in one row. Neighbouring pixels mostly
    do, and then this is several times faster than the processor's own gather.
    """
    every_lane = row == row
    pending = Variable((every_lane if is_wanted is None else is_wanted).bits())
    values: list[Variable] = []
    with code.repeat_until_zero(pending):
        lane = pending.get().lowest_bit()
        j = row.lane(lane)
        i = column.lane(lane)
        start = np.maximum(np.minimum(i, column.lane(code.lanes - 1)), i - (code.lanes - 1))
        if last_start is not None:
            start = np.minimum(start, last_start.cast(INT32))
        order = column - start
        served = (row == j) & (order >= 0) & (order < code.lanes)
        within_vector = order & (code.lanes - 1)
        for result in work(j, Block(start), within_vector.pick_from):
            values.append(Variable.unset(result))
            values[-1].set(np.where(served, result, values[-1].get()))
        pending.set(pending.get() & ~served.bits())
    return [value.get() for value in values]
