"""The plane that best fits some heights."""

from __future__ import annotations

from terrain.kernels.compiler.jit import helper


@helper
def best_gradient(xx: float, xy: float, yy: float, xz: float, yz: float, thinnest: float) -> tuple[float, float]:
    """From weighted sums of products. If the points lie on one line, to within `thinnest`, the least steep plane."""
    determinant = xx * yy - xy * xy
    if determinant > thinnest * xx * yy:
        return (yy * xz - xy * yz) / determinant, (xx * yz - xy * xz) / determinant
    if xx + yy > 0:
        return xz / (xx + yy), yz / (xx + yy)
    return 0.0, 0.0
