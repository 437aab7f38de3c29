"""The types that the public signatures share."""

import os
from collections.abc import Mapping, Sequence
from typing import Protocol, TypeAlias

import xarray as xr
from affine import Affine
from pyproj import CRS

from terrain.choices import AdjusterName, GradientName
from terrain.model.surface import Surface
from terrain.strategies.protocols import Adjuster, GradientEstimator


class HasWkt(Protocol):
    """The CRS of rasterio or odc-geo."""

    def to_wkt(self) -> str: ...


class HasGeometry(Protocol):
    """A shapely geometry, a GeoSeries or a GeoDataFrame."""

    @property
    def __geo_interface__(self) -> Mapping[str, object]: ...


class HasTransform(Protocol):
    """A GeoBox of odc-geo."""

    @property
    def transform(self) -> Affine: ...


class OpenDataset(HasTransform, Protocol):
    """A dataset of rasterio, or a WarpedVRT."""

    @property
    def closed(self) -> bool: ...


Path: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = Path | Sequence[Path]
"""A file, a pattern or a folder, or a list of them."""
Files: TypeAlias = Paths | OpenDataset | Sequence[OpenDataset]
Dem: TypeAlias = xr.DataArray | xr.Dataset | Sequence[xr.DataArray] | Files
Source: TypeAlias = Dem | Surface
Like: TypeAlias = Dem | HasTransform
Shapes: TypeAlias = Path | HasGeometry | Mapping[str, object] | Sequence[HasGeometry]
Crs: TypeAlias = str | int | CRS | HasWkt
Size: TypeAlias = float | tuple[float, float]
Limits: TypeAlias = Sequence[float]
# Other packages may register more names.
Gradients: TypeAlias = GradientName | str | GradientEstimator
Adjustment: TypeAlias = AdjusterName | str | Adjuster
