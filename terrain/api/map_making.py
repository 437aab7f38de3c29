"""What all map functions do with their keywords."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, wraps
from typing import ParamSpec, TypeVar

import xarray as xr

from terrain.api.keywords import Keywords, call_with, keywords_of
from terrain.api.labelled_sources import heights_in
from terrain.api.requests import request_for
from terrain.api.sources import open_surface
from terrain.engine.in_memory import compute_in_memory
from terrain.engine.on_dask import compute_lazily
from terrain.engine.plan import Plan, make_plan
from terrain.io.xarray.labelled import to_dataset
from terrain.io.xarray.stacks import is_stack, map_layers, refuse_colours
from terrain.model.request import Request
from terrain.threads import thread_count

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_OF_ANY_MAP = ("units", "north", "azimuth", "altitude", "exaggeration", "multidirectional")


def make_maps(source: object, attributes: object, keywords: Keywords) -> xr.Dataset:
    return fulfil(source, request_for(attributes, keywords), keywords)


def fulfil(source: object, request: Request, keywords: Keywords) -> xr.Dataset:
    make = partial(_maps_of_layer, request=request, keywords=keywords)
    stack = stack_in(source)
    if stack is None:
        return make(source)
    return map_layers(stack, make)


def stack_in(source: object) -> xr.DataArray | None:
    """The heights, if they have more dimensions than rows and columns."""
    heights = heights_in(source) if isinstance(source, xr.Dataset) else source
    if isinstance(heights, xr.DataArray) and is_stack(heights):
        refuse_colours(heights)
        return heights
    return None


def _maps_of_layer(source: object, request: Request, keywords: Keywords) -> xr.Dataset:
    plan = make_plan(open_surface(source, keywords), request)
    arrays = call_with(_compute, keywords, plan)
    like = keywords.get("like")
    return to_dataset(plan.grid, plan.bands, arrays, plan.tags, source if like is None else like)


def ignoring_other_maps_keywords(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """A program may give one set of keywords to every map function. The signature shows only those that count."""
    idle = [name for name in _OF_ANY_MAP if name not in keywords_of(function)]

    @wraps(function)
    def tolerant(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        for name in idle:
            keywords.pop(name, None)
        return function(*arguments, **keywords)

    return tolerant


def _compute(plan: Plan, *, threads: int | None = None) -> Sequence[object]:
    threads = thread_count(threads)
    if plan.is_lazy:
        return compute_lazily(plan)
    return compute_in_memory(plan, threads)
