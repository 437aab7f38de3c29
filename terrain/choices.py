"""Every name that an option takes. Listing an element, strategy or attribute here is what registers it.

This module imports nothing heavy, so that help can list the names. Signatures, help and look-up all read it.
"""

from typing import Literal

ElementName = Literal["sibson", "powell-sabin", "alfeld-barnhill", "nielson", "linear"]
GradientName = Literal[
    "guarded", "learned", "quadrature", "quadrature-4", "chui-he", "zevenbergen-thorne", "horn", "florinsky"
]
AdjusterName = Literal["bounded", "han-schumaker"]

PointElementName = Literal["powell-sabin", "alfeld-barnhill", "nielson", "linear"]
PointGradientName = Literal["min-bending", "least-squares", "chui-he"]
PointAdjusterName = Literal["bounded"]

CurvatureKind = Literal[
    "profile",
    "tangential",
    "plan",
    "mean",
    "gaussian",
    "minimal",
    "maximal",
    "laplacian",
    "unsphericity",
    "difference",
    "horizontal_excess",
    "vertical_excess",
    "accumulation",
    "ring",
    "rotor",
    "curvedness",
    "shape_index",
]
AttributeName = Literal[
    "elevation",
    "slope",
    "aspect",
    "hillshade",
    "dzdx",
    "dzdy",
    "tpi",
    "tri",
    "roughness",
    "profile_curvature",
    "tangential_curvature",
    "plan_curvature",
    "mean_curvature",
    "gaussian_curvature",
    "minimal_curvature",
    "maximal_curvature",
    "laplacian_curvature",
    "unsphericity_curvature",
    "difference_curvature",
    "horizontal_excess_curvature",
    "vertical_excess_curvature",
    "accumulation_curvature",
    "ring_curvature",
    "rotor_curvature",
    "curvedness_curvature",
    "shape_index_curvature",
]

Support = Literal["point", "area"]
Distances = Literal["ground", "map"]
North = Literal["grid", "true"]
SlopeUnits = Literal["degrees", "percent", "radians"]
TriAlgorithm = Literal["riley", "wilson"]
ColourMatch = Literal["blend", "nearest", "exact"]
