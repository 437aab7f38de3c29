"""What to tell somebody who types one of GDAL's names for a method or a map."""

_LEAVE_OUT = "leave the option out"
_SMOOTH = f"the default surface takes its place, so {_LEAVE_OUT}"
_MEANS = f"coarser pixels are means already, so {_LEAVE_OUT}"
_NO_SURFACE = "there is none like it, since every height is read from a surface; for categories, keep to GDAL"

_METHODS = {
    **dict.fromkeys(("cubic", "bicubic", "cubicspline", "lanczos", "invdist", "invdistnn"), _SMOOTH),
    **dict.fromkeys(("average", "gauss"), _MEANS),
    **dict.fromkeys(("near", "nearest", "nearestneighbour", "nearestneighbor", "mode"), _NO_SURFACE),
    **dict.fromkeys(("min", "max", "med", "q1", "q3", "sum", "rms"), "there is none like it: coarser pixels are means"),
    "bilinear": 'the nearest to it is --element linear (element="linear")',
    "horn": 'on a raster, give --gradients horn (gradients="horn")',
    "zevenbergenthorne": 'on a raster, give --gradients zevenbergen-thorne (gradients="zevenbergen-thorne")',
}
_MAPS = {
    "colorrelief": "it is a picture, so use terrain color-relief (terrain.color_relief)",
    **dict.fromkeys(("contour", "contours"), "they are lines, so use terrain contour (terrain.contours)"),
}
_BY_OPTION = {
    "element": _METHODS,
    "gradient": _METHODS,
    "adjuster": _METHODS,
    "algorithm": _METHODS,
    "attribute": _MAPS,
}


def advice_on(what: str, name: str) -> str | None:
    """`what` is the option, as in 'gradient estimator on points'."""
    return _BY_OPTION.get(what.partition(" ")[0], {}).get(bare(name))


def bare(name: str) -> str:
    """So that CubicSpline, cubic_spline and cubic-spline are one."""
    return "".join(filter(str.isalnum, name.lower()))
