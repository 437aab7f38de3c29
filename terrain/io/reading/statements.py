"""What a file says of one band's numbers."""

from __future__ import annotations

from rasterio.io import DatasetReader

from terrain.io.reading.bands import band_name
from terrain.model.meaning import Meaning


def band_meaning(dataset: DatasetReader, index: int) -> Meaning:
    labels = dataset.tags(index)
    if unit := dataset.units[index - 1]:
        labels["units"] = unit
    return Meaning.stated_by(band_name(dataset, index), labels)
