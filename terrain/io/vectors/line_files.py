"""Writes contour lines to a vector file as they come, and all or nothing."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np
from pyproj import CRS

from terrain.errors import OptionError, OutputError, warn
from terrain.grid.crs import horizontal, with_datum_shift
from terrain.grid.globe import globe_of
from terrain.grid.units import stated_unit
from terrain.io.vectors.plain_names import readable_as, writable_as
from terrain.io.vectors.vector_files import import_pyogrio
from terrain.io.writing.atomic import PathLike, probe_disk, replacing
from terrain.io.writing.folders import JOB_TAG
from terrain.io.writing.raster_writer import Destination
from terrain.model.contour import Contour, LineLayer
from terrain.process import muted

Batch = tuple[list[float], list[bytes]]
"""Levels and geometries."""

_LAYER = "contour"
_BYTES_AT_ONCE = 8 * 2**20
_LINES_AT_ONCE = 100_000
_LINES_COPIED_AT_ONCE = 256
_SHAPEFILE = "ESRI Shapefile"
_DRIVERS = {"": "GPKG", ".json": "GeoJSON", ".kml": "KML"}
_EXTENSIONS = {_SHAPEFILE: "shp", "FlatGeobuf": "fgb", "GeoJSONSeq": "geojsonl", "LIBKML": "kml", "MapInfo File": "tab"}
_WITHOUT_FIELDS = {"DXF", "DGN"}
"""In these, the level can only be the height of the vertices."""
_ON_THE_GLOBE = {"KML", "LIBKML", "GPX"}
"""Their heights are metres."""
_SHAPEFILE_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")
_LAYER_OPTIONS = {"CSV": {"GEOMETRY": "AS_WKT"}}


def choose_line_driver(path: PathLike, driver: str | None) -> str:
    """GDAL's name for the format that was asked for, or that the extension implies."""
    pyogrio = import_pyogrio()
    if driver is not None:
        known = {name.lower(): name for name in pyogrio.list_drivers(write=True)}
        if driver.lower() not in known:
            raise OptionError(f"Lines cannot be written as {driver!r}; give a driver such as GPKG or GeoJSON.")
        return known[driver.lower()]
    try:
        return _DRIVERS.get(Path(path).suffix.lower()) or pyogrio.detect_write_driver(os.fspath(path).lower())
    except ValueError as error:
        raise OptionError(
            f"No format for lines has the extension of {path}; use .gpkg, .shp or .geojson, or give --driver."
        ) from error


def extension_for_lines(driver: str | None) -> str:
    name = choose_line_driver("", driver)
    return _EXTENSIONS.get(name, name.lower())


def job_of_lines(path: PathLike) -> str | None:
    """The digest in a finished file of a folder. Only a GeoPackage can hold one."""
    pyogrio = import_pyogrio()
    if not os.path.isfile(path) or Path(path).suffix != ".gpkg":
        return None
    try:
        with readable_as(os.fspath(path)) as name:
            tags = pyogrio.read_info(name)["layer_metadata"] or {}
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
        return None
    return tags.get(JOB_TAG)


def write_lines(lines: Iterable[Contour], layer: LineLayer, to: Destination, has_z: bool = False) -> None:
    """Few formats can be added to cheaply, so all others are copied from a GeoPackage."""
    pyogrio = import_pyogrio()
    driver = choose_line_driver(to.path, to.driver)
    z_factor = 1.0 if has_z or driver in _WITHOUT_FIELDS else None
    given = {str(name).upper(): value for name, value in (to.creation_options or {}).items()}
    options = _LAYER_OPTIONS.get(driver, {}) | given
    stale = [Path(to.path).with_suffix(suffix) for suffix in _SHAPEFILE_SIDECARS if driver == _SHAPEFILE]
    if driver == "GeoJSON":
        layer = layer._replace(crs=_crs_for_geojson(layer.crs, to.path))
    if driver in _ON_THE_GLOBE:
        if layer.crs is None or globe_of(layer.crs) is None:
            raise OptionError(f"{driver} holds only longitudes and latitudes; give the source's CRS with --src-crs.")
        layer = layer._replace(crs=with_datum_shift(layer.crs))
        unit = stated_unit(layer.tags.get("z_unit"))
        z_factor = z_factor and ((unit and unit.metres) or 1.0)
    with replacing(to.path, overwrite=to.overwrite, inputs=to.inputs, stale=stale) as place, writable_as(place) as made:
        try:
            _write(_batches(lines, z_factor), layer, made, z_factor is not None, driver, options)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            probe_disk(made.parent)
            reason = str(error).replace(str(made), os.fspath(to.path)).rstrip(".")
            raise OutputError(f"Cannot write {to.path} as {driver}: {reason}; check the disk, or try .gpkg.") from error
        except ValueError as error:
            if not str(error).startswith("unrecognized option"):
                raise
            name = str(error).rpartition("option ")[2].partition(" ")[0]
            raise OptionError(f"{driver} has no creation option {name}; leave it out.") from error


def _write(
    batches: Iterable[Batch], layer: LineLayer, path: Path, has_z: bool, driver: str, options: Mapping[str, object]
) -> None:
    """GDAL's writers of text do not notice a failed write. So the disk is probed, before any room is freed."""
    if driver == "GPKG":
        _write_package(batches, layer, path, has_z, options)
        about = import_pyogrio().read_info(path)
        if about["features"] and "SPATIAL_INDEX" not in options and not about["capabilities"]["fast_spatial_filter"]:
            raise import_pyogrio().errors.DataLayerError("its index could not be written")
        return
    package = path.with_name(f"{path.stem}-whole.gpkg")
    _write_package(batches, layer, package, has_z, {"SPATIAL_INDEX": "NO"})
    _copy(package, layer, path, driver, options)
    probe_disk(path.parent)
    package.unlink()


def _crs_for_geojson(crs: CRS | None, path: PathLike) -> CRS | None:
    """It names a CRS by its code alone, and readers take one with no name for longitude and latitude."""
    code = crs and horizontal(crs).to_epsg()
    if code:
        return CRS(code)
    if crs is not None:
        warn(f"GeoJSON cannot state the CRS of {path}, which has no EPSG code; give --crs EPSG:4326, or write a .gpkg.")
    return None


def _write_package(
    batches: Iterable[Batch], layer: LineLayer, path: Path, has_z: bool, options: Mapping[str, object]
) -> None:
    pyogrio = import_pyogrio()
    manner = {"layer_metadata": dict(layer.tags), **options}
    for levels, geometries in batches:
        with _without_a_crs_too():
            pyogrio.raw.write(
                os.fspath(path),
                np.array(geometries, object),
                [np.array(levels, float)],
                [layer.column],
                layer=_LAYER,
                driver="GPKG",
                geometry_type="LineString Z" if has_z else "LineString",
                crs=layer.crs and layer.crs.to_wkt(),
                **manner,
            )
        manner = {"append": True}


def _batches(lines: Iterable[Contour], z_factor: float | None) -> Iterator[Batch]:
    """At least one, so that a file with no lines is made too. `z_factor` turns a level into a third coordinate."""
    levels: list[float] = []
    geometries: list[bytes] = []
    size = 0
    for line in lines:
        if size > _BYTES_AT_ONCE or len(levels) == _LINES_AT_ONCE:
            yield levels, geometries
            levels.clear()
            geometries.clear()
            size = 0
        levels.append(line.level)
        geometries.append(line.as_wkb(None if z_factor is None else z_factor * line.level))
        size += len(line.vertices)
    yield levels, geometries


def _copy(package: Path, layer: LineLayer, path: Path, driver: str, options: Mapping[str, object]) -> None:
    pyogrio = import_pyogrio()
    columns: list[str] | None = [] if driver in _WITHOUT_FIELDS else None
    reading = pyogrio.open_arrow(package, columns=columns, batch_size=_LINES_COPIED_AT_ONCE, use_pyarrow=False)
    with reading as (about, stream), _without_a_crs_too():
        pyogrio.write_arrow(
            stream,
            os.fspath(path),
            driver=driver,
            geometry_name=about["geometry_name"],
            geometry_type=about["geometry_type"],
            crs=layer.crs and layer.crs.to_wkt(),
            **options,
        )


def _without_a_crs_too() -> AbstractContextManager[None]:
    """pyogrio warns of lines with no CRS, which is right for a DEM that has none."""
    return muted(UserWarning)
