"""What each shared keyword means. The functions' docstrings and the commands' help are both made from this table."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, get_args

from terrain import choices
from terrain.model import defaults


class Description(NamedTuple):
    text: str
    names: tuple[str, ...] = ()
    default: str | float | None = None
    in_python: str = ""
    """What only a function takes."""

    def worded(self, spell: Callable[[str | float], str]) -> str:
        """With its names and its default, each as `spell` writes it."""
        sentences = [self.text]
        if self.names:
            sentences.append(f"One of {', '.join(map(spell, self.names))}.")
        if self.default is not None:
            sentences.append(f"Default: {spell(self.default)}.")
        return " ".join(sentences)


_TARGET = {
    "resolution": Description("The size of a pixel, in the units of the result's CRS: one number, or x and y."),
    "scale": Description("4 gives 4 times the rows and the columns, and 0.5 gives half."),
    "shape": Description("The result's rows and columns."),
    "like": Description("A raster whose grid and CRS the result takes.", in_python="A path, DataArray or GeoBox."),
    "bounds": Description("The result's west, south, east and north limits, in its CRS."),
    "crs": Description("The result's CRS: a code such as EPSG:32633, WKT, or utm for the zone of the DEM's centre."),
    "align": Description(
        "Puts the pixels' edges on multiples of their size. With no new size or CRS, keeps the source's own pixels."
    ),
    "bounds_crs": Description("The CRS of the bounds, if it is not the result's, and of a mask that states none."),
    "mask": Description(
        "Polygons. Pixels whose centres lie outside them are void, and they give the default bounds.",
        in_python="A vector file, a GeoDataFrame, or a geometry in the source's CRS.",
    ),
}
_SURFACE = {
    "element": Description(
        "The surface between the pixels' centres. Our sibson is a smooth cubic, not natural neighbours.",
        get_args(choices.ElementName),
        defaults.ELEMENT,
    ),
    "gradients": Description(
        "How the slope at each height is estimated. guarded does not ring at walls; learned is the most accurate.",
        get_args(choices.GradientName),
        defaults.GRADIENTS,
        in_python="A `GradientEstimator` of your own works too.",
    ),
    "adjuster": Description(
        "Limits the gradients, against overshoot. There is none by default.",
        get_args(choices.AdjusterName),
        in_python="An `Adjuster` of your own works too.",
    ),
    "support": Description(
        "Whether a pixel is the height at its centre, or the mean over its square.",
        get_args(choices.Support),
        defaults.SUPPORT,
    ),
    "smooth": Description("Smooths the heights first, with a Gaussian whose sigma is this many source pixels."),
    "fill": Description("Fills the voids that are up to this many source pixels across, before the fit."),
    "max_size": Description("Voids with more rows or columns than this stay void.", default=defaults.MAX_SIZE),
    "rounded_to": Description("The step that the heights were rounded to, in their own unit. Undoes the terraces."),
}
_GROUND = {
    "z_unit": Description("The unit of the heights, such as m, ft or us-ft, if the source states none or a wrong one."),
    "distances": Description(
        "Whether to measure in true metres at each pixel, or in map units as they are, as gdaldem does.",
        get_args(choices.Distances),
        defaults.DISTANCES,
    ),
    "north": Description("The north that directions start from.", get_args(choices.North), defaults.NORTH),
}
_ATTRIBUTES = {
    "attributes": Description("What to compute.", get_args(choices.AttributeName)),
    "units": Description("The unit of slope.", get_args(choices.SlopeUnits), defaults.SLOPE_UNITS),
    "kind": Description("The kind of curvature.", get_args(choices.CurvatureKind), defaults.CURVATURE),
    "azimuth": Description("The direction of the sun, in degrees clockwise from north.", default=defaults.AZIMUTH),
    "altitude": Description("The height of the sun, in degrees.", default=defaults.ALTITUDE),
    "exaggeration": Description("Multiplies the heights for shading.", default=defaults.EXAGGERATION),
    "multidirectional": Description("Blends the light of four suns, from south-west to north."),
    "combined": Description("Shades only the ground that is both steep and turned from the sun."),
    "igor": Description("Igor Brejc's soft shading, to lay under other maps. The sun's altitude plays no part."),
    "trigonometric": Description("Measures aspect anticlockwise from east."),
    "zero_for_flat": Description("Gives level ground an aspect of 0, in place of no data."),
    "radius": Description(
        "How many of the result's pixels the window of TPI and roughness reaches on each side.", default=defaults.RADIUS
    ),
    "algorithm": Description(
        "Whose TRI: the root of the summed squares of the differences, or their mean size.",
        get_args(choices.TriAlgorithm),
        defaults.TRI_ALGORITHM,
    ),
}
_COLOURS = {
    "colors": Description(
        "The name of a matplotlib colour map, or a colour file as gdaldem takes. By default, what suits the attribute.",
        in_python="A `Colormap` works too.",
    ),
    "shade": Description("Blends the colours with the hillshade."),
    "attribute": Description("What to colour, such as slope. By default, the source's own values."),
    "vmin": Description("The value of the first colour, or of 0% in a colour file. By default it suits the values."),
    "vmax": Description("The value of the last colour, or of 100%."),
    "match": Description(
        "How a value finds its colour among the entries of a colour file.",
        get_args(choices.ColourMatch),
        defaults.COLOUR_MATCH,
    ),
}
_CONTOURS = {
    "interval": Description("The step between levels, in the heights' unit. By default, a round one for about 20."),
    "levels": Description("The heights of the lines, in place of an interval."),
    "base": Description("A height from which the intervals are counted.", default=0),
}
_DRAWING = {
    "cmap": Description("A matplotlib colour map. By default, one that suits the map."),
    "vmin": Description("The value at the bottom of the colour bar. By default, it fits what is drawn."),
    "vmax": Description("The value at the top of the colour bar."),
    "contours": Description("Draws labelled contours of the heights: True, or their interval, or a list of levels."),
    "overlays": Description(
        "Points, lines or polygons to draw on top.",
        in_python="A file, a GeoDataFrame, a geometry, what `read_points` returns, (x, y) pairs, or a list of these. "
        "What states no CRS is in the DEM's.",
    ),
}
_READING = {
    "source": Description("A path, a DataArray or a fitted surface. A dask array in gives dask arrays out."),
    "band": Description("A file's band: a number from 1, or the name of a band or variable. Needed if it has several."),
    "src_crs": Description("A file's CRS, if it states none or a wrong one."),
    "src_nodata": Description("The stored value that means no data, if a file states none or a wrong one."),
    "src_encoding": Description("How the colours of a picture stand for heights.", ("terrain-rgb", "terrarium")),
}
_WRITING = {
    "overwrite": Description("Replaces the output if it exists."),
    "driver": Description("GDAL's short name for the format, such as COG. By default the extension chooses it."),
    "dtype": Description("The type to store, such as int16. Values are rounded and saturate; none becomes no data."),
    "nodata": Description("The value to store in voids. A real value that equals it is moved by the least step."),
    "threads": Description("How many threads work. By default, as many as this process may use."),
}
DESCRIPTIONS = _TARGET | _SURFACE | _GROUND | _ATTRIBUTES | _COLOURS | _CONTOURS | _DRAWING | _READING | _WRITING

ON_POINTS = {
    "element": Description(
        "The surface between the points.", get_args(choices.PointElementName), defaults.POINT_ELEMENT
    ),
    "gradients": Description(
        "How the slope at each point is estimated. Naming it sets the surface free, unless an adjuster is named too.",
        get_args(choices.PointGradientName),
        defaults.POINT_GRADIENTS,
        in_python="An object with a method `estimate_points` works too, and so do known arrays (dzdx, dzdy) per map "
        "unit, which z_xx, z_xy and z_yy may follow.",
    ),
    "adjuster": Description(
        "bounded keeps every triangle within the heights of its corners and their neighbours, and none leaves the "
        "surface free. auto is bounded, unless gradients or another element is named.",
        ("auto", *get_args(choices.PointAdjusterName), "none"),
        "auto",
        in_python="None is none. An object with a method `adjust_points` works too.",
    ),
    "max_edge": Description("Leaves triangles with a longer side void. In map units, or metres for points in degrees."),
    "classes": Description("The LAS classes to keep; 2 is the ground. All by default."),
    "decimal": Description("The decimal mark, a point or a comma, for a file in which 1,234 could be either number."),
    "encoding": Description("The text's code page, such as cp1250, if it is neither Unicode nor Windows-1252."),
}
"""Keywords that only points have, or that mean something else for them."""
