"""How soon the explorer shows a new frame after a pan, in JupyterLab in Chromium. Run: python -m benchmarks.panning"""

from __future__ import annotations

import argparse
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Page

from benchmarks.inputs import write_dem
from benchmarks.measuring import print_table
from tests.views.lab import browser_page, jupyterlab, run_cell, run_notebook, write_notebook

_WARMING_PANS = 3
_SETTLING_MILLISECONDS = 3000
_STEP_PIXELS = 60
_GRIP = {"x": 200, "y": 200}
_VIEWS = {
    "Heights with relief": ("", 0.1),
    "Slope with relief": ("attribute='slope'", 0.1),
    "Curvature with relief and contours": ("attribute='mean_curvature', contours=True", 0.1),
    "A swipe between two methods": ("versus={'smooth': 2}", 0.1),
    "Heights, half of the DEM's width in view": ("", 0.5),
}
"""The keywords of `explore`, and the share of the DEM's width that is in view."""
_CELL = """import terrain
view = terrain.explore("dem.tif", {keywords})
west, south, east, north = view.bounds
x, y, half = (west + east) / 2, (south + north) / 2, {share} * (east - west) / 2
view.bounds = (x - half, y - half / 4, x + half, y + half / 4)
view"""
_STOPWATCH = """() => {
    window.waits = [];
    let moved = null;
    addEventListener("pointermove", (event) => event.buttons && (moved = event.timeStamp), true);
    addEventListener("terrain-frame", () => requestAnimationFrame(() => {
        if (moved !== null) waits.push(performance.now() - moved);
        moved = null;
    }));
}"""


def waits(page: Page, pans: int) -> list[float]:
    """Milliseconds from each move of the mouse until the frame that answers it is painted."""
    page.locator(".terrain-scale").wait_for()
    page.locator(".terrain-map").hover(position=_GRIP)
    box = page.locator(".terrain-map").bounding_box()
    page.wait_for_timeout(_SETTLING_MILLISECONDS)
    page.evaluate("waits.length = 0")
    page.mouse.down()
    for pan in range(_WARMING_PANS + pans):
        across = _STEP_PIXELS * (1 + pan % 2)
        page.mouse.move(box["x"] + _GRIP["x"] + across, box["y"] + _GRIP["y"] + 2 * pan)
        page.wait_for_function(f"waits.length > {pan}")
    page.mouse.up()
    return page.evaluate("waits")[_WARMING_PANS:]


def rows(folder: Path, side: int, pans: int) -> Iterator[list[str]]:
    write_dem(folder / "dem.tif", side)
    write_notebook(folder / "map.ipynb", "")
    with jupyterlab(folder) as (address, token), browser_page() as page:
        run_notebook(page, address, token, "map.ipynb")
        page.evaluate(_STOPWATCH)
        for name, (keywords, share) in _VIEWS.items():
            run_cell(page, _CELL.format(keywords=keywords, share=share))
            times = waits(page, pans)
            size = page.locator(".terrain-map").evaluate("map => `${map.width} × ${map.height}`")
            yield [name, size, f"{statistics.median(times):.0f}", f"{max(times):.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=4000, help="the DEM's rows and columns")
    parser.add_argument("--pans", type=int, default=20)
    options = parser.parse_args()
    print(f"From a move of the mouse to the new frame: {options.pans} pans over a file of {options.side:,}² pixels.\n")
    with tempfile.TemporaryDirectory() as folder:
        table = list(rows(Path(folder), options.side, options.pans))
    print_table(["View", "Screen pixels", "Median, ms", "Slowest, ms"], table)


if __name__ == "__main__":
    main()
