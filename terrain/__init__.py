"""Fit one smooth surface to elevation data, and read heights, slope and curvature from it in one pass."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from terrain.errors import InputError, OptionError, OutputError, TerrainError, TerrainWarning, TooLargeError
from terrain.version import __version__ as __version__

if TYPE_CHECKING:
    from terrain.api.arrays import from_array
    from terrain.api.color_relief import color_relief
    from terrain.api.compare import compare
    from terrain.api.contours import contours
    from terrain.api.filling import fill
    from terrain.api.fit import fit
    from terrain.api.indices import roughness, tpi, tri
    from terrain.api.maps import aspect, curvature, derive, hillshade, resample, slope
    from terrain.api.point_files import read_points
    from terrain.api.point_fits import fit_monotone, fit_points
    from terrain.api.profile import profile
    from terrain.api.raster_files import example_dem, read, write
    from terrain.model.surface import Surface
    from terrain.strategies.protocols import Adjuster, GradientEstimator
    from terrain.views.explore import add_to_map, explore
    from terrain.views.mesh import plot_triangulation
    from terrain.views.methods import plot_methods
    from terrain.views.perspective import plot_3d
    from terrain.views.plot import plot

# Names load on first use, so that `terrain --help` imports neither numba nor rasterio.
_HOMES = {
    "Adjuster": "strategies.protocols",
    "GradientEstimator": "strategies.protocols",
    "color_relief": "api.color_relief",
    "contours": "api.contours",
    "fill": "api.filling",
    "fit": "api.fit",
    "aspect": "api.maps",
    "curvature": "api.maps",
    "derive": "api.maps",
    "hillshade": "api.maps",
    "resample": "api.maps",
    "slope": "api.maps",
    "roughness": "api.indices",
    "tpi": "api.indices",
    "tri": "api.indices",
    "Surface": "model.surface",
    "example_dem": "api.raster_files",
    "from_array": "api.arrays",
    "read": "api.raster_files",
    "write": "api.raster_files",
    "fit_monotone": "api.point_fits",
    "fit_points": "api.point_fits",
    "read_points": "api.point_files",
    "plot": "views.plot",
    "plot_3d": "views.perspective",
    "plot_triangulation": "views.mesh",
    "plot_methods": "views.methods",
    "compare": "api.compare",
    "profile": "api.profile",
    "explore": "views.explore",
    "add_to_map": "views.explore",
}

__all__ = [
    "Adjuster",
    "GradientEstimator",
    "InputError",
    "OptionError",
    "OutputError",
    "Surface",
    "TerrainError",
    "TerrainWarning",
    "TooLargeError",
    "add_to_map",
    "aspect",
    "color_relief",
    "compare",
    "contours",
    "curvature",
    "derive",
    "example_dem",
    "explore",
    "fill",
    "fit",
    "fit_monotone",
    "fit_points",
    "from_array",
    "hillshade",
    "plot",
    "plot_3d",
    "plot_methods",
    "plot_triangulation",
    "profile",
    "read",
    "read_points",
    "resample",
    "roughness",
    "slope",
    "tpi",
    "tri",
    "write",
]


def __getattr__(name: str) -> object:
    if name == "transfinite":
        return import_module("terrain.transfinite")
    if name not in _HOMES:
        raise AttributeError(f"module 'terrain' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"terrain.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)
