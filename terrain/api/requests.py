"""Builds the request that the engine gets."""

from __future__ import annotations

from terrain.api.keywords import Keywords, attributes_named, call_with
from terrain.api.sources import grid_like
from terrain.grid.crs import parse_crs
from terrain.grid.cutline import Outline
from terrain.grid.targets import Target
from terrain.model.request import Ground, Request


def request_for(attributes: object, keywords: Keywords) -> Request:
    """From one attribute's name or several, and the keywords of `derive`."""
    target = call_with(Target.parse, {**keywords, "like": grid_like(keywords.get("like")), "mask": _outline(keywords)})
    return Request(attributes_named(attributes, keywords), target, call_with(Ground, keywords))


def _outline(keywords: Keywords) -> Outline | None:
    mask = keywords.get("mask")
    if mask is None:
        return None
    from terrain.io.vectors.polygons import outline_of

    return outline_of(mask, parse_crs(keywords.get("bounds_crs")))
