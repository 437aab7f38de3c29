"""Means of a surface over boxes that run along its grid, as weights on the nodes: one sum for each box.

It serves an element whose mean across a cell, in either direction, is the cubic of its edges. The weights are then
exact in every cell that a box spans from side to side. In the four at its corners they are exact for quadratics.
"""
