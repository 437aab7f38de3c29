"""The notebook map's controls, and its link to the canvas in the browser."""

from __future__ import annotations

import html
import io
import warnings
from collections.abc import Sequence
from pathlib import Path

import anywidget
import ipywidgets as widgets
import numpy as np
import traitlets
from matplotlib.colors import to_hex
from PIL import Image

from terrain.api.keywords import Keywords
from terrain.attributes import ATTRIBUTES
from terrain.errors import OptionError, TerrainError, TerrainWarning
from terrain.grid.grid import Bounds
from terrain.grid.numbers import number, numbers
from terrain.kernels.elements import ELEMENTS
from terrain.strategies.lookup import name_of
from terrain.strategies.registry import ADJUSTERS, ESTIMATORS
from terrain.views.colours import ColourScale
from terrain.views.layer import picture_grid, stretch_of
from terrain.views.relief import Light
from terrain.views.scene import LIT, Picture, Scene

_HINT = "Drag to pan, scroll to zoom, double-click to see it all."
_MOST_PIXELS_A_SIDE = 2400
_METHODS: dict[str, list[object]] = {"element": [*ELEMENTS], "gradients": [*ESTIMATORS], "adjuster": [None, *ADJUSTERS]}


class Canvas(anywidget.AnyWidget):
    """The browser moves the last frame at once, and asks for a new one when the last request has been answered."""

    _esm = Path(__file__).with_name("canvas.js").read_text(encoding="utf-8")
    setup = traitlets.Dict().tag(sync=True)
    """The DEM's `bounds`, the `stretch` of y, the `spacing` of nodes in x, and the canvas's `height`."""
    focus = traitlets.Dict().tag(sync=True)
    """The `bounds` that Python wants in view."""
    request = traitlets.Dict().tag(sync=True)
    """From the browser: the `bounds` and `shape` of the view, and a `number`."""
    frame = traitlets.Dict().tag(sync=True)
    """To the browser: an `image` and its `bounds`, the `number` that it answers, and whether it `is_partial`."""


class Explorer(widgets.VBox):
    """What `explore` returns. `method` is None for a fitted surface, whose method cannot change."""

    def __init__(self, scene: Scene, attribute: str, method: Keywords | None, height: int) -> None:
        height = round(number("height", height, 50, _MOST_PIXELS_A_SIDE))
        self._scene = scene
        self._method = dict(method or {})
        self._warnings: dict[str, None] = {}
        self._attribute = _menu("attribute", [*ATTRIBUTES], attribute)
        self._menus = {} if method is None else {key: _menu(key, _METHODS[key], method.get(key)) for key in _METHODS}
        self._light = {
            "azimuth": _slider("azimuth", 315, 0, 360, 5),
            "altitude": _slider("altitude", 45, 5, 85, 5),
            "strength": _slider("relief", 1, 0.1, 4, 0.1),
        }
        self._legend = widgets.HTML()
        self._message = widgets.HTML()
        stretch = stretch_of(scene.bounds, scene.crs)
        self._canvas = Canvas(
            setup={"bounds": scene.bounds, "stretch": stretch, "spacing": scene.spacing[0], "height": height},
            request={"bounds": scene.bounds, "shape": picture_grid(scene.bounds, scene.crs, height).shape},
        )
        rows = [[self._attribute, *self._menus.values()], [*self._light.values()], [self._legend, self._message]]
        menus, light, footer = (widgets.HBox(row, layout={"flex_flow": "row wrap"}) for row in rows)
        super().__init__([menus, light, self._canvas, footer])
        self._canvas.observe(self._draw, "request")
        for control in (*menus.children, *light.children):
            control.observe(self._draw, "value")
        self._draw()

    @property
    def bounds(self) -> Bounds:
        """West, south, east and north limits of the view."""
        return tuple(self._canvas.request["bounds"])

    @bounds.setter
    def bounds(self, bounds: Sequence[float]) -> None:
        west, south, east, north = box = numbers("bounds", bounds, (4,), "four numbers: west, south, east, north")
        if west >= east or south >= north:
            raise OptionError(f"The bounds {bounds!r} are empty; give them as west, south, east, north.")
        self._canvas.focus = {"bounds": box, "number": self._canvas.focus.get("number", 0) + 1}
        self._canvas.request = self._canvas.request | {"bounds": box}

    def __repr__(self) -> str:
        return f"<terrain map of {self._attribute.value}; it shows in a running notebook>"

    def _draw(self, _change: object = None) -> None:
        request = self._canvas.request
        frame: dict[str, object] = {"number": request.get("number")}
        for slider in self._light.values():
            slider.disabled = self._attribute.value not in LIT
        self._say("Computing… The first use of a method compiles it.", delay=0.7)
        try:
            picture = self._picture(request["shape"])
        except TerrainError as refusal:
            self._legend.value = ""
            self._say(str(refusal))
        else:
            if picture is not None:
                frame |= {"image": _jpeg(picture), "bounds": picture.bounds, "is_partial": picture.share_read < 1}
                self._legend.value = "" if picture.is_void else _legend(picture.scale)
            self._say(_state_of(picture) or " ".join(self._warnings) or _HINT)
        finally:
            self._canvas.frame = frame

    def _picture(self, shape: Sequence[int]) -> Picture | None:
        reduction = min(_MOST_PIXELS_A_SIDE / max(shape), 1)
        rows, columns = np.ceil(np.multiply(shape, reduction))
        method = self._method | {key: menu.value for key, menu in self._menus.items()}
        light = Light(**{key: slider.value for key, slider in self._light.items()})
        # A widget's warnings would go to a log that nobody reads.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", TerrainWarning)
            picture = self._scene.picture(self.bounds, (int(rows), int(columns)), self._attribute.value, method, light)
        if picture is not None and not picture.is_void:
            self._warnings |= {str(each.message): None for each in caught if each.category is TerrainWarning}
        return picture

    def _say(self, text: str, delay: float = 0) -> None:
        """A delayed message shows only if nothing has replaced it by then."""
        style = f"animation: terrain-wait {delay}s step-end; display: block; line-height: 1.4; padding-top: 6px"
        self._message.value = (
            "<style>@keyframes terrain-wait {from {opacity: 0}}</style>"
            f'<span role="status" style="{style}">{html.escape(text)}</span>'
        )


def _menu(description: str, choices: list[object], chosen: object) -> widgets.Dropdown:
    """It starts at the first choice, or at the user's own, which may be a strategy of theirs."""
    choices = choices if chosen is None or chosen in choices else [*choices, chosen]
    options = [
        (choice if isinstance(choice, str) else name_of(choice) if choice else "none", choice) for choice in choices
    ]
    index = 0 if chosen is None else choices.index(chosen)
    return widgets.Dropdown(options=options, index=index, description=description, layout={"width": "240px"})


def _slider(description: str, value: float, least: float, most: float, step: float) -> widgets.FloatSlider:
    look = {"description": description, "readout_format": ".1f" if step < 1 else ".0f"}
    return widgets.FloatSlider(value, min=least, max=most, step=step, continuous_update=False, **look)


def _state_of(picture: Picture | None) -> str | None:
    if picture is None:
        return "The view is off the DEM. Double-click to go back."
    if picture.share_read < 1:
        return f"Reading this large DEM: {picture.share_read:.0%}. You can zoom in meanwhile."
    return "There is no data in this view. Double-click to see it all." if picture.is_void else None


def _jpeg(picture: Picture) -> bytes:
    stream = io.BytesIO()
    Image.fromarray(picture.rgb).save(stream, "JPEG", quality=92, subsampling=0)
    return stream.getvalue()


def _legend(scale: ColourScale) -> str:
    stops = ", ".join(to_hex(colour) for colour in scale.cmap(np.linspace(0, 1, 64)))
    low, high = (f"{limit:.0f}" if abs(limit) >= 100 else f"{limit:.3g}" for limit in (scale.low, scale.high))
    return (
        f'<div style="width: 320px; height: 10px; margin: 4px 16px 0 0; background: linear-gradient(90deg, {stops})">'
        '</div><div style="width: 320px; display: flex; justify-content: space-between">'
        f"<span>{low}</span><span>{html.escape(scale.label)}</span><span>{high}</span></div>"
    )
