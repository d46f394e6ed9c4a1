"""Opening a file that may be gzipped."""

import gzip
from io import BufferedIOBase
from pathlib import Path

from emgstream.recordings import limits


def is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def open_bytes(path: Path) -> BufferedIOBase:
    return gzip.open(path) if is_gzip(path) else path.open("rb")


def checked_size(path: Path) -> int:
    """The unpacked size. Gzip's own figure cannot be trusted, so the bytes are counted."""
    size = path.stat().st_size
    limits.check_bytes(size, size)
    if is_gzip(path):
        size = 0
        with path.open("rb") as raw, gzip.open(raw) as file:
            while block := file.read(2**22):
                size += len(block)
                limits.check_bytes(size, raw.tell())
    return size
