"""Word and Excel files are zip files of XML parts."""

import io
import zipfile
from collections.abc import Callable
from datetime import datetime

NO_TIME = datetime(2000, 1, 1)
"""The date of every file and part, so that the same run gives the same bytes."""


def repacked(file: io.BytesIO, edit: Callable[[str, bytes], bytes] = lambda _name, part: part) -> bytes:
    """The file without the time at which it was made, and with each part as `edit` returns it."""
    packed = io.BytesIO()
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            entry = zipfile.ZipInfo(name, NO_TIME.timetuple()[:6])
            new.writestr(entry, edit(name, old.read(name)), zipfile.ZIP_DEFLATED, compresslevel=4)
    return packed.getvalue()
