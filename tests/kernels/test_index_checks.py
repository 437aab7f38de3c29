"""NUMBA_BOUNDSCHECK=1 checks every index, in numba's kernels and in those of our own compiler."""

import os
import subprocess
import sys

BEYOND_THE_END = """
import numpy as np
from terrain.kernels.compiler.pointwise import stencil
from terrain.kernels.nodes.guard import guarded_gradients

z, p, q = np.zeros((3, 9, 40), np.float32)
stencil(guarded_gradients, 2, [z], [p, q], (1, 1), limits="maps")
print("within")
stencil(guarded_gradients, 1, [z], [p, q], (1, 1), limits="maps")
"""

ALL_OVER = """
import warnings
import numpy as np
import terrain

warnings.simplefilter("ignore", terrain.TerrainWarning)
whole = terrain.example_dem()[:90, :83].copy()
whole[20:24, 30:39] = whole[0, 5] = np.nan
for dem in (whole, whole[:3, :2], whole[:1]):
    for target in ({}, {"scale": 3}, {"scale": 1.3}, {"scale": 0.5}, {"scale": 0.3}, {"scale": 0.08}, {"crs": "utm"}):
        terrain.derive(dem, ["elevation", "slope", "tpi"], **target)
    terrain.derive(dem, ["mean_curvature", "roughness"], smooth=1, radius=3)
"""


def checked(script):
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    return subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)


def test_a_stencil_that_reads_past_its_plane_is_caught():
    done = checked(BEYOND_THE_END)
    assert done.stdout == "within\n"
    assert "IndexError: An index is out of bounds in the vector kernel _sweep" in done.stderr


def test_no_kernel_leaves_its_arrays_at_rims_or_on_tiny_rasters():
    done = checked(ALL_OVER)
    assert (done.returncode, done.stderr) == (0, "")
