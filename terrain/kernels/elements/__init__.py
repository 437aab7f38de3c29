"""The elements, by name. A new one is a file beside this one, and its name in `choices.ElementName`."""

from typing import get_args

from terrain.choices import ElementName
from terrain.discovery import discover
from terrain.kernels.elements.element import Element

ELEMENTS = discover(__name__, Element, get_args(ElementName))
