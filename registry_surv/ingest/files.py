"""Finding input files, telling their formats apart and opening them."""

import bz2
import glob
import gzip
import lzma
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, Literal, cast
from unicodedata import normalize

from registry_surv.disk import cannot, is_full, patiently
from registry_surv.errors import DataError, PipelineError, did_you_mean, suggest
from registry_surv.sql import literal

Format = Literal["text", "parquet", "stata", "sas", "spss", "workbook", "duckdb", "sqlite", "xml", "r"]

SAS_TRANSPORT = b"HEADER RECORD*******LIB"
R_WORKSPACE = re.compile(rb"RD[ABX][23]\r?\n")
_R_OBJECT = re.compile(rb"X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n(\d{6}\r?\n){2}")
_GZIP = b"\x1f\x8b"
_BZIP2, _XZ, _ZSTD = re.compile(rb"BZh\d1AY&SY"), b"\xfd7zXZ\0", b"\x28\xb5\x2f\xfd"
_SIGNATURES: list[tuple[int, bytes, Format]] = [
    (0, b"PAR1", "parquet"),
    (0, b"<stata_dta>", "stata"),
    (12, b"\xc2\xea\x81\x60", "sas"),
    (0, SAS_TRANSPORT, "sas"),
    (0, b"$FL2", "spss"),
    (0, b"$FL3", "spss"),
    (0, b"SQLite format 3\0", "sqlite"),
    (0, b"PK\x03\x04", "workbook"),
    (0, b"\xd0\xcf\x11\xe0", "workbook"),
]
_CPORT = (b"**COMPRESSED**", b"LIB CONTROL ")
_SUFFIXES: dict[str, Format] = {".dta": "stata", ".sas7bdat": "sas", ".sav": "spss", ".parquet": "parquet"}


def find_files(paths: Sequence[Path]) -> list[Path]:
    """The files that the paths and globs name, each glob's in order of name."""
    files = [file for path in paths for file in _matches(path)]
    if not files:
        raise PipelineError("There is no file to read. Give `path`.")
    seen: set[Path] = set()
    for file in files:
        if file.resolve() in seen:
            raise PipelineError(f"`path` names {file.name} twice, which would count its rows twice.")
        seen.add(file.resolve())
    # A SEER*Stat dictionary stands for the file beside it, so a glob that finds both must not read the rows twice.
    texts = [file.parent / file.name.removesuffix(".gz") for file in files]
    stems = {file.with_suffix("") for file in texts if file.suffix.lower() in (".txt", ".csv", "")}
    return [file for file in files if file.suffix.lower() != ".dic" or file.with_suffix("") not in stems]


def _matches(path: Path) -> list[Path]:
    try:
        if path.is_file():
            return [path]
        if path.is_dir():
            raise PipelineError(f"{path} is a folder. Name a file, or several with a glob such as {path.name}/*.csv.")
        # Only the part that does not exist is a pattern, so a folder may have brackets in its name.
        folder = next(parent for parent in path.absolute().parents if parent.is_dir())
        pattern = str(path.absolute().relative_to(folder))
        found = {file for form in {pattern, normalize("NFD", pattern)} for file in folder.glob(form)}  # as from a Mac
        files = sorted(file for file in found if file.is_file() and not file.name.startswith(("~$", ".")))
        neighbours = [file.name for file in folder.iterdir()] if folder == path.parent and not files else []
    except (OSError, ValueError, StopIteration):
        raise PipelineError(f"{path} cannot be opened. Check `path`.") from None
    if not files:
        raise PipelineError(f"There is no file {path}. {did_you_mean(path.name, neighbours) or 'Check `path`.'}")
    return files


@contextmanager
def open_bytes(path: Path) -> Iterator[BinaryIO]:
    """The bytes of a file, unpacked if it is gzipped."""
    try:
        with gzip.open(path) if is_gzipped(path) else path.open("rb") as stream:
            yield cast(BinaryIO, stream)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise DataError(f"{path.name} is a damaged or incomplete gzip file. Copy or pack it again.") from None
    except OSError as error:
        if is_full(error):
            raise  # of the copy that the caller is writing
        raise cannot("read", error, path) from None


@contextmanager
def unpacked(path: Path) -> Iterator[BinaryIO]:
    """As `open_bytes`, with the further compressions that R uses."""
    with open_bytes(path) as stream:
        head = stream.read(10)
        stream.seek(0)
        try:
            if head.startswith(_ZSTD):
                import pyarrow as pa

                yield pa.CompressedInputStream(stream, "zstd")
            elif _BZIP2.match(head) or head.startswith(_XZ):
                with lzma.open(stream) if head.startswith(_XZ) else bz2.open(stream) as inner:
                    yield cast(BinaryIO, inner)
            else:
                yield stream
        except (EOFError, OSError, lzma.LZMAError) as error:
            if getattr(error, "errno", None):
                raise  # the machine is at fault
            raise DataError(f"{path.name} is a damaged or incomplete compressed file. Copy it again.") from None


def is_gzipped(path: Path) -> bool:
    with patiently(lambda: path.open("rb"), path) as stream:
        return stream.read(2) == _GZIP


def format_of(path: Path) -> Format:
    """The format by the file's first bytes, since exports are often misnamed."""
    with open_bytes(path) as stream:
        head = stream.read(512)
    if not head:
        raise DataError(f"{path.name} is empty.")
    with unpacked(path) as stream:
        if R_WORKSPACE.match(inner := stream.read(32)) or _R_OBJECT.match(inner):
            return "r"
    if head.startswith(_CPORT):
        raise DataError(
            f"{path.name} was written by PROC CPORT, which only SAS can read. Restore it with PROC CIMPORT, and "
            "save it as .sas7bdat, or as a transport file with the XPORT engine or %loc2xpt."
        )
    found = next((name for at, mark, name in _SIGNATURES if head.startswith(mark, at)), None)
    if head.startswith(b"DUCK", 8) and b"\0" in head:
        found = "duckdb"
    if found and is_gzipped(path):
        raise DataError(f"{path.name} is a gzipped {found} file. Unpack it first: only text and XML may be gzipped.")
    opening = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if not found and opening.startswith((b"<?xml", b"<!", b"<NaaccrData")):
        found = "xml"
    return found or _SUFFIXES.get(path.suffix.lower(), "text")


def path_sql(path: Path) -> str:
    """A path for DuckDB's readers, which would take brackets and stars in it for a glob."""
    return literal(glob.escape(str(path.absolute())))


def choose_table(names: Sequence[str], wanted: str | None, path: Path, noun: str, key: str) -> str:
    """The table, data set or sheet that the pipeline names under `key`, or else the file's only one."""
    if wanted is None:
        if len(names) > 1:
            raise PipelineError(f"{path.name} has several {noun}s: {', '.join(names[:30])}. Name one in `{key}`.")
        return names[0]
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    raise PipelineError(f"{path.name} has no {noun} '{wanted}'. {suggest(wanted, names)}")
