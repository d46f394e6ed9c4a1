"""Which reader a file goes to."""

from pathlib import Path

from emgstream.recordings import native
from emgstream.recordings.contents import Contents, Unreadable
from emgstream.recordings.options import ReadOptions
from emgstream.storage import DAMAGE


def read_file(path: Path, options: ReadOptions) -> Contents:
    path.stat()
    try:
        return native.read(path, options)
    except DAMAGE as error:
        raise Unreadable("it is damaged. Copy or export it again.") from error
