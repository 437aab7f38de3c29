"""Builds the request that the engine gets."""

from __future__ import annotations

from terrain.api.keywords import Keywords, attributes_named, call_with
from terrain.api.sources import grid_like
from terrain.grid.targets import Target
from terrain.model.request import Ground, Request


def request_for(attributes: object, keywords: Keywords) -> Request:
    """From one attribute's name or several, and the keywords of `derive`."""
    like = grid_like(keywords.get("like"))
    target = call_with(Target.parse, {**keywords, "like": like})
    return Request(attributes_named(attributes, keywords), target, call_with(Ground, keywords))
