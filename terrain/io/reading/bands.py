"""Which variable and which band of a file the user means."""

from __future__ import annotations

from numbers import Integral

from rasterio.enums import ColorInterp, MaskFlags
from rasterio.io import DatasetReader

from terrain.errors import InputError
from terrain.io.reading.cf_files import is_no_grid
from terrain.io.reading.colour_codes import WAY_TO_DECODE, is_colour_image

BandChoice = int | str | None

_POSITIONS = {"lon", "lat", "longitude", "latitude"}
_MOST_LISTED = 20


def variables_of(dataset: DatasetReader, path: str) -> dict[str, str]:
    """GDAL's name for each variable of a container, by its short name."""
    names = [name for key, name in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
    if not names:
        raise InputError(f"{path} holds no raster band; give a file of gridded heights.")
    variables = {name.rpartition(":")[2].strip('"/'): name for name in names}
    grids = {short: name for short, name in variables.items() if not holds_positions(short)}
    if dataset.driver == "Zarr":  # Here GDAL lists the axes and the grid mappings too.
        grids = {short: name for short, name in grids.items() if not is_no_grid(dataset.name, short)}
    return grids or variables


def choose_variable(dataset: DatasetReader, path: str, band: BandChoice) -> tuple[str, BandChoice]:
    """The variable to open, and what is left of the choice for its bands."""
    variables = variables_of(dataset, path)
    name, band = choose_among(list(variables), path, band)
    return variables[name], band


def choose_among(names: list[str], path: str, band: BandChoice) -> tuple[str, BandChoice]:
    if isinstance(band, str) and band in names:
        return band, None
    if len(names) == 1:
        return names[0], band
    number = _number(band)
    if number is not None and 1 <= number <= len(names):
        return names[number - 1], None
    problem = f"has {len(names)} variables" if band is None else f"has no variable {band!r}"
    raise InputError(f"{path} {problem}; choose with --band (band=) from: {_listed(names)}.")


def choose_band(dataset: DatasetReader, path: str, band: BandChoice) -> int:
    indexes = list(dataset.indexes)
    if band is None:
        matches = [index for index in indexes if index not in _alpha_bands(dataset)] or indexes
    else:
        matches = [index for index in indexes if band_name(dataset, index) == band]
        matches = matches or [index for index in indexes if index == _number(band)]
    if len(matches) == 1:
        return matches[0]
    problem = f"has {len(matches)} bands" if matches else f"has no band {band!r}"
    way_out = f"choose with --band (band=) from: {_listed([_described(dataset, index) for index in indexes])}"
    if matches and dataset.subdatasets == [] and dataset.name.upper().startswith("NETCDF:"):
        way_out += f", giving {dataset.name} as the file"
    if band is None and is_colour_image(dataset):
        way_out += f"; or, {WAY_TO_DECODE} (src_encoding=)"
    raise InputError(f"{path} {problem}; {way_out}.")


def band_name(dataset: DatasetReader, index: int) -> str | None:
    return dataset.descriptions[index - 1] or dataset.tags(index).get("NETCDF_VARNAME")


def mask_band(dataset: DatasetReader, index: int) -> int | None:
    """The alpha band that masks this one, or 0 for GDAL's mask."""
    flags = set(dataset.mask_flag_enums[index - 1])
    if not flags & {MaskFlags.all_valid, MaskFlags.alpha} and flags != {MaskFlags.nodata}:
        return 0
    # GDAL's own mask ignores an alpha band of floats, and any alpha band beside a no-data value.
    alphas = _alpha_bands(dataset)
    return alphas[0] if alphas and index not in alphas else None


def _alpha_bands(dataset: DatasetReader) -> list[int]:
    return [index for index, colour in enumerate(dataset.colorinterp, 1) if colour == ColorInterp.alpha]


def holds_positions(variable: str) -> bool:
    return variable.endswith(("_bnds", "_bounds")) or variable.lower() in _POSITIONS


def _described(dataset: DatasetReader, index: int) -> str:
    label = band_name(dataset, index) or dataset.colorinterp[index - 1].name
    return str(index) if label in ("gray", "undefined") else f"{index} ({label})"


def _number(band: object) -> int | None:
    if isinstance(band, Integral) or (isinstance(band, str) and band.isdecimal()):
        return int(band)
    return None


def _listed(names: list[str]) -> str:
    shown = ", ".join(" ".join(name.split()) for name in names[:_MOST_LISTED])
    more = len(names) - _MOST_LISTED
    return f"{shown} and {more} more" if more > 0 else shown
