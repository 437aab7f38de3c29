"""Builds the request that the engine gets, and warns of options that play no part in it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from terrain.errors import OptionError, choose, warn
from terrain.grid.crs import parse_crs
from terrain.grid.cutline import Outline
from terrain.grid.targets import Target
from terrain.jobs.rasters import grid_like
from terrain.model.attribute import ATTRIBUTES, Attribute
from terrain.model.request import Request
from terrain.options.groups import Options
from terrain.options.keywords import Ground, Parameters, TargetGrid


def request_for(attributes: object, options: Options) -> Request:
    """For one attribute's name, or several."""
    wanted = options[TargetGrid]
    target = Target.of(wanted, grid_like(wanted.like), _outline(wanted))
    return Request(attributes_named(attributes, options), target, options[Ground])


def warn_of_idle_parameters(attributes: Sequence[Attribute], options: Options) -> None:
    """Of those that none of a job's attributes takes."""
    used = {name for attribute in attributes for name in attribute.parameters.declared}
    given = [name for group in options.groups if isinstance(group, Parameters) for name in group.changed]
    for name in dict.fromkeys(given):
        if name not in used:
            warn(f"{name} does nothing for {' or '.join(attribute.name for attribute in attributes)}; leave it out.")


def attributes_named(names: object, options: Options) -> tuple[Attribute, ...]:
    is_several = isinstance(names, Sequence | set | np.ndarray) and not isinstance(names, str)
    listed = list(names) if is_several else [names]  # type: ignore[call-overload]
    if not listed:
        raise OptionError(f"Name at least one attribute; choose from {', '.join(ATTRIBUTES)}.")
    chosen = dict.fromkeys(choose("attribute", name, ATTRIBUTES).name for name in listed)
    return tuple(ATTRIBUTES[name].under(options) for name in chosen)


def _outline(wanted: TargetGrid) -> Outline | None:
    if wanted.mask is None:
        return None
    from terrain.io.vectors.polygons import outline_of

    return outline_of(wanted.mask, parse_crs(wanted.bounds_crs))
