"""Writes bands to a raster file, a window at a time, and all or nothing."""

from __future__ import annotations

import os
import shutil
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import DTypeLike
from rasterio.io import DatasetWriter

from terrain.errors import OptionError, OutputError, TooLargeError, format_bytes, warn
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.io.gdal.datasets import GDAL_ERRORS, environment, open_dataset, root_cause
from terrain.io.gdal.messages import catching_libtiff, complaints, listening
from terrain.io.gdal.settings import configured
from terrain.io.reading.file_raster import files_of
from terrain.io.tiff.block_sink import BlockSink, Pixels
from terrain.io.tiff.packing import packing_for
from terrain.io.writing import formats
from terrain.io.writing.atomic import PathLike, check_output, names_of, probe_disk, replacing
from terrain.io.writing.encoding import Account, Encoded, Encoding, Packed, packed, warn_of_losses
from terrain.model.band import COLOURS, Band
from terrain.records import record

_LIKELY_COMPRESSION = 4
_EVEN_ENOUGH = 0.005
"""In pixels. Coordinates that were rounded to a few decimals are even in all but name."""
_SIDECARS = {".prj", ".hdr", ".stx", ".tfw", ".tifw", ".wld", ".pgw", ".jgw", ".aux", ".rrd"}
# On closing, GDAL would fill every tile not yet written, which holds up a cancelled run. These options stop that,
# and still write the void tiles of a finished one, as readers other than GDAL need.
_QUICK_TO_ABANDON = {"SPARSE_OK": "YES", "@WRITE_EMPTY_TILES_SYNCHRONOUSLY": "YES"}


@record
class Destination:
    """Where and how to write."""

    path: PathLike
    overwrite: bool = False
    driver: str | None = None
    dtype: DTypeLike | None = None
    creation_options: Mapping[str, object] | None = None
    inputs: Iterable[PathLike] = ()
    threads: int = 1
    nodata: float | None = None


class RasterWriter:
    """An open GeoTIFF that any thread may write to."""

    def __init__(
        self, dataset: DatasetWriter, sink: BlockSink | None, bands: Sequence[Band], encoding: Encoding, shown: str
    ) -> None:
        """With a sink, GDAL's dataset gets only the tags."""
        self.encoding = encoding
        self.packing = sink.packing if sink else None
        self.block_shape: tuple[int, int] = dataset.block_shapes[0]
        self.closing_work = sink.closing_work if sink else 0
        self.advance: Callable[[int], None] = lambda _: None
        """It is told of that work, in pixels, as it is done."""
        self._bands = bands
        self._dataset = dataset
        self._sink = sink
        self._shown = shown
        self._lock = threading.Lock()
        self._accounts: dict[Window, Account] = {}

    def write(self, window: Window, pixels: Encoded | Packed) -> None:
        """Each window is of whole blocks, and is written once."""
        pixels = packed(self.packing, window, pixels)
        self._accounts[window] = pixels.account
        if isinstance(pixels, Packed):
            cast(BlockSink, self._sink).append(pixels.tiles)
            return
        with self._checked():
            self._dataset.write(pixels.stack, window=((window.top, window.bottom), (window.left, window.right)))

    def finish(self, threads: int, *, with_statistics: bool) -> None:
        account = Account.joined([self._accounts[window] for window in sorted(self._accounts)])
        with self._checked():
            if with_statistics:
                for index, statistics in enumerate(account.statistics, 1):
                    self._dataset.update_tags(index, **statistics.tags(self._dataset.height * self._dataset.width))
            self._dataset.close()
        if self._sink is not None:
            self._sink.finish(threads, self.advance)
        probe_disk(Path(self._dataset.name).parent)
        if account.moved and self.encoding.is_nodata_chosen:
            warn(
                f"{self._shown}: the no-data value {self.encoding.nodata:.10g} is the real value of {account.moved:,} "
                "of the pixels, which are stored one step off it; to keep them exact, choose another."
            )
        for band, losses, stored in zip(self._bands, account.losses, account.statistics, strict=False):
            warn_of_losses(losses, stored, band, self.encoding.dtype, self._shown)

    def abandon(self) -> None:
        with self._lock, complaints():
            self._dataset.close()
        if self._sink is not None:
            with suppress(OSError):
                self._sink.close()

    @contextmanager
    def _checked(self) -> Iterator[None]:
        """rasterio raises nothing for tiles that other threads compressed, nor for what is written on closing."""
        with self._lock, environment(), complaints() as said:
            try:
                yield
            except GDAL_ERRORS as error:
                said.errors.append(root_cause(error))
        if said.errors:
            probe_disk(Path(self._dataset.name).parent)
            raise OutputError(f"Cannot write {self._shown}: {said.errors[0]}; check the disk and the options.")


@contextmanager
def writing(
    to: Destination, grid: Grid, bands: Sequence[Band], tags: Mapping[str, str], *, georeferenced: bool = True
) -> Iterator[RasterWriter]:
    """Check all that can be checked, yield a writer, and put the finished file in place."""
    inputs = tuple(to.inputs)
    target = check_output(to.path, overwrite=to.overwrite, inputs=inputs)
    shown = os.fspath(to.path)
    driver = formats.choose_driver(to.path, to.driver)
    encoding = Encoding.of(bands, to.dtype, to.nodata, allow_nan=driver in formats.NAN_DRIVERS)
    formats.check_type(driver, encoding, bands)
    options = formats.options_for(driver, encoding, bands, to.creation_options, to.threads)
    _require_even(grid)
    layout = formats.tiff_layout(bands)
    packing, tiff_options = packing_for(driver, options, encoding.dtype, layout) or (None, options)
    is_converted = packing is None and driver != "GTiff"
    _require_space(target, grid, len(bands) * encoding.dtype.itemsize, driver, options, is_converted)
    stale = [sidecar for name in names_of(to.path) for sidecar in _sidecars_of(name)]
    with replacing(to.path, overwrite=to.overwrite, inputs=inputs, stale=stale) as made:
        tiff = made.with_name(f"{made.stem[:50]}-whole.tif") if is_converted else made
        with environment(), catching_libtiff, listening:
            dataset = _create(tiff, grid, len(bands), encoding, layout if is_converted else tiff_options, georeferenced)
            pixels = Pixels(grid.shape, len(bands), encoding.dtype, encoding.nodata, has_alpha=tuple(bands) == COLOURS)
            sink = packing and BlockSink(tiff, packing, pixels, may_be_big=tiff_options["BIGTIFF"] != "NO")
            writer = RasterWriter(dataset, sink, bands, encoding, shown)
            try:
                _describe(dataset, bands, tags)
                yield writer
                writer.finish(to.threads, with_statistics=formats.is_exact(driver, options))
            finally:
                writer.abandon()
        if is_converted:
            from terrain.io.writing.convert import convert

            try:
                convert(tiff, made, driver, options, shown)
            finally:
                probe_disk(made.parent)
            for name in (tiff, Path(f"{tiff}.aux.xml")):
                name.unlink(missing_ok=True)


def _sidecars_of(path: Path) -> list[Path]:
    if not os.path.exists(path):
        return []
    with configured({"GDAL_PAM_ENABLED": "NO"}):  # Merely to open a GeoPackage would make GDAL write beside it.
        files = map(Path, files_of(path))
    return [file for file in files if file.suffix.lower() in _SIDECARS and file.with_suffix("") == path.with_suffix("")]


def _require_even(grid: Grid) -> None:
    transform = grid.transform
    axes = [(grid.uneven_x, transform.c, transform.a), (grid.uneven_y, transform.f, transform.e)]
    for centres, edge, step in axes:
        if not centres:
            continue
        positions = (np.array(centres) - edge) / step - 0.5
        drift = np.abs(positions - np.arange(len(centres))).max()
        if drift > _EVEN_ENOUGH:
            raise OutputError(
                "A raster file needs evenly spaced coordinates, and these are uneven; "
                "resample to a resolution first, or use to_netcdf."
            )


def _require_space(
    target: Path, grid: Grid, pixel_bytes: int, driver: str, options: dict[str, str], is_converted: bool
) -> None:
    rows, columns = grid.shape
    raw = rows * columns * pixel_bytes
    needed = raw
    if options.get("COMPRESS", "NONE").upper() != "NONE":
        needed = raw // _LIKELY_COMPRESSION
    if driver == "COG":
        needed += raw + raw // 3 if is_converted else needed // 3  # With its overviews.
    elif is_converted:
        needed += raw
    elif options.get("SPARSE_OK", "NO").upper() in ("YES", "TRUE", "ON"):
        needed = raw // 10_000
    free = shutil.disk_usage(target.parent).free
    if needed > free or max(grid.shape) >= 2**31:
        raise TooLargeError(
            f"The output would be {rows:,} × {columns:,} pixels, {format_bytes(raw)} before compression, and the disk "
            f"has {format_bytes(free)} free; choose a coarser resolution, smaller bounds or another disk."
        )


def _create(
    path: Path, grid: Grid, count: int, encoding: Encoding, options: dict[str, str], placed: bool
) -> DatasetWriter:
    if "SPARSE_OK" not in options:
        options = options | _QUICK_TO_ABANDON
    try:
        with complaints() as said:
            dataset = open_dataset(
                path,
                "w",
                driver="GTiff",
                height=grid.shape[0],
                width=grid.shape[1],
                count=count,
                dtype=encoding.dtype,
                nodata=encoding.declared_nodata,
                transform=grid.transform if placed else None,
                crs=grid.crs.to_wkt() if grid.crs else None,
                **options,
            )
    except (*GDAL_ERRORS, ValueError) as error:
        probe_disk(path.parent)
        raise OptionError(f"GDAL cannot create the file: {root_cause(error)}; check the creation options.") from error
    for line in said.warnings:
        warn(f"GDAL says: {line}")
    return dataset


def _describe(dataset: DatasetWriter, bands: Sequence[Band], tags: Mapping[str, str]) -> None:
    for key, value in tags.items():
        if key in ("bidx", "ns"):  # rasterio takes tags as keywords, beside these two of its own.
            key += "_"
        dataset.update_tags(**{key: value})
    for index, band in enumerate(bands, 1):
        dataset.set_band_description(index, band.name)
        dataset.set_band_unit(index, band.units)
        dataset.update_tags(index, **band.attrs)
