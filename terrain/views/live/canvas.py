"""The explorer's link to its canvas in the browser, and the still picture that a saved notebook keeps of it."""

from __future__ import annotations

import base64
import uuid
from pathlib import Path

import anywidget
import traitlets


class Canvas(anywidget.AnyWidget):
    """The browser moves the last frame at once, and asks for a new one when the last request has been answered.

    Besides these traits it sends two messages: `probe`, with the cursor's `x` and `y`, which is answered with `words`;
    and `rest`, once the view has stood still for a moment. It is told `busy` before a frame that it did not ask for.
    """

    _esm = Path(__file__).with_name("canvas.js").read_text(encoding="utf-8")
    _css = Path(__file__).with_name("canvas.css").read_text(encoding="utf-8")
    setup = traitlets.Dict().tag(sync=True)
    """The DEM's `bounds`, the `stretch` of y, the `spacing` of nodes in x, the `height`, and the `still`'s class."""
    focus = traitlets.Dict().tag(sync=True)
    """The `bounds` that Python wants in view."""
    request = traitlets.Dict().tag(sync=True)
    """From the browser: the `bounds`, `shape` and pixel `density` of the view, and a `number`."""
    frame = traitlets.Dict().tag(sync=True)
    """To the browser: `images` with their `bounds` and `captions`, a scale `bar`, the `number` that it answers,
    whether it `is_partial`, and a `count` that makes each frame a change."""
    divide = traitlets.Float(0.5).tag(sync=True)
    """The share of the width that the left side of a swipe has."""
    is_drawing = traitlets.Bool(False).tag(sync=True)
    line: traitlets.List[list[float]] = traitlets.List().tag(sync=True)
    """The vertices of the profile's line."""
    route: traitlets.List[list[float]] = traitlets.List().tag(sync=True)
    """The way that the profile takes between them."""


class Still:
    """An output of its own, below the map. The map's script hides it for as long as the map is alive."""

    def __init__(self) -> None:
        self.name = f"terrain-still-{uuid.uuid4().hex[:12]}"
        self.is_shown = False

    def show(self, jpeg: bytes | None) -> None:
        from IPython.display import display

        display(self._bundle(jpeg), raw=True, display_id=self.name)
        self.is_shown = True

    def update(self, jpeg: bytes | None) -> None:
        from IPython.display import update_display

        update_display(self._bundle(jpeg), raw=True, display_id=self.name)

    def _bundle(self, jpeg: bytes | None) -> dict[str, str]:
        """Only HTML can carry the class that hides it. The plain image is for exports that show no HTML."""
        if jpeg is None:
            return {"text/plain": ""}
        text = base64.b64encode(jpeg).decode()
        image = f'<img class="{self.name}" alt="The map as it was last seen" src="data:image/jpeg;base64,{text}">'
        return {"text/html": image, "image/jpeg": text}
