"""The default of each option. Signatures, help and the request all take it from here."""

from typing import Final

ELEMENT: Final = "sibson"
GRADIENTS: Final = "guarded"
SUPPORT: Final = "point"
SMOOTH: Final = 0
MAX_SIZE: Final = 100

POINT_ELEMENT: Final = "powell-sabin"
POINT_GRADIENTS: Final = "min-bending"

DISTANCES: Final = "ground"
NORTH: Final = "grid"

SLOPE_UNITS: Final = "degrees"
CURVATURE: Final = "mean"
AZIMUTH: Final = 315
ALTITUDE: Final = 45
EXAGGERATION: Final = 1
RADIUS: Final = 1
TRI_ALGORITHM: Final = "riley"
COLOUR_MATCH: Final = "blend"
