"""The types that the public signatures share."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Protocol, TypeAlias

import xarray as xr
from affine import Affine
from numpy.typing import ArrayLike
from pyproj import CRS

from terrain.io.points.points import Points
from terrain.model.surface import Surface
from terrain.options.keywords import AdjusterName, GradientName, PointAdjusterName, PointGradientName
from terrain.strategies.plug_ins import Adjuster, GradientEstimator

if TYPE_CHECKING:
    from distributed import Client

    from terrain.scattered.point_adjusters import PointAdjuster
    from terrain.scattered.point_gradients import PointEstimator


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
PointGradients: TypeAlias = "PointGradientName | str | PointEstimator | Sequence[ArrayLike]"
PointAdjustment: TypeAlias = "PointAdjusterName | str | PointAdjuster"
Scattered: TypeAlias = Points | HasGeometry | Paths
ContourChoice: TypeAlias = bool | float | Sequence[float] | None
"""True for a round interval, or an interval, or the levels."""
Overlays: TypeAlias = Shapes | Points | ArrayLike | Sequence[Shapes | Points | ArrayLike]
Scheduler: TypeAlias = "str | Client"
