"""Contour lines: traced on a fine mesh, moved onto the surface, and joined across tiles."""
