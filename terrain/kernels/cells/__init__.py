"""Kernels that evaluate an element in the cells of a grid, from its nodes."""
