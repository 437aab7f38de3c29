"""Kernels that fill voids: the equations of a spline under tension, and their solution."""
