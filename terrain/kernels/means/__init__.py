"""Means of a surface over coarser pixels: from samples, or over boxes along its grid as weights on the nodes.

Boxes serve an element whose mean across a cell, in either direction, is the cubic of its edges. The weights are then
exact in every cell that a box spans from side to side. In the four at its corners they are exact for quadratics.
"""
