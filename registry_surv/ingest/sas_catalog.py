"""Value labels from a SAS format catalogue."""

import re
import struct
from pathlib import Path

import pyreadstat

from registry_surv.errors import DataError
from registry_surv.ingest.part import Labels

# ReadStat refuses catalogues that SAS 8 wrote on Windows. Their numeric formats are laid out thus, as seen in a
# catalogue whose labels are known from its Stata twin: the name, a count, that many ranges, that many labels.
_FORMAT = re.compile(rb"([A-Z_][A-Z0-9_ ]{7})\0\0.{20}(.{4})\2.{60}(?=\x04\0\x28\0\0\0)", re.DOTALL)
_RANGE = struct.Struct("<6s4xI8s8s16x")
_LABEL = struct.Struct("<HIHH")


def read_catalog(path: Path, encoding: str | None) -> dict[str, Labels]:
    """Labels by code, by `format_name`."""
    formats: dict[str, Labels]
    try:
        _, meta = pyreadstat.read_sas7bcat(str(path), output_format="dict", encoding=encoding)
        formats = {format_name(name): dict(labels.items()) for name, labels in meta.value_labels.items()}
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError):
        formats = version_8_formats(path.read_bytes(), encoding or "cp1252")
    if not formats:
        raise DataError(f"{path.name} holds no value labels that can be read. Write it again with PROC FORMAT.")
    return formats


def format_name(written: str) -> str:
    """Without the width and the dot that a column, or a catalogue, may write after it."""
    return written.rstrip("0123456789.").upper()


def version_8_formats(content: bytes, encoding: str) -> dict[str, Labels]:
    """The formats that are whole and in one piece. Ranges of several values are left out."""
    formats = {}
    for found in _FORMAT.finditer(content):
        try:
            labels = _labels(content, found.end(), int.from_bytes(found[2], "little"), encoding)
        except (struct.error, ValueError, IndexError):
            continue
        formats[found[1].decode().strip()] = labels
    return formats


def _labels(content: bytes, at: int, count: int, encoding: str) -> Labels:
    ranges, texts = [], []
    for _ in range(count):
        tag, index, low, high = _RANGE.unpack_from(content, at)
        if tag != b"\x04\0\x28\0\0\0":
            raise ValueError("not a range")
        ranges.append((index, low, high))
        at += _RANGE.size
    for _ in range(count):
        tag, size, _, length = _LABEL.unpack_from(content, at)
        if tag != 5:
            raise ValueError("not a label")
        texts.append(content[at + _LABEL.size : at + _LABEL.size + length].decode(encoding))
        at += 6 + size
    # Codes are stored to sort as bytes: with the sign bit set when they are zero or more.
    return {-struct.unpack(">d", low)[0] + 0.0: texts[i] for i, low, high in ranges if low == high and low[0] & 0x80}
