"""The types that the public signatures share."""

import os
from collections.abc import Sequence
from typing import Protocol, TypeAlias

import xarray as xr
from pyproj import CRS

from terrain.choices import AdjusterName, GradientName
from terrain.model.surface import Surface
from terrain.strategies.protocols import Adjuster, GradientEstimator


class HasWkt(Protocol):
    """The CRS of rasterio or odc-geo."""

    def to_wkt(self) -> str: ...


Path: TypeAlias = str | os.PathLike[str]
Dem: TypeAlias = xr.DataArray | xr.Dataset | Path
Source: TypeAlias = Dem | Surface
Crs: TypeAlias = str | int | CRS | HasWkt
Size: TypeAlias = float | tuple[float, float]
Limits: TypeAlias = Sequence[float]
# Other packages may register more names.
Gradients: TypeAlias = GradientName | str | GradientEstimator
Adjustment: TypeAlias = AdjusterName | str | Adjuster
