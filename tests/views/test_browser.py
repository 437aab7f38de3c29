"""The live maps in JupyterLab, driven by the mouse. What they show is checked against `terrain.derive` and pyproj.

Each test leaves screenshots in its temporary folder.
"""

import base64
import io
import re

import nbformat
import numpy as np
import pytest
from PIL import Image
from pyproj import Geod, Transformer

import terrain
from tests.views.lab import (
    CHROMIUM,
    browser_page,
    eventually,
    in_kernel,
    jupyterlab,
    run_cell,
    run_notebook,
    write_notebook,
)

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed: there is no chromium on the PATH")

WHEEL_PIXELS, ZOOM = 1000, np.exp(2)
CLOSE = (-84.29, 36.575, -84.21, 36.605)
BLUE = (31, 95, 209)


class Notebook:
    """One notebook and one kernel serve all tests, since starting them takes most of the time."""

    def __init__(self, page, folder):
        self.page = page
        self.folder = folder
        self.output = page.locator(".jp-OutputArea").first
        self.canvas = page.locator("canvas.terrain-map")

    def run(self, source):
        run_cell(self.page, source)

    def explore(self, arguments="", then=""):
        self.run(f"view = terrain.explore(dem, height=440, {arguments})\n{then}\nview")
        self.until(lambda: self.value("view._canvas.frame['number']") and self.pixels().std() > 10, "the first frame")

    def value(self, expression):
        return in_kernel(self.page, "", expression)

    def bounds(self):
        return np.array(self.value("view.bounds"))

    def pixels(self, mode="L"):
        return decoded(self.canvas.evaluate("canvas => canvas.toDataURL()"), mode)

    def on_screen(self, across, down):
        box = self.canvas.bounding_box()
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def on_map(self, across, down):
        west, south, east, north = self.bounds()
        return west + across * (east - west), north - down * (north - south)

    def drag(self, start, end):
        self.page.mouse.move(*self.on_screen(*start))
        self.page.mouse.down()
        self.page.mouse.move(*self.on_screen(*end), steps=4)
        self.page.mouse.up()

    def until(self, condition, what):
        return eventually(condition, what, lambda seconds: self.page.wait_for_timeout(1000 * seconds))

    def until_at(self, bounds, what):
        self.until(lambda: np.allclose(self.bounds(), bounds, rtol=0, atol=(bounds[2] - bounds[0]) / 200), what)

    def until_like(self, attribute, sign=1, part=np.s_[:], **options):
        """Wait until the brightness follows this map of the window in view."""
        window = {"bounds": self.bounds(), "shape": self.pixels().shape}
        expected = sign * terrain.derive(terrain.example_dem(), [attribute], **window, **options)[attribute].values
        self.until(lambda: likeness(self.pixels()[part], expected[part]) > 0.98, f"{attribute} {options}")

    def control(self, label):
        return self.output.get_by_label(label, exact=True)

    def enter(self, label, text):
        self.control(label).fill(text)
        self.control(label).press("Enter")

    def legend(self):
        return self.output.locator(".terrain-legend").inner_text()

    def ticks(self):
        return [float(text) for text in self.output.locator(".terrain-legend span").all_inner_texts()]


def decoded(address, mode):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))).convert(mode), float)


def likeness(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


def numbers_in(text):
    return [float(number) for number in re.findall(r"-?\d+\.?\d*(?:e-\d+)?", text)]


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    write_notebook(folder / "map.ipynb", "")
    with jupyterlab(folder) as (address, token), browser_page() as page:
        problems = []
        page.on("request", lambda sent: re.match(r"https?://(?!127\.0\.0\.1)", sent.url) and problems.append(sent.url))
        run_notebook(page, address, token, "map.ipynb")
        in_kernel(page, "import terrain; dem = terrain.example_dem()")
        yield Notebook(page, folder)
        assert problems == [], "Nothing may need the network."


@pytest.fixture
def lab(session, tmp_path):
    yield session
    session.page.screenshot(path=tmp_path / "screen.png")


def test_pan_zoom_and_controls(lab, example):
    lab.explore()
    lab.canvas.hover()
    box = lab.canvas.bounding_box()
    west, south, east, north = terrain.fit(example).bounds
    middle = np.array([west + east, south + north] * 2) / 2
    width = (north - south) / np.cos(np.radians(middle[1])) * box["width"] / box["height"]
    half = np.array([-width, south - north, width, north - south]) / 2
    lab.until_at(middle + half, "the whole DEM in true proportions")

    lab.page.mouse.wheel(0, -WHEEL_PIXELS)
    lab.until_at(middle + half / ZOOM, "the zoom")
    lab.drag((0.5, 0.5), (0.75, 0.75))
    lab.until_at(middle + (half + np.array([-width, north - south] * 2) / 4) / ZOOM, "the pan")

    lab.control("relief").uncheck()
    lab.control("attribute").select_option(label="slope")
    lab.until_like("slope", sign=-1)
    lab.until(lambda: "slope (degree" in lab.legend(), "the legend")
    lab.control("element").select_option(label="linear")
    lab.until_like("slope", sign=-1, element="linear")

    lab.control("element").select_option(label="nielson")
    lab.control("adjuster").select_option(label="han-schumaker")
    lab.output.locator("[role=status]", has_text="han-schumaker").wait_for()  # It suits only sibson.
    lab.control("adjuster").select_option(label="none")
    lab.control("element").select_option(label="sibson")
    lab.enter("smooth", "3")
    lab.until_like("slope", sign=-1, smooth=3)
    lab.enter("smooth", "0")

    lab.control("attribute").select_option(label="hillshade")
    lab.until(lambda: lab.page.locator(".widget-slider [disabled]").count() == 0, "the light's controls")
    readout = lab.page.locator(".widget-slider", has_text="azimuth").locator(".widget-readout")
    readout.fill("135")
    readout.press("Enter")
    lab.until_like("hillshade", azimuth=135, exaggeration=1.5)

    lab.canvas.dblclick()
    lab.until_at(middle + half, "the way back")


def test_the_cursor_the_scale_bar_and_the_legend_tell_the_truth(lab, example):
    lab.explore("attribute='mean_curvature', smooth=1", f"view.bounds = {CLOSE}")
    lab.page.mouse.move(*lab.on_screen(0.3, 0.6))
    words = lab.until(lab.page.locator(".terrain-readout").inner_text, "words")
    x, y, height, slope, curvature = numbers_in(words.removesuffix("1/m"))
    assert (x, y) == pytest.approx(lab.on_map(0.3, 0.6), abs=1.5e-4)
    there = terrain.profile(example, [(x, y), (x, y + 1e-3)], ["elevation", "slope", "mean_curvature"], smooth=1)
    assert height == pytest.approx(there.elevation.item(0), abs=0.5)
    assert slope == pytest.approx(there.slope.item(0), abs=0.2)
    assert curvature == pytest.approx(there.mean_curvature.item(0), abs=6e-5)

    bar = lab.page.locator(".terrain-scale > div")
    share = bar.bounding_box()["width"] / lab.canvas.bounding_box()["width"]
    *_, metres = Geod(ellps="WGS84").inv(*lab.on_map(0.5, 0.5), *lab.on_map(0.5 + share, 0.5))
    assert bar.inner_text() == "1 km" and metres == pytest.approx(1000, rel=0.01)
    assert 0 in lab.ticks() and len(lab.ticks()) >= 3


def test_colours_fit_the_view_until_they_are_locked(lab):
    lab.explore()
    wide = lab.ticks()
    in_kernel(lab.page, "view.bounds = (-84.15, 36.60, -84.14, 36.605)")
    lab.until(lambda: np.ptp(lab.ticks()) < np.ptp(wide) / 3, "a narrower scale")
    lab.control("lock colours").check()
    close = lab.ticks()
    lab.canvas.dblclick()
    lab.until(lambda: lab.bounds()[0] < -84.4, "the whole DEM")
    assert lab.ticks() == close
    lab.control("lock colours").uncheck()
    lab.until(lambda: lab.ticks() == wide, "the first scale")


def test_contours_overlays_relief_and_repairs(lab):
    in_kernel(lab.page, "import shapely; whole = dem; dem = dem.astype('f4'); dem[168:176, 220:232] = float('nan')")
    overlays = "[shapely.box(-84.27, 36.58, -84.25, 36.6), [(-84.26, 36.59)]]"
    lab.explore(f"attribute='slope', overlays={overlays}", f"view.bounds = {CLOSE}; dem = whole")
    west, south, east, north = lab.bounds()
    rows, columns = lab.pixels().shape
    row = round(rows * (north - 36.59) / (north - south))
    column = round(columns * (-84.27 - west) / (east - west))
    assert np.abs(lab.pixels("RGB")[row, column - 1 : column + 2] - BLUE).sum(axis=1).min() < 70

    for label in ("relief", "contours"):
        before = lab.pixels()
        lab.control(label).click()
        lab.until(lambda before=before: np.mean(np.abs(lab.pixels() - before) > 10) > 0.02, label)
    lab.until(lambda: "contours every 50" in lab.legend(), "the interval")
    lab.control("relief").click()

    lab.page.mouse.move(*lab.on_screen((-84.225 - west) / (east - west), (north - 36.589) / (north - south)))
    lab.page.locator(".terrain-readout", has_text="no data").wait_for()
    lab.enter("fill", "20")
    lab.page.locator(".terrain-readout", has_text="elevation").wait_for()


def test_a_drawn_line_gives_its_profile(lab, example):
    lab.explore("", f"view.bounds = {CLOSE}")
    button = lab.output.get_by_role("button", name="draw a line")
    advice = lab.page.locator(".terrain-advice")
    button.click()
    advice.wait_for()
    lab.drag((0.2, 0.7), (0.6, 0.3))
    line = lab.until(lambda: lab.value("view.line"), "the line")
    np.testing.assert_allclose(line, [lab.on_map(0.2, 0.7), lab.on_map(0.6, 0.3)], rtol=0, atol=2e-4)
    np.testing.assert_allclose(
        lab.value("view.profile.elevation.values.tolist()"), terrain.profile(example, line).elevation
    )

    button.click()
    advice.wait_for()
    lab.canvas.press("Escape")
    lab.until(lambda: lab.value("view.line") is None, "no line")

    button.click()
    advice.wait_for()
    lab.page.mouse.click(*lab.on_screen(0.1, 0.5))
    lab.page.mouse.click(*lab.on_screen(0.5, 0.2))
    lab.page.mouse.dblclick(*lab.on_screen(0.9, 0.6))
    assert len(lab.until(lambda: lab.value("view.line"), "the corners")) == 3
    lab.output.locator("img.widget-image").wait_for()


def test_a_swipe_shows_each_method_on_its_side(lab):
    lab.explore("attribute='slope', shade=False, versus={'smooth': 3}", f"view.bounds = {CLOSE}")
    columns = lab.pixels().shape[1]
    lab.until_like("slope", sign=-1, part=np.s_[:, : columns // 2])
    lab.until_like("slope", sign=-1, part=np.s_[:, columns // 2 + 1 :], smooth=3)
    lab.drag((0.5, 0.5), (0.25, 0.5))
    lab.until_like("slope", sign=-1, part=np.s_[:, columns // 4 + 2 : columns // 2], smooth=3)
    assert lab.page.locator(".terrain-right").inner_text() == "smooth=3"


def test_a_saved_notebook_keeps_a_picture_of_the_last_view(lab):
    def saved_picture():
        lab.page.evaluate("() => jupyterapp.shell.currentWidget.context.save()")
        (cell, *_) = nbformat.read(lab.folder / "map.ipynb", as_version=4).cells
        return decoded("," + cell.outputs[-1].data["image/jpeg"], "RGB")

    def colourfulness():
        return np.ptp(saved_picture(), axis=2).mean()

    lab.explore()
    assert colourfulness() > 15
    still = lab.output.locator("img[class^=terrain-still]")
    assert still.count() == 1 and still.is_hidden()
    lab.control("attribute").select_option(label="hillshade")
    lab.until(lambda: colourfulness() < 3, "a grey picture")
    assert lab.canvas.count() == 1

    in_kernel(lab.page, "view._canvas.close()")  # As when the kernel is gone.
    still.wait_for()


def test_a_layer_follows_a_leaflet_map(lab, example):
    lab.run(
        "import ipyleaflet\nm = ipyleaflet.Map(layers=[], center=(36.59, -84.25), zoom=13)\n"
        "layer = terrain.add_to_map(m, dem, 'slope', shade=False, opacity=1)\nm"
    )
    frame = lab.page.locator(".leaflet-container")
    image = frame.locator("img.leaflet-image-layer")
    to_mercator = Transformer.from_crs(4326, 3857, always_xy=True)

    def shows_the_view():
        seen = lab.value("m.bounds")
        if not seen or not np.allclose(lab.value("layer.bounds"), seen):
            return False
        (south, west), (north, east) = seen
        pixels = decoded(image.get_attribute("src"), "L")
        bounds = to_mercator.transform_bounds(west, south, east, north)
        return likeness(-pixels, terrain.slope(example, crs=3857, bounds=bounds, shape=pixels.shape).values) > 0.98

    lab.until(shows_the_view, "the layer")
    before = lab.value("m.center")
    frame.get_by_role("button", name="Zoom in").click()
    lab.until(lambda: lab.value("m.zoom") == 14, "the zoom")
    frame.press("ArrowRight")
    lab.until(lambda: lab.value("m.center")[1] > before[1] + 1e-3 and shows_the_view(), "the pan")
    box = frame.bounding_box()
    lab.until(lambda: image.bounding_box() == pytest.approx(box, abs=2), "the image to fill the map")

    frame.hover(position={"x": 200, "y": 150})
    x, y, height, *_ = numbers_in(lab.until(frame.locator("[role=status]").inner_text, "words"))
    assert height == pytest.approx(terrain.fit(example)(x, y), abs=0.5)
    assert "slope (degree" in lab.legend()
