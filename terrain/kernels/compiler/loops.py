"""What the body of a vector kernel is written with: loops, conditions, variables, arrays and gathers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from llvmlite import ir

from terrain.kernels.compiler.instructions import INT32, INT64, call_intrinsic, new_slot, type_suffix
from terrain.kernels.compiler.lanes import Lanes, Number, convert
from terrain.records import unique_record

Pick = Callable[[Sequence[Lanes]], list[Lanes]]
"""Turns vectors that were loaded at a block, or at fixed shifts from it, into each lane's own values."""


@unique_record
class Block:
    """As many neighbouring columns as a vector has lanes. At the end of a row, `mask` says which of them exist."""

    start: Number
    mask: Number = None

    def __add__(self, shift: Number) -> Block:
        return replace(self, start=self.start + shift)

    def existing(self, truths: Number) -> Number:
        """The truth values, but false past the end of the row."""
        if self.mask is None:
            return truths
        return truths & self.mask


class Code:
    """The function being written: its loops, conditions and variables."""

    def __init__(
        self,
        builder: ir.IRBuilder,
        working_type: ir.Type,
        lanes: int,
        raise_index_error: Callable[[], object] | None = None,
    ) -> None:
        self.raise_index_error = raise_index_error
        """Set under NUMBA_BOUNDSCHECK=1. It writes the code that raises."""
        self.builder = builder
        self.working_type = working_type
        builder.working_type = working_type  # For `Lanes`, which hold only the builder.
        self.lanes = lanes

    def lane_numbers(self) -> Lanes:
        """The vector 0, 1, 2, ..."""
        return Lanes(self.builder, ir.Constant(ir.VectorType(INT32, self.lanes), list(range(self.lanes))))

    def fill(self, value: Number, element: ir.Type | None = None) -> Lanes:
        """A vector with this value in every lane."""
        kind = ir.VectorType(element or self.working_type, self.lanes)
        return Lanes(self.builder, convert(self.builder, value, kind))

    def range(self, start: Number, stop: Number, step: Number = 1) -> Iterator[Lanes]:
        """A loop. The body of the Python `for` runs once and writes the body of the compiled one."""
        from numba.core import cgutils

        limits = (convert(self.builder, limit, INT64) for limit in (start, stop, step))
        with cgutils.for_range_slice(self.builder, *limits) as (index, _):
            yield Lanes(self.builder, index)

    def blocks(self, columns: Lanes) -> Iterator[Block]:
        """A loop over a row: the whole blocks, and then what is left."""
        whole = columns & -self.lanes
        for start in self.range(0, whole, self.lanes):
            yield Block(start)
        with self.when(whole < columns):
            yield Block(whole, self.lane_numbers() < columns - whole)

    def masked_blocks(self, columns: Lanes) -> Iterator[Block]:
        """Slower than `blocks`, but there is one copy of the body to compile, and not two."""
        for start in self.range(0, columns, self.lanes):
            yield Block(start, self.lane_numbers() < columns - start)

    def integer(self, first: int) -> Variable:
        return Variable(Lanes(self.builder, INT64(first)))

    def each_bit(self, bits: Lanes) -> Iterator[Lanes]:
        """A loop over the positions of an integer's set bits."""
        pending = Variable(bits)
        with self.when(bits != 0), self.repeat_until_zero(pending):
            yield pending.get().lowest_bit()
            pending.set(pending.get() & (pending.get() - 1))

    @contextmanager
    def when(self, condition: Number) -> Iterator[None]:
        """Run the enclosed code if a single truth value holds."""
        with self.builder.if_then(condition.value):
            yield

    @contextmanager
    def repeat_until_zero(self, pending: Variable) -> Iterator[None]:
        """Run the enclosed code once, and again until it has set an integer to zero."""
        body = self.builder.append_basic_block()
        after = self.builder.append_basic_block()
        self.builder.branch(body)
        self.builder.position_at_end(body)
        yield
        self.builder.cbranch((pending.get() != 0).value, body, after)
        self.builder.position_at_end(after)


class Variable:
    """A value that a loop or a condition changes."""

    def __init__(self, first: Lanes) -> None:
        self._builder = first.builder
        self._kind = first.value.type
        self._slot = new_slot(self._builder, self._kind)
        self.set(first)

    @classmethod
    def unset(cls, like: Lanes) -> Variable:
        """A variable that is declared inside a loop and keeps its value from one round to the next."""
        variable = cls.__new__(cls)
        variable._builder = like.builder
        variable._kind = like.value.type
        variable._slot = new_slot(like.builder, variable._kind)
        return variable

    def get(self) -> Number:
        return Lanes(self._builder, self._builder.load(self._slot, typ=self._kind))

    def set(self, value: Number) -> None:
        self._builder.store(convert(self._builder, value, self._kind), self._slot)


class Buffer:
    """An array with contiguous rows. A `Block` as the last index moves a vector.

    Indices are checked only under NUMBA_BOUNDSCHECK=1.
    """

    def __init__(
        self, code: Code, data: ir.Value, shape: Sequence[ir.Value], strides: Sequence[ir.Value], element: ir.Type
    ) -> None:
        self._code = code
        self._data = data
        self.element = element
        self.shape = [Lanes(code.builder, size) for size in shape]
        self._strides = [Lanes(code.builder, step) for step in strides]

    def _locate(self, key: Number) -> tuple[ir.Value, ir.Type, Lanes | None]:
        """The address, the type of what is moved, and the mask."""
        builder = self._code.builder
        *outer, column = key if isinstance(key, tuple) else (key,)
        if self._code.raise_index_error is not None:
            self._check([*outer, column], self._code.raise_index_error)
        kind = self.element
        mask = None
        if isinstance(column, Block):
            kind = ir.VectorType(self.element, self._code.lanes)
            mask = column.mask
            column = column.start
        row_bytes = sum(stride * index for stride, index in zip(self._strides[:-1], outer, strict=True))
        first_byte = builder.bitcast(self._data, ir.IntType(8).as_pointer())
        row = builder.gep(first_byte, [convert(builder, row_bytes, INT64)])
        offset = convert(builder, column, INT64)
        address = builder.gep(builder.bitcast(row, self.element.as_pointer()), [offset])
        return builder.bitcast(address, kind.as_pointer()), kind, mask

    def _check(self, indices: list[Number], fail: Callable[[], object]) -> None:
        code = self._code
        for index, length in zip(indices, self.shape, strict=True):
            if isinstance(index, Block):
                columns = code.lane_numbers().cast(INT64) + index.start
                is_outside = index.existing((columns < 0) | (columns >= length)).bits() != 0
            else:
                position = Lanes(code.builder, convert(code.builder, index, INT64))
                is_outside = (position < 0) | (position >= length)
            with code.when(is_outside):
                fail()

    def __getitem__(self, key: Number) -> Number:
        builder = self._code.builder
        address, kind, mask = self._locate(key)
        if mask is None:
            return Lanes(builder, builder.load(address, align=1, typ=kind))
        name = f"masked.load.{type_suffix(kind)}.p0"
        return Lanes(builder, call_intrinsic(builder, name, kind, address, INT32(1), mask.value, kind(None)))

    def prefetch(self, row: Number, block: Block) -> None:
        """Ask for memory that will be read soon. The processor does not foresee the jump from row to row."""
        address, _, _ = self._locate((np.minimum(row, self.shape[0] - 1), block))
        to_read, into_second_level, as_data = INT32(0), INT32(2), INT32(1)
        byte = self._code.builder.bitcast(address, ir.IntType(8).as_pointer())
        call_intrinsic(self._code.builder, "prefetch.p0", ir.VoidType(), byte, to_read, into_second_level, as_data)

    def __setitem__(self, key: Number, value: Number) -> None:
        builder = self._code.builder
        address, kind, mask = self._locate(key)
        value = convert(builder, value, kind)
        if mask is None:
            builder.store(value, address, align=1)
        else:
            name = f"masked.store.{type_suffix(kind)}.p0"
            call_intrinsic(builder, name, ir.VoidType(), value, address, INT32(1), mask.value)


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
