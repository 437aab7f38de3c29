"""Runs a job into files: one check of the output, and one way to resume."""

from __future__ import annotations

import os
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from terrain.engine.into_files import OutputFile
from terrain.engine.runner import Progress, Workers
from terrain.errors import OptionError
from terrain.io.file_kinds import RASTERS
from terrain.io.listing import entries_of, is_paths
from terrain.io.writing.atomic import check_output
from terrain.io.writing.folders import named_after, prepare_folder, refuse_inputs, warn_of_other_jobs
from terrain.io.writing.raster_writer import Destination
from terrain.jobs.folders import destination, is_earlier_output, is_folder, job_digests
from terrain.jobs.products import Maps, MapsOfPoints, Picture, Product
from terrain.jobs.rasters import mask_of_filled, open_tiles
from terrain.jobs.sources import Source, TileSource, open_rasters
from terrain.model.quantity import ELEVATION
from terrain.options.commands import Command
from terrain.options.groups import Options
from terrain.options.keywords import Filling, Fit, Format, Running, Selection


def run_job(command: Command, source: object, target: str, options: Options, progress: Progress | None) -> list[Path]:
    """Returns the files of the result, with those that an earlier run had finished."""
    jobs = [_Job(product, source, place) for product, place in _products(command, target, options)]
    return [path for job in jobs for path in job.run(progress)]


def _products(command: Command, target: str, options: Options) -> list[tuple[Product, str]]:
    """Each with the place that it goes to."""
    attributes = options[Selection].attributes or command.attributes
    match command.name:
        case "contour":
            from terrain.jobs.lines import Lines

            return [(Lines(options), target)]
        case "color-relief":
            return [(Picture(ELEVATION, options), target)]
        case "curvature":
            return [(Maps(f"{options[Selection].kind}_curvature", options), target)]
        case "grid":
            return [(MapsOfPoints(attributes, options), target)]
        case "fill":
            return _heights_and_mask(target, options.replace(Fit(fill=options[Filling].max_size)))
    return [(Maps(attributes, options), target)]


def _heights_and_mask(target: str, options: Options) -> list[tuple[Product, str]]:
    products: list[tuple[Product, str]] = [(Maps(ELEVATION, options), target)]
    mask = options[Filling].filled
    if mask is None:
        return products
    if os.path.realpath(mask) == os.path.realpath(target):
        raise OptionError("The mask and the heights would go to one place; give --filled (filled=) another name.")
    return [*products, (Maps(ELEVATION, options.replace(Format(dtype="uint8")), mask_of_filled), os.fspath(mask))]


class _Job:
    """Making one checks the output. Writing checks it again, but only after a long fit or survey."""

    def __init__(self, product: Product, source: object, target: str) -> None:
        self._product = product
        self._source = source
        self._target = target
        self._names = entries_of(source, RASTERS) if is_paths(source) else []
        self._is_folder = is_folder(target, self._names)
        self._to = destination(target, self._names, product.options)
        if not self._is_folder:
            check_output(target, overwrite=self._to.overwrite, inputs=self._to.inputs)
        elif not self._names or "-" in self._names:
            what = "Standard input" if self._names else "Data in memory"
            raise OptionError(f"{what} has no name to give a file in a folder; give the name of a file to write.")
        self._extension = product.extension("" if self._is_folder else target)

    def run(self, progress: Progress | None) -> list[Path]:
        product = self._product
        scheduler = product.options[Running].scheduler
        address = scheduler if isinstance(scheduler, str | None) else scheduler.scheduler.address
        workers = Workers(self._to.threads, address)
        with closing(product.open(self._source, self._open_rasters)) as source:
            to = replace(self._to, inputs=(*self._to.inputs, *source.files))
            if self._is_folder:
                return self._write_folder(source, to, workers, progress)
            product.write_whole(source, to, workers, progress)
        return [Path(self._target).expanduser()]

    def _open_rasters(self, source: object) -> Source:
        options = self._product.options
        fitting = self._product.fitting
        if not self._is_folder:
            return open_rasters(source, options, fitting)
        tiles = open_tiles(source, options, is_earlier_output(self._names, self._target))
        return TileSource(tiles, lambda raster: fitting(raster, options[Fit]))

    def _write_folder(self, source: Source, to: Destination, workers: Workers, progress: Progress | None) -> list[Path]:
        """Write the files that an earlier run of the same job has not finished."""
        product = self._product
        paths = named_after(self._target, source.names, self._extension)
        refuse_inputs(paths, to.inputs)
        jobs = {}
        unfinished = []
        for work, plan, shares, identify in product.divisions(source):
            digest_of = job_digests(product.options, plan)
            for number, window, grid in shares:
                job = jobs[number] = digest_of(grid, identify(window))
                if product.job_of(paths[number]) != job:
                    unfinished.append((work, OutputFile(window, grid, replace(to, path=paths[number], inputs=()), job)))
        prepare_folder(self._target, [os.fspath(file.to.path) for _, file in unfinished], to.overwrite)
        if unfinished:
            product.write_shares(unfinished, workers, progress)
        written = [paths[number] for number in sorted(jobs)]
        warn_of_other_jobs(self._target, written, jobs.values(), product.job_of)
        return [Path(path) for path in written]
