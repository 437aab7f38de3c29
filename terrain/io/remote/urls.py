"""Names of files on a server, and what GDAL remembers of them."""

from __future__ import annotations

import ctypes
import re
import uuid
from collections.abc import Iterable

from rasterio.env import get_gdal_config

from terrain.io.gdal.c_api import call, gdal_path
from terrain.io.remote.answers import whole_or_nothing

_SYSTEMS = r"/vsi(?:curl|s3|gs|az|adls|oss|swift|webhdfs)(?:_streaming)?[/?]"
_REMOTE = re.compile(rf"{_SYSTEMS}|\b(?:https?|ftp|s3|gs|az|oss)://")
_ON_THE_SERVER = re.compile(rf'{_SYSTEMS}[^"}}]*')
_WITHIN_AN_ARCHIVE = re.compile(r"(?i)(\.(?:zip|tar|tgz|gz))/.*")
_EXTENSION = re.compile(r"\.\w+(?:\?[^/]*)?$")
_MOST_AUXILIARY_BYTES = 2**23


def is_remote(name: str) -> bool:
    return _REMOTE.search(name) is not None


def forget(names: Iterable[str], *, whole_folders: bool = False) -> None:
    """Have GDAL ask anew for these files and their sidecars. It keeps all answers for good, and failures too."""
    served = set(filter(None, map(_served_file, names)))
    if whole_folders:
        prefixes = {name.rpartition("/")[0] for name in served}
    else:
        prefixes = {_EXTENSION.sub("", name) for name in served}
    for prefix in prefixes:
        call("VSICurlPartialClearCache", prefix)


def fetch_headers(name: str) -> None:
    """Bring into GDAL's cache what rasterio will ask for. It would hold the GIL meanwhile, and so stop every thread."""
    path = gdal_path(name)
    fetch_auxiliary_file(path)
    with whole_or_nothing():
        _open_and_close(path)


def _open_and_close(path: str) -> None:
    dataset = call("GDALOpen", path, 0)
    if not dataset:
        return
    call("GDALGetSpatialRef", dataset)
    if call("GDALGetRasterCount", dataset):
        call("GDALGetMaskFlags", call("GDALGetRasterBand", dataset, 1))
    is_placed = call("GDALGetGeoTransform", dataset, (ctypes.c_double * 6)()) == 0
    driver = call("GDALGetDriverShortName", call("GDALGetDatasetDriver", dataset))
    if driver != b"GTiff" or not is_placed:
        call("CSLDestroy", call("GDALGetFileList", dataset))
    call("GDALClose", dataset)


def fetch_auxiliary_file(path: str) -> None:
    """GDAL reads this sidecar with its messages sent to standard error, so we would not hear of a failure."""
    is_unwanted = get_gdal_config("GDAL_DISABLE_READDIR_ON_OPEN") == "EMPTY_DIR"
    if is_unwanted or "?" in path or not path.startswith("/vsi"):
        return
    content = ctypes.c_void_p()
    with whole_or_nothing():
        call("VSIIngestFile", None, f"{path}.aux.xml", ctypes.byref(content), None, _MOST_AUXILIARY_BYTES)
        call("VSIFree", content)


def version_of(name: str | None) -> str:
    """The server's ETag. Without one nothing tells that a file is unchanged, so each call gives another answer."""
    served = name and _served_file(name)
    headers = served and call("VSIGetFileMetadata", served, "HEADERS", None)
    if not headers:
        return uuid.uuid4().hex
    tag = call("CSLFetchNameValue", headers, "ETag")
    call("CSLDestroy", headers)
    return repr(tag) if tag else uuid.uuid4().hex


def _served_file(name: str) -> str | None:
    """GDAL's name for the file itself, be it an archive or a container of variables."""
    found = _ON_THE_SERVER.search(gdal_path(name))
    return found and _WITHIN_AN_ARCHIVE.sub(r"\1", found[0])
