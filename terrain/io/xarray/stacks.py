"""Arrays with more dimensions than rows and columns, such as time, taken a layer at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from itertools import chain, product

import numpy as np
import xarray as xr

from terrain.errors import InputError
from terrain.io.reading.formats.terrain_rgb import WAY_TO_DECODE
from terrain.io.xarray.coordinates import spatial_dims
from terrain.limits import require_memory
from terrain.model.quantity import ELEVATION


def is_stack(data: xr.DataArray) -> bool:
    return data.ndim > 2 and any(length != 1 for length in _further_sizes(data).values())


def layers_of(stack: xr.DataArray) -> Iterator[xr.DataArray]:
    """In the order of the further dimensions, of which the last changes fastest."""
    sizes = _further_sizes(stack)
    for dim, length in sizes.items():
        if length == 0:
            raise InputError(f"The array has no layer along {dim!r}; check how it was selected.")
    for index in np.ndindex(*sizes.values()):
        yield stack.isel(dict(zip(sizes, index, strict=True)))


def places_of(stack: xr.DataArray) -> Iterator[dict[str, object]]:
    """Each layer's coordinates along the further dimensions, in the order of `layers_of`."""
    axes = {str(dim): stack[dim].values for dim in _further_sizes(stack)}
    for place in product(*axes.values()):
        yield dict(zip(axes, place, strict=True))


def as_bands(data: xr.DataArray) -> list[xr.DataArray]:
    """The layers of a stack, with names such as 'slope time=2020-06-01'. Any other array is one band."""
    if not is_stack(data):
        return [data]
    name = ELEVATION if data.name is None else data.name
    labelled = data.assign_attrs({"long_name": str(name), **data.attrs})
    labelled.encoding = data.encoding
    layers = zip(layers_of(labelled), _layer_names(data), strict=True)
    return [layer.rename(f"{name} {place}") for layer, place in layers]


def _layer_names(stack: xr.DataArray) -> list[str]:
    labels = [[f"{dim}={label}" for label in _labels(stack[dim].values)] for dim in _further_sizes(stack)]
    indices = np.ndindex(*map(len, labels))
    return [" ".join(along[place] for along, place in zip(labels, index, strict=True)) for index in indices]


def refuse_colours(stack: xr.DataArray) -> None:
    if has_colour_bands(stack):
        raise InputError(f"The array is a colour image; choose a band, or give its file and, {WAY_TO_DECODE}.")


def has_colour_bands(data: xr.DataArray) -> bool:
    return data.dtype == np.uint8 and _further_sizes(data) in ({"band": 3}, {"band": 4})


def map_layers(stack: xr.DataArray, make: Callable[[xr.DataArray], xr.Dataset]) -> xr.Dataset:
    """The maps of all layers, with the stack's further dimensions and their coordinates in front."""
    sizes = _further_sizes(stack)
    made = map(make, layers_of(stack))
    first = next(made)
    join = _joined_lazily if first.chunks else _joined
    arrays = join(first, made, tuple(sizes.values()))
    variables = {
        name: xr.Variable((*sizes, *layer.dims), arrays[name], layer.attrs, layer.encoding)
        for name, layer in first.items()
    }
    kept = {name: axis.variable for name, axis in stack.coords.items() if axis.dims and set(axis.dims) <= set(sizes)}
    kept |= {name: axis.chunk(1) for name, axis in kept.items() if axis.chunks}  # As the result's layers are.
    indexes = {name: index for name, index in stack.xindexes.items() if name in kept}
    return xr.Dataset(variables, first.coords, first.attrs).assign_coords(xr.Coordinates(kept, indexes))


def _further_sizes(data: xr.DataArray) -> dict[Hashable, int]:
    on_grid = spatial_dims(data)
    return {dim: length for dim, length in data.sizes.items() if dim not in on_grid}


def _labels(values: np.ndarray) -> list[str]:
    if values.dtype.kind == "M":
        return np.datetime_as_string(values, unit="auto").tolist()
    return [str(value) for value in values]


def _joined(first: xr.Dataset, others: Iterator[xr.Dataset], shape: tuple[int, ...]) -> dict[Hashable, np.ndarray]:
    """Each layer is dropped once it is copied, so the result is not held twice."""
    count = math.prod(shape)
    needed = count * sum(layer.nbytes for layer in first.values())
    require_memory(needed, f"The result of {count:,} layers", "chunk the stack, to work lazily")
    arrays = {name: np.empty((*shape, *layer.shape), layer.dtype) for name, layer in first.items()}
    for index, maps in zip(np.ndindex(*shape), chain([first], others), strict=True):
        for name, array in arrays.items():
            array[index] = maps[name].values
    return arrays


def _joined_lazily(
    first: xr.Dataset, others: Iterator[xr.Dataset], shape: tuple[int, ...]
) -> dict[Hashable, np.ndarray]:
    import dask.array as da

    layers = [first, *others]
    arrays = {}
    for name in first:
        parts = [maps[name].data for maps in layers]
        for length in reversed(shape):
            parts = [da.stack(parts[start : start + length]) for start in range(0, len(parts), length)]
        (arrays[name],) = parts
    return arrays
