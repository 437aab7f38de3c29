"""Every operation of `Lanes`, compiled and compared with numpy. Run as a module, it checks them all."""

import numpy as np

from terrain.kernels.compiler import code_cache, vector
from terrain.kernels.compiler.lanes import interleaved
from terrain.kernels.compiler.vector import INT32, MOST_LANES, Block, VectorKernel

# The processor may fuse a product with a sum, so no entry has both. Then numpy's results are met bit for bit.
OPERATIONS = {
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "divide": lambda a, b: a / b,
    "divide by a constant": lambda a, b: a / 4,
    "divide a constant": lambda a, b: 3 / a,
    "neutral constants": lambda a, b: 0 + 1 * a * 1 - 0,
    "from zero": lambda a, b: 0 - a,
    "negative": lambda a, b: -a,
    "positive": lambda a, b: +a,
    "square": lambda a, b: a**2,
    "power of zero": lambda a, b: a**0,
    "abs": lambda a, b: abs(a),
    "sqrt": lambda a, b: np.sqrt(a),
    "floor": lambda a, b: np.floor(a),
    "copysign": lambda a, b: np.copysign(a, b),
    "isnan": lambda a, b: np.isnan(a),
    "less": lambda a, b: a < b,
    "less or equal": lambda a, b: a <= b,
    "greater": lambda a, b: a > b,
    "greater or equal": lambda a, b: a >= b,
    "equal": lambda a, b: a == b,
    "not equal": lambda a, b: a != b,
    "and": lambda a, b: (a > 0) & (b > 0),
    "or": lambda a, b: (a > 0) | (b > 0),
    "not": lambda a, b: ~(a > 0),
    "where": lambda a, b: np.where(a > 0, a, b),
    "where on constants": lambda a, b: np.where(a > 0, 2.5, -1),
    "minimum": lambda a, b: np.minimum(a, b),
    "maximum": lambda a, b: np.maximum(a, b),
    "times zero": lambda a, b: 0 * a,
}
# Where `Lanes` says that it differs from numpy.
DEPARTURES = {
    "minimum": lambda a, b: np.where(np.isnan(a), b, np.minimum(a, b)),
    "maximum": lambda a, b: np.where(np.isnan(a), b, np.maximum(a, b)),
    "times zero": lambda a, b: np.zeros_like(a),
}
WIDTHS = range(1, 2 * MOST_LANES + 2)
UNTOUCHED = 777


def _all_operations(code, a, b, out):
    for row in code.range(0, a.shape[0]):
        for block in code.blocks(a.shape[1]):
            for k, operation in enumerate(OPERATIONS.values()):
                out[k, row, block] = operation(a[row, block], b[row, block])


def _between_lanes(code, values, order, out, numbers):
    here = values[Block(0)]
    indices = order[Block(0)]
    out[0, Block(0)] = (indices & (code.lanes - 1)).pick_from([here])[0]
    out[1, Block(0)] = here.lane(1)
    out[2, Block(0)] = here.cast(INT32)
    out[3, Block(0)] = -(3 * indices - code.lane_numbers()) + 2
    out[4, Block(0)] = here.sum()
    for k, woven in enumerate(interleaved([here, -here, 2 * here])):
        out[5 + k, Block(0)] = woven
    numbers[0] = code.lanes
    numbers[1] = (here > 0).bits()
    numbers[2] = (here > 0).bits().lowest_bit()


def allow_test_kernels(patch):
    """Compile bodies from this file, which no cache key covers, and so keep them off the disk."""
    patch(vector, "COMPILED_PACKAGES", (__name__,))
    patch(code_cache, "load", lambda *_: None)
    patch(code_cache, "save", lambda *_: None)


def check_operations(dtype):
    special = [np.nan, np.inf, -np.inf, 0.0, -0.0, 1.0, -1.0, 2.5, -2.5, 1e-3, 1234.567]
    pairs = np.array(np.meshgrid(special, special), dtype).reshape(2, -1, 1)
    compiled = VectorKernel(_all_operations)
    for width in WIDTHS:
        # Every pair of values comes into every column.
        a, b = np.concatenate([np.roll(pairs, shift, axis=1) for shift in range(width)], axis=2)
        out = np.full((len(OPERATIONS), len(a), width + MOST_LANES), UNTOUCHED, dtype)
        compiled(dtype, a, b, out)
        assert (out[..., width:] == UNTOUCHED).all()
        for result, (name, operation) in zip(out, (OPERATIONS | DEPARTURES).items(), strict=True):
            with np.errstate(all="ignore"):
                expected = operation(a, b).astype(dtype)
            np.testing.assert_array_equal(result[:, :width], expected, f"{name}, {width} wide")


def check_moves_between_lanes(dtype):
    """Returns the number of lanes."""
    random = np.random.default_rng(0)
    values = random.uniform(-9, 9, MOST_LANES).astype(dtype)
    values[:2] = -2.75, 3.75
    order = random.integers(0, 100, MOST_LANES).astype(np.int32)
    out = np.zeros((8, MOST_LANES), dtype)
    numbers = np.zeros(3, np.int64)
    VectorKernel(_between_lanes)(dtype, values, order, out, numbers)
    lanes, bits, lowest_bit = numbers
    picked, second, truncated, integers, total, *woven = out[:, :lanes]
    np.testing.assert_array_equal(picked, values[order[:lanes] % lanes])
    np.testing.assert_array_equal(second, values[1])
    np.testing.assert_array_equal(truncated, np.trunc(values[:lanes]))
    np.testing.assert_array_equal(integers, np.arange(lanes) - 3 * order[:lanes] + 2)
    np.testing.assert_allclose(total, values[:lanes].sum(), atol=1e-5)
    np.testing.assert_array_equal(np.ravel(woven), np.outer(values[:lanes], [1, -1, 2]).ravel())
    assert bits == (2 ** np.flatnonzero(values[:lanes] > 0)).sum()
    assert lowest_bit == 1
    return lanes


if __name__ == "__main__":
    allow_test_kernels(setattr)
    for float_type in (np.float32, np.float64):
        check_operations(float_type)
        print(check_moves_between_lanes(float_type))
