"""Fit one smooth surface to elevation data, and read heights, slope and curvature from it in one pass."""

from importlib import import_module

from terrain.options.commands import MAP_FUNCTIONS
from terrain.version import __version__ as __version__

# Names load on first use, so that `terrain --help` imports neither numba nor rasterio. Editors read the stub.
_NAMES = {
    "errors": "InputError OptionError OutputError TerrainError TerrainWarning TooLargeError",
    "model.surface": "Surface",
    "strategies.plug_ins": "Adjuster GradientEstimator",
    "api.commands": "run",
    "api.data": "example_dem from_array read read_points write",
    "api.fits": "compare fit fit_monotone fit_points",
    "api.maps": f"color_relief contours curvature derive fill resample {' '.join(MAP_FUNCTIONS)}",
    "api.reports": "info profile sample",
    "views.explore": "add_to_map explore",
    "views.methods": "plot_methods",
    "views.perspective": "plot_3d",
    "views.plot": "plot plot_triangulation",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name == "transfinite":
        return import_module("terrain.transfinite")
    if name not in _HOMES:
        raise AttributeError(f"module 'terrain' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"terrain.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
