import os
import shutil
import subprocess
import sys
from pathlib import Path

import terrain

PROGRAM = """
import sys
import numpy as np
from terrain.attributes.trial import formula
from terrain.kernels.compiler.pointwise import pointwise

plane = np.ones((1, 1))
pointwise(formula, [plane], [plane])
print(plane.item(), "numba" in sys.modules)
"""
FORMULA = "from terrain.kernels.trial import inner\ndef formula(z): return inner(z) + {}\n"
INNER = "def inner(z): return z * {}\n"


def test_editing_a_formula_or_what_it_calls_compiles_it_again(tmp_path):
    package = tmp_path / "terrain"
    kernels = Path(terrain.__file__).parent / "kernels"
    shutil.copytree(kernels, package / "kernels", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "attributes").mkdir()
    (package / "__init__.py").touch()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(factor, term):
        """The result, and whether its code came from the disk."""
        (package / "kernels" / "trial.py").write_text(INNER.format(factor))
        (package / "attributes" / "trial.py").write_text(FORMULA.format(term))
        command = [sys.executable, "-B", "-c", PROGRAM]
        done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        result, has_compiled = done.stdout.split()
        return float(result), has_compiled == "False"

    assert run(2, 10) == (12, False)
    assert run(2, 10) == (12, True)
    assert run(3, 10) == (13, False)
    assert run(3, 20) == (23, False)
