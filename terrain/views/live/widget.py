"""What `explore` returns: it joins the controls, the canvas and the sides, and answers each change with a frame."""

from __future__ import annotations

import html
import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path as FilePath

import ipywidgets as widgets
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

from terrain.aliases import Path
from terrain.checks import number, plain_box
from terrain.engine.contours.levels import Levels
from terrain.errors import OptionError, TerrainError, warnings_heard
from terrain.grid.crs import full_turn
from terrain.grid.grid import Bounds, Grid
from terrain.grid.projection import reproject
from terrain.grid.route import Route, Vertices
from terrain.io.writing.atomic import check_output
from terrain.jobs.arrays import write_array
from terrain.jobs.profiles import lines_of
from terrain.options.groups import Options
from terrain.options.keywords import Running
from terrain.views.drawing import PICTURE_FORMATS, save_figure
from terrain.views.live.canvas import Canvas, Still
from terrain.views.live.captions import legend_of, place_in_words, scale_bar, state_of, values_in_words
from terrain.views.live.controls import Controls
from terrain.views.live.painter import ColourChoice, Look, Painting
from terrain.views.live.snapshot import Section, encoded, profile_figure, view_figure
from terrain.views.live.viewer import Side, painted, sections_along, visible_part
from terrain.views.proportions import picture_grid, stretch_of

_HINT = "Drag to pan, scroll to zoom, double-click to see it all."
_MOST_PIXELS_A_SIDE = 2400
_MOST_PIXELS = 1_500_000
"""A dense screen is not filled beyond this, so that a frame comes as soon on it."""
_MOST_ROUTE_POINTS = 400
_FILE_DENSITY = 2


class Explorer(widgets.VBox):
    """A map to pan and zoom. `terrain.explore` makes one."""

    def __init__(self, sides: Sequence[Side], look: Look, height: int) -> None:
        height = round(number("height", height, 50, _MOST_PIXELS_A_SIDE))
        scene = sides[0].scene
        self._dem = scene.grid
        self._given_sides = sides
        self._pinned: Side | None = None
        self._first_look = look
        self._locked: dict[str, ColourChoice] = {}
        self._painting: Painting | None = None
        self._sections: list[Section] = []
        self._warnings: dict[str, None] = {}
        self._still = Still()
        method = None if scene.is_fitted_already else scene.method
        self._controls = Controls(look.attribute, method, has_relief=look.has_relief, has_contours=bool(look.levels))
        self._controls.swipe.value = len(sides) > 1
        self._controls.swipe.disabled = scene.is_fitted_already and len(sides) == 1
        bounds = self._dem.bounds
        setup = {"bounds": bounds, "stretch": stretch_of(bounds, self._dem.crs), "spacing": self._dem.resolution[0]}
        self._canvas = Canvas(setup=setup | {"height": height, "still": self._still.name})
        self._canvas.request = self._request_for(bounds)
        self._legend = widgets.HTML()
        self._message = widgets.HTML(layout={"flex": "1 1 240px"})
        self._chart = widgets.Image(layout={"display": "none", "max_width": "100%", "align_self": "flex-start"})
        footer = widgets.HBox([self._legend, self._message], layout={"flex_flow": "row wrap"})
        super().__init__([self._controls, self._canvas, footer, self._chart])

        widgets.link((self._controls.draw, "value"), (self._canvas, "is_drawing"))
        self._canvas.observe(lambda _change: self._draw(), "request")
        self._canvas.observe(lambda _change: self._draw_profile(), "line")
        self._canvas.on_msg(self._answer)
        self._controls.on_change(self._follow_controls)
        self._draw()

    @property
    def bounds(self) -> Bounds:
        """West, south, east and north limits of the view. Set them to go there."""
        return tuple(self._canvas.request["bounds"])

    @bounds.setter
    def bounds(self, bounds: Sequence[float]) -> None:
        box = plain_box("bounds", bounds)
        self._canvas.focus = {"bounds": list(box), "number": self._canvas.focus.get("number", 0) + 1}
        self._canvas.request = self._request_for(box)
        self._keep_picture()

    @property
    def line(self) -> list[tuple[float, float]] | None:
        """The vertices of the line that is drawn, in the DEM's CRS. Set it to any line that `profile` takes."""
        return [(x, y) for x, y in self._canvas.line] or None

    @line.setter
    def line(self, points: Vertices | Path | None) -> None:
        vertices = []
        if points is not None:
            lines = lines_of(points, None)
            route = Route(lines.only(), None, on_ground=False)
            vertices = np.column_stack(reproject(lines.crs, self._dem.crs, *route.at(route.vertices))).tolist()
        self._canvas.line = vertices
        self._keep_picture()

    @property
    def profile(self) -> xr.Dataset | None:
        """The heights and the shown attribute along the line, as `terrain.profile` gives them."""
        return self._sections[0].profile if self._sections else None

    @property
    def data(self) -> xr.DataArray:
        """The map in view, at the screen's resolution. In a swipe, that of the left side."""
        sheet = self._whole_painting().sheets[0]
        return self._sides[0].scene.labelled(sheet, self._controls.attribute.value, self._controls.light)

    def save(self, path: Path, *, overwrite: bool = False) -> None:
        """Write the view as a picture, or its values as a raster.

        Args:
            path: A name in .png, .jpg, .webp, .pdf or .svg gives the picture, with its legend, scale and profile.
                Any other, such as .tif, gives `data`, as `terrain.write` does.
            overwrite: Replaces the file if it exists.
        """
        inputs = [file for side in self._given_sides for file in side.scene.files]
        if FilePath(path).suffix.lower().removeprefix(".") in PICTURE_FORMATS:
            save_figure(self._figure(self._sharp_painting()), path, overwrite=overwrite, inputs=inputs)
        else:
            check_output(path, overwrite=overwrite, inputs=inputs)
            write_array(self.data, path, Options(Running(overwrite=overwrite)))

    def __repr__(self) -> str:
        return f"<terrain map of {self._controls.attribute.value}; it moves in a running notebook>"

    def _ipython_display_(self) -> None:
        from IPython.display import display

        display(self._repr_mimebundle_(), raw=True)
        self._still.show(self._picture())

    @property
    def _sides(self) -> Sequence[Side]:
        if not self._controls.swipe.value:
            return self._given_sides[:1]
        return [*self._given_sides, self._pinned] if self._pinned else self._given_sides

    @property
    def _captions(self) -> list[str]:
        return [side.caption(self._controls.method) for side in self._sides]

    def _request_for(self, bounds: Bounds) -> dict[str, object]:
        """Until a browser says what its screen shows."""
        return {"bounds": bounds, "shape": picture_grid(bounds, self._dem.crs, self._canvas.setup["height"]).shape}

    def _follow_controls(self) -> None:
        controls = self._controls
        if not controls.swipe.value:
            self._pinned = None
        elif len(self._given_sides) == 1 and self._pinned is None:
            self._pinned = replace(self._given_sides[0], pinned=controls.method)
        self._canvas.send({"kind": "busy"})
        self._draw()
        self._draw_profile()

    def _look(self, density: float) -> Look:
        controls = self._controls
        attribute = controls.attribute.value
        first = self._first_look
        given = first.colours if attribute == first.attribute else ColourChoice()
        return replace(
            first,
            attribute=attribute,
            colours=self._locked.get(attribute, given) if controls.lock.value else given,
            light=controls.light,
            has_relief=controls.relief.value,
            levels=(first.levels or Levels()) if controls.contours.value else None,
            density=density,
        )

    def _draw(self) -> None:
        request = self._canvas.request
        frame: dict[str, object] = {"number": request.get("number"), "count": self._canvas.frame.get("count", 0) + 1}
        self._painting = None
        try:
            with self._reporting():
                self._painting = self._paint(request["shape"], request.get("density", 1))
                self._say(state_of(self._painting) or " ".join(self._warnings) or _HINT)
            if self._painting is not None:
                frame |= self._frame_of(self._painting)
        finally:
            self._canvas.frame = frame
        self._legend.value = legend_of(self._painting)

    def _paint(self, shape: Sequence[int], density: float) -> Painting | None:
        for_speed = max(np.sqrt(_MOST_PIXELS / np.prod(shape)), 1 / density)
        reduction = min(_MOST_PIXELS_A_SIDE / max(shape), for_speed, 1)
        view = visible_part(self.bounds, np.multiply(shape, reduction).tolist(), self._dem)
        if view is None:
            return None
        look = self._look(density * reduction)
        with warnings_heard() as heard:
            painting = painted(self._sides, view, self._controls.method, look)
        if not any(np.isnan(sheet.shown.values).all() for sheet in painting.sheets):
            self._warnings |= dict.fromkeys(heard)
        if not self._controls.lock.value:
            self._locked.clear()
        if not painting.is_void:
            scale = painting.scale
            self._locked.setdefault(look.attribute, ColourChoice(scale.cmap, scale.low, scale.high))
        return painting

    def _frame_of(self, painting: Painting) -> dict[str, object]:
        return {
            "images": [_jpeg(image) for image in painting.images],
            "bounds": painting.grid.bounds,
            "captions": self._captions,
            "bar": scale_bar(self.bounds, self._dem.crs, painting.grid.bounds),
            "is_partial": painting.share_read < 1,
        }

    def _draw_profile(self) -> None:
        self._sections = []
        if line := self.line:
            with self._reporting(), warnings_heard():
                self._sections = sections_along(
                    line, self._sides, self._controls.attribute.value, self._controls.method
                )
                self._chart.value = encoded(profile_figure(self._sections), "png")
        self._chart.layout.display = None if self._sections else "none"
        self._canvas.route = [] if self.profile is None else _route_of(self.profile, self._canvas.line, self._dem)

    def _answer(self, _canvas: Canvas, message: Mapping[str, float | str], _buffers: object) -> None:
        if message["kind"] == "rest":
            self._keep_picture()
            return
        text = ""
        try:
            with warnings_heard():
                text = self._words_at(float(message["x"]), float(message["y"]))
        finally:
            self._canvas.send({"kind": "words", "text": text})

    def _words_at(self, x: float, y: float) -> str:
        if self._painting is None:
            return ""
        lines = [place_in_words(x, y, self._painting.grid)]
        for side, caption, sheet in zip(self._sides, self._captions, self._painting.sheets, strict=True):
            words = values_in_words(sheet, x, y, side.scene.options)
            lines.append(f"{caption}: {words}" if len(self._sides) > 1 else words)
        return "\n".join(lines)

    def _whole_painting(self) -> Painting:
        while self._painting is not None and self._painting.share_read < 1:
            self._draw()
        painting = self._painting or self._paint(self._canvas.request["shape"], 1)  # It raises any refusal.
        if painting is None:
            raise OptionError("The view is off the DEM, so it holds nothing; move it back, or set its bounds.")
        return painting

    def _sharp_painting(self) -> Painting:
        """A file has more pixels than the screen. They are not worth reading a large DEM again."""
        whole = self._whole_painting()
        request = self._canvas.request
        shape = np.multiply(request["shape"], _FILE_DENSITY / request.get("density", 1))
        sharp = self._paint(shape.tolist(), _FILE_DENSITY)
        return sharp if sharp is not None and sharp.share_read == 1 else whole

    def _figure(self, painting: Painting) -> Figure:
        west, _, east, _ = self.bounds
        return view_figure(painting, self._captions, west + self._canvas.divide * (east - west), self._sections)

    def _picture(self) -> bytes | None:
        return None if self._painting is None else encoded(self._figure(self._painting), "jpeg")

    def _keep_picture(self) -> None:
        if self._still.is_shown:
            self._still.update(self._picture())

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """A widget's exceptions would go to a log that nobody reads."""
        try:
            yield
        except TerrainError as refusal:
            self._say(str(refusal))

    def _say(self, text: str) -> None:
        style = "display: block; line-height: 1.4; padding-top: 6px"
        self._message.value = f'<span role="status" style="{style}">{html.escape(text)}</span>'


def _jpeg(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.convert("RGB").save(stream, "JPEG", quality=86, subsampling=0)
    return stream.getvalue()


def _route_of(profile: xr.Dataset, line: list[list[float]], dem: Grid) -> list[list[float]]:
    """Only between longitudes and latitudes does it bend."""
    if not full_turn(dem.crs):
        return line
    route = Route(line, dem.crs, on_ground=profile.distance.units == "m")
    along = np.union1d(np.linspace(0, route.length, _MOST_ROUTE_POINTS), route.vertices)
    return np.column_stack(route.at(along)).tolist()
