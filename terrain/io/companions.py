"""Tells the heights of a product from the masks, counts, errors and previews that are shipped beside them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from terrain.io.file_kinds import bare_name

_OF_HEIGHTS = {"dem", "dsm", "dtm", "elv", "elev", "elevation"}
_BY_PRODUCT = {
    "Copernicus and TanDEM-X": "edm flm hem wbm acm amp am2 com cov lsm wam ql abs",
    "ALOS World 3D": "msk stk hdr lst qai",
    "ASTER and NASADEM": "num swb",
    "ArcticDEM and REMA": "count countmt mad mindate maxdate datamask bitmask matchtag ortho browse shade",
    "GEBCO and ETOPO": "tid sid",
    "any": "mask hillshade preview thumb thumbnail quicklook uncertainty intensity",
}
_OF_COMPANIONS = {word for words in _BY_PRODUCT.values() for word in words.split()}


def without_companions(names: Sequence[str]) -> list[str]:
    """Leave out N35E138_MSK.tif if N35E138_DSM.tif is there. A word alone condemns no file."""
    words = {name: re.split(r"[\W_]+", bare_name(name).lower()) for name in names}
    suspects = {name for name in names if not _OF_COMPANIONS.isdisjoint(words[name])}
    with_heights = {_tile_named_by(words[name]) for name in names if name not in suspects}
    return [name for name in names if name not in suspects or _tile_named_by(words[name]) not in with_heights]


def _tile_named_by(words: Sequence[str]) -> tuple[str, ...]:
    return tuple(word for word in words if word not in _OF_HEIGHTS and word not in _OF_COMPANIONS)
