"""The explorer's menus, sliders and switches, and the choices that they stand for."""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

import ipywidgets as widgets

from terrain.colour.shading import Light
from terrain.kernels.elements.element import ELEMENTS
from terrain.model.attribute import ATTRIBUTES, style_of
from terrain.options.keywords import Fit, Sun
from terrain.registry import name_of
from terrain.strategies.plug_ins import ADJUSTERS, ESTIMATORS
from terrain.views.methods import Keywords

_STEPS = {"smooth": 0.5, "fill": 10, "rounded_to": 1}
_SNUG = {"description_width": "initial"}
_GAP = "2px 14px 2px 0"


class Controls(widgets.VBox):
    """`method` is None for a fitted surface, whose method cannot change."""

    def __init__(self, attribute: str, method: Keywords | None, *, has_relief: bool, has_contours: bool) -> None:
        self._given = dict(method or {})
        self.attribute = _menu("attribute", [*ATTRIBUTES], attribute, "What to show.")
        self.relief = _switch("relief", has_relief, "Light the ground under the colours.")
        self.contours = _switch("contours", has_contours, "Draw contours of the heights.")
        self.lock = _switch("lock colours", False, "Keep the colours as they are while the view moves.")
        self.swipe = _switch("swipe", False, "Keep this method on the right, and change the one on the left.")
        self.draw = widgets.ToggleButton(description="draw a line", tooltip="See the profile along a line.")
        self.draw.layout.width = "100px"
        self.fit = {} if method is None else _method_controls(method)
        self.sliders = {
            "azimuth": _slider("azimuth", Sun().azimuth, 0, 360, 5),
            "altitude": _slider("altitude", Sun().altitude, 5, 85, 5),
            "strength": _slider("strength", 1, 0.1, 4, 0.1),
        }
        switches = [self.attribute, self.relief, self.contours, self.lock, self.swipe, self.draw]
        rows = [switches, [*self.fit.values()], [*self.sliders.values()]]
        super().__init__([widgets.HBox(row, layout={"flex_flow": "row wrap"}) for row in rows])
        self.on_change(self._dim_sliders)
        self._dim_sliders()

    @property
    def method(self) -> Keywords:
        chosen = self._given | {keyword: control.value for keyword, control in self.fit.items()}
        return {keyword: value for keyword, value in chosen.items() if value is not None and value != 0}

    @property
    def light(self) -> Light:
        return Light(**{name: slider.value for name, slider in self.sliders.items()})

    def on_change(self, react: Callable[[], None]) -> None:
        """Of any that changes the picture."""
        switches = (self.attribute, self.relief, self.contours, self.lock, self.swipe)
        for control in (*switches, *self.fit.values(), *self.sliders.values()):
            control.observe(lambda _change: react(), "value")

    def _dim_sliders(self) -> None:
        for slider in self.sliders.values():
            slider.disabled = not self.relief.value and not style_of(self.attribute.value).is_shading


def _method_controls(method: Keywords) -> dict[str, widgets.Widget]:
    choices: dict[str, list[object]] = {
        "element": [*ELEMENTS],
        "gradients": [name for name in ESTIMATORS if name != "zevenbergen-thorne"],  # Another name for chui-he.
        "adjuster": [None, *ADJUSTERS],
    }
    controls = {}
    for keyword, options in choices.items():
        about = Fit.declared[keyword]
        controls[keyword] = _menu(keyword, options, method.get(keyword, about.default), about.help)
    for keyword, step in _STEPS.items():
        kind = widgets.IntText if keyword == "fill" else widgets.FloatText
        name = keyword.replace("_", " ")
        layout = {"width": f"{70 + 7 * len(name)}px", "margin": _GAP}
        value = cast(float, method.get(keyword, 0))
        tooltip = Fit.declared[keyword].help
        controls[keyword] = kind(value, step=step, description=name, tooltip=tooltip, style=_SNUG, layout=layout)
    return controls


def _menu(description: str, choices: list[object], chosen: object, tooltip: str) -> widgets.Dropdown:
    """The one chosen may be a strategy of the user's own."""
    if chosen not in choices:
        choices = [*choices, chosen]
    return widgets.Dropdown(
        options=[(_name(choice), choice) for choice in choices],
        index=choices.index(chosen),
        description=description,
        tooltip=tooltip,
        style=_SNUG,
        layout={"width": "190px", "margin": _GAP},
    )


def _name(choice: object) -> str:
    if choice is None:
        return "none"
    return choice if isinstance(choice, str) else name_of(choice)


def _switch(description: str, value: bool, tooltip: str) -> widgets.Checkbox:
    layout = {"width": "auto", "margin": _GAP}
    return widgets.Checkbox(value, description=description, tooltip=tooltip, indent=False, layout=layout)


def _slider(description: str, value: float, least: float, most: float, step: float) -> widgets.FloatSlider:
    look = {"readout_format": ".1f" if step < 1 else ".0f", "style": _SNUG, "layout": {"width": "250px", "margin": "0"}}
    return widgets.FloatSlider(
        value, min=least, max=most, step=step, description=description, continuous_update=False, **look
    )
