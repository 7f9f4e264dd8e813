"""Data frames that R has saved, as .rds or in a workspace.

`rdata` only parses the file. Its conversion to pandas would drop the attributes that make numbers dates or codes.
"""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from registry_surv.errors import DataError, MachineError, PipelineError
from registry_surv.ingest.file_table import as_labelled, take_labels
from registry_surv.ingest.files import R_WORKSPACE, choose_table, unpacked
from registry_surv.ingest.formats.arrow_columns import plain_column
from registry_surv.ingest.source_file import (
    DATED_IN_UTC,
    ColumnRequest,
    Labels,
    SourceColumn,
    SourceFile,
    check_width,
    parquet_sql,
)
from registry_surv.ingest.text.decoding import ASSUMED_CODE_PAGE
from registry_surv.spec.source import Source

_LATIN1, _UTF8 = 1 << 2, 1 << 3
_PER_DAY = {"secs": 86_400, "mins": 1440, "hours": 24, "days": 1, "weeks": 1 / 7}
_ADVICE = "In R, save one data frame with saveRDS(), or export it with write.csv()."


def read_r(path: Path, source: Source, wanted: ColumnRequest, scratch: Path) -> SourceFile:
    try:
        return _copy(path, source, wanted, scratch)
    except (DataError, PipelineError, MachineError, MemoryError):
        raise
    except Exception as error:  # the parser meets damage with errors of any kind, and they may quote a cell
        if isinstance(error, OSError) and error.errno:
            raise  # the machine is at fault
        raise DataError(
            f"{path.name} cannot be read as a file of R. It is damaged or incomplete, or holds an object of a kind "
            f"that only R can read. {_ADVICE}"
        ) from None


def _copy(path: Path, source: Source, wanted: ColumnRequest, scratch: Path) -> SourceFile:
    parsed, is_workspace = _parse(path)
    part = SourceFile(path.name, "", [], 0)
    reader = _Reader(part, source.encoding, parsed.extra.encoding)
    frame = reader.data_frame(parsed.object, is_workspace, source.db_table, path)
    attributes = reader.named(frame.attributes)
    part.names = [name or "" for name in reader.cells(attributes.get("names"))]
    check_width(len(part.names), path.name)
    row_names = attributes["row.names"].value
    # R stores the row names 1 to n as NA and -n.
    part.rows = abs(int(row_names[1])) if len(row_names) == 2 and row_names[0] is np.ma.masked else len(row_names)
    columns = wanted.among(part.names)
    part.positions = [column.position for column in columns]
    copy = Path(mkdtemp(dir=scratch)) / "rows.parquet"
    values = {f"c{column.position}": reader.column(frame.value[column.position], column) for column in columns}
    pl.DataFrame(values).write_parquet(copy, compression="lz4")
    part.relation = parquet_sql([copy])
    return part


def _parse(path: Path) -> tuple[Any, bool]:
    """The file's objects, and whether it is a workspace."""
    try:
        from rdata.parser import DEFAULT_ALTREP_MAP, parse_data
    except ImportError:
        raise MachineError(
            f"{path.name} was saved by R, and reading it needs the package rdata. Install that with "
            "`pip install rdata`, or export the data frame from R with write.csv()."
        ) from None

    # rdata 1.1 gives a lazy as.character(NA) a value, and drops the end of a falling sequence such as 5:1.
    def deferred_string(state: Any) -> Any:
        info, texts = DEFAULT_ALTREP_MAP[b"deferred_string"](state)
        for at in np.flatnonzero(np.ma.filled(np.isnan(state.value[0].value), True)):
            texts[at].value = None
        return info, texts

    def compact_intseq(state: Any) -> Any:
        info, _ = DEFAULT_ALTREP_MAP[b"compact_intseq"](replace(state, value=[1, 1, 1]))
        length, start, step = map(int, state.value)
        return info, np.arange(start, start + length * step, step, dtype=np.int32)

    mended = {b"deferred_string": deferred_string, b"compact_intseq": compact_intseq}
    makers = {**DEFAULT_ALTREP_MAP, b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"], **mended}
    with unpacked(path) as stream:
        content = stream.read()
    start = mark.end() if (mark := R_WORKSPACE.match(content)) else 0
    with warnings.catch_warnings(action="ignore"):
        return parse_data(content[start:], altrep_constructor_dict=makers, extension=".rds"), start > 0


@dataclass
class _Reader:
    part: SourceFile
    stated_encoding: str | None
    native_encoding: str | None
    """That of the R session which saved the file. Files from before R 3.6 do not record it."""

    def _text(self, char: Any) -> str | None:
        content: bytes | None = char.value
        if content is None or content.isascii():
            return None if content is None else content.decode()
        # R takes latin1 to mean Windows-1252.
        marked = ["utf-8"] if char.info.gp & _UTF8 else ["cp1252", "latin1"] if char.info.gp & _LATIN1 else []
        for encoding in [*marked, *filter(None, [self.stated_encoding or self.native_encoding]), "utf-8"]:
            with suppress(UnicodeError, LookupError):
                return content.decode(encoding)
        if self.stated_encoding:
            raise DataError(f"{self.part.name} holds text that is not {self.stated_encoding}. Correct `encoding`.")
        note = f"{self.part.name} was read as Western European (cp1252). Set `encoding` to confirm or change that."
        self.part.notes += [note] * (note not in self.part.notes)
        return content.decode(ASSUMED_CODE_PAGE, errors="replace")

    def named(self, pairs: Any) -> dict[str, Any]:
        """The members of a pairlist: an object's attributes, or a workspace's objects."""
        found = {}
        while pairs is not None and pairs.info.type.name == "LIST":
            symbol, (member, pairs) = pairs.tag.referenced_object or pairs.tag, pairs.value
            found[self._text(symbol.value) or ""] = member
        return found

    def cells(self, vector: Any) -> pl.Series:
        """A plain vector, with NA as null. An absent attribute is an empty one."""
        if vector is None or vector.info.type.name == "STR":
            return pl.Series(list(map(self._text, vector.value if vector else [])), dtype=pl.String)
        cells = pl.Series(pa.array(np.ma.getdata(vector.value), mask=np.ma.getmaskarray(vector.value)))
        return cells.fill_nan(None) if cells.dtype.is_float() else cells

    def _kind(self, thing: Any) -> str:
        attributes = self.named(thing.attributes)
        classes, is_list = self.cells(attributes.get("class")), thing.info.type.name == "VEC"
        if is_list and "data.frame" in classes:
            return "a data frame"
        if "ratetable" in classes:
            return "a ratetable"
        return "a matrix or an array" if "dim" in attributes else "a list" if is_list else "another kind of object"

    def data_frame(self, content: Any, is_workspace: bool, wanted: str | None, path: Path) -> Any:
        if is_workspace:
            objects = self.named(content)
            if not objects:
                raise DataError(f"{path.name} is an empty workspace of R. {_ADVICE}")
            frames = [name for name, thing in objects.items() if self._kind(thing) == "a data frame"]
            if frames and wanted not in objects:  # R's names may differ only in case, so the very name comes first
                wanted = choose_table(frames, wanted, path, "data frame", "db_table")
            content = objects.get(wanted or "") or next(iter(objects.values()))
        if (kind := self._kind(content)) != "a data frame":
            raise DataError(f"{path.name} holds {kind}, and only a data frame of R can be read. {_ADVICE}")
        return content

    def column(self, vector: Any, column: SourceColumn) -> pl.Series:
        part, attributes = self.part, self.named(vector.attributes)
        classes, where = set(self.cells(attributes.get("class"))), f"{part.name}: column '{column.name}'"
        is_plain = vector.info.type.name in ("LGL", "INT", "REAL", "STR") and len(vector.value) == part.rows
        if not is_plain or "Period" in classes:  # lubridate keeps all but a period's seconds in attributes
            finding = f"{where} is a list, a matrix or another object of R with several values in a row"
            if column.uses - {"any"}:
                raise DataError(f"{finding}. Convert it in R, as with as.Date() or as.numeric().")
            part.notes.append(f"{finding}, and is read as empty.")
            return pl.Series([None] * part.rows, dtype=pl.String)
        if "integer64" in classes:  # bit64 keeps them in the bits of doubles
            whole = vector.value.view(np.int64)
            return pl.Series(pa.array(whole, mask=whole == np.iinfo(np.int64).min))
        cells = self.cells(vector)
        if "factor" in classes:
            levels = self.cells(attributes["levels"])
            part.record_type(column.position, False, levels.drop_nulls().to_list() if "ordered" in classes else None)
            return levels.gather(cells.cast(pl.UInt32) - 1)
        if "Date" in classes:
            return cells.cast(pl.Float64).floor().cast(pl.Int32, strict=False).cast(pl.Date)
        if "POSIXct" in classes:
            return self._dates(cells, next(iter(self.cells(attributes.get("tzone"))), None), where)
        if classes & {"difftime", "Duration", "Interval"}:
            part.durations.add(column.position)
            return cells.cast(pl.Float64) / _PER_DAY[next(iter(self.cells(attributes.get("units"))), "secs")]
        return self._labelled(cells, attributes, column) if classes & {"haven_labelled", "labelled"} else cells

    def _dates(self, seconds: pl.Series, zone: str | None, where: str) -> pl.Series:
        whole = seconds.cast(pl.Float64).floor().cast(pl.Int64, strict=False)
        if not zone and (whole % 86_400 >= 3600).any():
            self.part.notes.append(f"{where} {DATED_IN_UTC}")
        moments = whole.to_arrow().cast(pa.timestamp("s", zone or None))
        return plain_column(moments, pa.field("", moments.type), where).values

    def _labelled(self, cells: pl.Series, attributes: dict[str, Any], column: SourceColumn) -> pl.Series:
        """A column of haven's, which keeps the labels and the declared missing values of SPSS, Stata and SAS."""
        labels: Labels = {}
        if coded := attributes.get("labels"):
            codes, names = self.cells(coded).to_list(), self.cells(self.named(coded.attributes).get("names"))
            if coded.info.type.name == "REAL":  # the letter of Stata's .a is in the fifth byte of its NA
                tags = (coded.value.view(np.int64) >> 32 & 0xFF).tolist()
                codes = [chr(tag) if code is None and tag else code for code, tag in zip(codes, tags, strict=True)]
            labels = {code: name for code, name in zip(codes, names, strict=True) if name}
        ranges = [(code, code) for code in self.cells(attributes.get("na_values")).drop_nulls()]
        ranges += [tuple(self.cells(attributes["na_range"]))] if "na_range" in attributes else []
        for low, high in ranges:
            cells = cells.set(cells.is_between(pl.lit(low), pl.lit(high)).fill_null(False), None)
        replacing = take_labels(self.part, column, labels, ranges, is_text=cells.dtype == pl.String)
        return as_labelled(cells, replacing) if replacing else cells
