import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from terrain.kernels.compiler.lanes import Lanes
from terrain.kernels.compiler.pointwise import pointwise
from tests.kernels import operations


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_each_operation_agrees_with_numpy(dtype, monkeypatch):
    operations.allow_test_kernels(monkeypatch.setattr)
    operations.check_operations(dtype)
    operations.check_moves_between_lanes(dtype)


def test_each_operation_agrees_on_a_processor_without_wide_vectors():
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    command = [sys.executable, "-m", operations.__name__]
    done = subprocess.run(command, env=environment, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == ["4", "2"]


def test_a_formula_cannot_branch():
    with pytest.raises(TypeError, match="cannot branch"):
        bool(Lanes(None, None))


def test_a_formula_that_the_cache_does_not_watch_is_refused():
    plane = np.zeros((2, 2))
    with pytest.raises(TypeError, match="to be cached"):
        pointwise(lambda z: z, [plane], [plane])
