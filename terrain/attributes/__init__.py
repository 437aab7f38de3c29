"""The maps, by name. A new one is a file beside this one, and its name in `choices.AttributeName`."""

from typing import get_args

from terrain.choices import AttributeName
from terrain.discovery import discover
from terrain.model.attribute import Attribute

ATTRIBUTES = discover(__name__, Attribute, get_args(AttributeName))  # type: ignore[type-abstract]
