"""Learns from GDAL's messages how a server answered.

GDAL takes a failed request for the end of a file, or for a file that is not there. So it reads zeros from a raw grid
and goes on without a sidecar, and only its debugging messages tell.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rasterio.env import get_gdal_config
from rasterio.errors import RasterioIOError

from terrain.io.gdal.messages import complaints
from terrain.io.gdal.settings import configured

NO_ANSWER = 0
WORTH_WAITING = {NO_ANSWER, 408, 429, *range(500, 600)}

_DOWNLOAD = re.compile(r"Downloading (\d.*)")
_DOWNLOAD_STATUS = re.compile(r"Got response_code=(\d+)")
_BROKEN_OFF = re.compile(r"DownloadRegion\(.*msg=")
_OTHER_STATUS = re.compile(r"(?:HTTP response code(?: on \S+)?: |failed with response_code=)(\d+)")
_PAST_THE_END = 416


class LostRequestError(RasterioIOError):
    def __str__(self) -> str:
        return "a request to the server failed"


@contextmanager
def whole_or_nothing() -> Iterator[None]:
    """Fail if a request in this block did."""
    is_debugging = get_gdal_config("CPL_DEBUG") is True
    with configured({} if is_debugging else {"CPL_DEBUG": "VSICURL S3 GS AZURE"}), complaints() as said:
        yield
    if lost_requests(said.everything):
        raise LostRequestError


def lost_requests(lines: Sequence[str]) -> list[int]:
    """The status of each request that has failed for good. To be told that a file is not there is no failure."""
    lost = [status for status in map(status_in, lines) if status is not None and status in WORTH_WAITING]
    downloads: dict[str, int] = {}
    part = ""
    for line in lines:
        if found := _DOWNLOAD.search(line):
            part = found[1]
            downloads.pop(part, None)
        elif found := _DOWNLOAD_STATUS.search(line):
            downloads.setdefault(part, int(found[1]))
        elif _BROKEN_OFF.search(line) and downloads.get(part, 0) < 300:
            downloads[part] = NO_ANSWER
    return lost + [status for status in downloads.values() if not 200 <= status < 300 and status != _PAST_THE_END]


def status_in(line: str) -> int | None:
    """What an error or a warning gives as the last answer to a request."""
    if "CURL error" in line:
        return NO_ANSWER
    found = _OTHER_STATUS.search(line)
    return int(found[1]) if found else None
