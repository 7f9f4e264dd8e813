"""Whether a workbook counts its days from 1904, as Excel for the Mac long did. The reader of cells does not say."""

import re
import struct
import zipfile
import zlib
from contextlib import suppress
from io import BytesIO
from itertools import islice

_MOST_BYTES = 1 << 20
_MARKS = {
    "xl/workbook.xml": rb"""<(\w+:)?workbookPr\b[^>]*\bdate1904\s*=\s*["'](1|true)["']""",
    "content.xml": rb"""<table:null-date\b[^>]*date-value\s*=\s*["']1904-01-01""",
}
_XLS_START = re.compile(rb"\x09\x08[\x08\x10]\x00\x00[\x05\x06]\x05\x00")
_XLS_DATE_MODE, _XLS_END = 0x22, 0x0A
_XLSB, _XLSB_PROPERTIES = "xl/workbook.bin", 153


def counts_from_1904(content: bytes) -> bool:
    if not content.startswith(b"PK"):
        return _xls_flag(content)
    with suppress(zipfile.BadZipFile, zlib.error), zipfile.ZipFile(BytesIO(content)) as archive:
        for name in set(archive.namelist()) & {_XLSB, *_MARKS}:
            with archive.open(name) as stream:
                head = stream.read(_MOST_BYTES)
            return _xlsb_flag(head) if name == _XLSB else re.search(_MARKS[name], head) is not None
    return False


def _xls_flag(content: bytes) -> bool:
    """The Date1904 record, among the first records of the workbook's stream."""
    at = found.start() if (found := _XLS_START.search(content)) else len(content)
    while at + 6 <= len(content):
        kind, size, value = struct.unpack_from("<HHH", content, at)
        if kind in (_XLS_DATE_MODE, _XLS_END):
            return bool(kind == _XLS_DATE_MODE and value == 1)
        at += 4 + size
    return False


def _xlsb_flag(content: bytes) -> bool:
    """The lowest bit of the BrtWbProp record. A record's kind and size have seven bits in each byte."""
    stream = iter(content)

    def number() -> int:
        total = 0
        for place, byte in enumerate(stream):
            total |= (byte & 0x7F) << 7 * place
            if byte < 0x80 or place == 3:
                break
        return total

    while kind := number():
        body = bytes(islice(stream, number()))
        if kind == _XLSB_PROPERTIES:
            return bool(body and body[0] & 1)
    return False
