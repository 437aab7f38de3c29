"""Kernels that turn heights and derivatives into maps, pictures, lines and statistics."""
