"""What the explorer shows, apart from any widget: one or two sides, in a window of the screen."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from terrain.errors import InputError, OptionError, choose
from terrain.grid.extent import overlap
from terrain.grid.grid import Bounds, Grid
from terrain.gridded.method import Method
from terrain.jobs.profiles import profile_on
from terrain.jobs.requests import request_for
from terrain.kernels.elements.element import ELEMENTS
from terrain.model.attribute import ATTRIBUTES, style_of
from terrain.model.quantity import ELEVATION
from terrain.options.groups import Options
from terrain.options.keywords import Fit, Ground, Parameters
from terrain.records import record
from terrain.views.live.painter import Look, Painting, paint
from terrain.views.live.scene import Scene
from terrain.views.live.snapshot import Section
from terrain.views.methods import Keywords, title_of
from terrain.views.proportions import grid_over


@record
class Side:
    scene: Scene
    name: str = ""
    pinned: Keywords | None = None
    """Its own method, if it does not follow the controls."""

    def method(self, of_controls: Keywords) -> Keywords:
        if self.scene.is_fitted_already:
            return {}
        return of_controls if self.pinned is None else self.pinned

    def caption(self, of_controls: Keywords) -> str:
        unusual = {
            key: value for key, value in self.method(of_controls).items() if not Fit.declared[key].is_default(value)
        }
        return self.name or title_of(unusual)


def sides_for(source: object, versus: object, options: Options) -> list[Side]:
    """`versus` is nothing, or keywords of the fit, or a second DEM."""
    scene = Scene(source, options)
    if versus is None:
        return [Side(scene)]
    if isinstance(versus, str) and versus in ELEMENTS:
        versus = {"element": versus}
    if isinstance(versus, dict):
        return [Side(scene), Side(scene, pinned=_other_method(scene, versus))]
    parameters = [group for group in options.groups if isinstance(group, Parameters)]
    other = Scene(versus, Options(options[Ground].replace(z_unit=None), *parameters))
    if (other.grid.crs is None) != (scene.grid.crs is None):
        raise InputError("Only one of the two DEMs has a CRS; state the other's with src_crs= of read.")
    if not overlap(scene.grid, other.grid):
        raise InputError("The two DEMs share no ground, so there is nothing to compare; check their CRSs.")
    names = [_name_of(source, "first"), _name_of(versus, "second")]
    if names[0] == names[1]:
        names = ["first", "second"]
    return [Side(scene, names[0]), Side(other, names[1])]


def painted(sides: Sequence[Side], view: Grid, method: Keywords, look: Look) -> Painting:
    sheets = [side.scene.sheet(view, look.attribute, side.method(method)) for side in sides]
    units = [sheet.shown.units for sheet in sheets if sheet.shown.units]
    if len(set(units)) > 1:
        raise InputError(f"One DEM is in {units[0]} and the other in {units[1]}; convert one, or show their slope.")
    return paint(sheets, look)


def sections_along(
    line: Sequence[Sequence[float]], sides: Sequence[Side], attribute: str, method: Keywords
) -> list[Section]:
    """Of the heights, and of the attribute if a point has one."""
    names = [ELEVATION]
    if ATTRIBUTES[attribute].order and not style_of(attribute).is_shading:
        names.append(attribute)
    crs = sides[0].scene.grid.crs
    sections = []
    for side in sides:
        surface = side.scene.surface(side.method(method))
        request = request_for(names, side.scene.options)
        sections.append(Section(side.caption(method), profile_on(surface, line, request, crs)))
    return sections


def visible_part(bounds: Bounds, shape: Sequence[float], dem: Grid) -> Grid | None:
    """The pixels of a screen of this shape that lie on the DEM."""
    west, south = np.maximum(bounds[:2], dem.bounds[:2]).tolist()
    east, north = np.minimum(bounds[2:], dem.bounds[2:]).tolist()
    if west >= east or south >= north:
        return None
    rows = max(round(shape[0] * (north - south) / (bounds[3] - bounds[1])), 1)
    columns = max(round(shape[1] * (east - west) / (bounds[2] - bounds[0])), 1)
    return grid_over((west, south, east, north), (rows, columns), dem.crs)


def _other_method(scene: Scene, changes: Keywords) -> Keywords:
    if scene.is_fitted_already:
        raise OptionError("This surface is fitted already, so its method cannot change; give versus= a second surface.")
    for keyword in changes:
        choose("option", keyword, dict.fromkeys(Fit.declared))
    method = {key: value for key, value in {**scene.method, **changes}.items() if value is not None}
    Method.of(Fit.of(method))
    return method


def _name_of(source: object, otherwise: str) -> str:
    return Path(source).name if isinstance(source, str | os.PathLike) else otherwise
