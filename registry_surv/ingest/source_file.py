"""What every reader is given and returns: the columns to read, and the file as something DuckDB can select from."""

import csv
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import mkdtemp
from typing import Literal
from unicodedata import normalize

from registry_surv.codes import code_key
from registry_surv.errors import DataError
from registry_surv.ingest.files import is_gzipped, path_sql
from registry_surv.ingest.text.decoding import MAX_LINE_LENGTH, Row
from registry_surv.spec.names import simplified
from registry_surv.sql import Database, identifier, literal

Use = Literal["any", "id", "date", "number", "time", "age", "year", "death"]
"""`time` is follow-up in the pipeline's unit, and `year` is calendar time."""
MEASURES: frozenset[Use] = frozenset({"time", "age", "year"})
"""The uses in which a number is a quantity, and cannot be a code."""

MAX_COLUMNS = 2000
CELLS_PER_BATCH = 5_000_000
LINES_SHOWN = 3
"""Of the rows that a message is about."""

DATED_IN_UTC = (
    "holds moments without the time zone that they were recorded in. "
    "They were dated in UTC, which may be a day off. Save them as dates."
)

Labels = dict[int | float | str, str]


@dataclass(frozen=True)
class DeclaredMissing:
    """The codes that a file declares to mean a missing value in a column. Their cells are read as missing."""

    keys: frozenset[float | str] = frozenset()
    """The `code_key` of each single code, and of each such code's value label."""
    ranges: tuple[tuple[float, float], ...] = ()

    def __contains__(self, code: object) -> bool:
        key = code_key(code)
        return key in self.keys or (isinstance(key, float) and any(low <= key <= high for low, high in self.ranges))


@dataclass(frozen=True)
class SourceColumn:
    position: int
    header: str
    name: str
    """The header, or its alias; unique within the file."""
    uses: frozenset[Use]


@dataclass(frozen=True)
class ColumnRequest:
    uses: Mapping[str, frozenset[Use]] | None = None
    """By `simplified` name. None asks for every column."""
    days_per_unit: float = 1.0
    """The length of the unit that a `time` is in."""
    days_per_year: float = 365.25
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)
    also: Callable[[str], bool] | None = None
    """Picks further columns by their names."""

    def every_column(self, names: Sequence[str]) -> list[SourceColumn]:
        """All of a file's columns. Those that are not requested have no uses."""
        headers = [" ".join(normalize("NFC", name).replace("\0", "").split()) for name in names]
        pairs = zip(headers, _unique_names(headers, self.aliases), strict=True)
        return [SourceColumn(at, header, name, self._uses_of(header, name)) for at, (header, name) in enumerate(pairs)]

    def among(self, names: Sequence[str]) -> list[SourceColumn]:
        """The columns to read. There is always one, to count the rows by."""
        columns = self.every_column(names)
        return [column for column in columns if column.uses] or columns[:1]

    def _uses_of(self, *names: str) -> frozenset[Use]:
        if self.uses is None or (self.also and self.also(names[-1]) and not self._stated(names)):
            return frozenset({"any"})
        return self._stated(names)

    def _stated(self, names: Sequence[str]) -> frozenset[Use]:
        return frozenset(use for name in names for use in (self.uses or {}).get(simplified(name), ()))


EVERY_COLUMN = ColumnRequest()


def _unique_names(headers: list[str], aliases: Mapping[str, Sequence[str]]) -> list[str]:
    """Names that differ by more than letter case. A column called rowid would hide the order of the rows."""
    wanted = [header or f"column_{position}" for position, header in enumerate(headers, start=1)]
    present = [simplified(header) for header in headers]
    for alias, choices in aliases.items():
        found = [present.index(simplified(choice)) for choice in choices if simplified(choice) in present]
        if found and simplified(alias) not in present:
            wanted[found[0]] = alias
    names, taken = [], {"rowid"}
    for name in wanted:
        unique, copy = name, 1
        while unique.casefold() in taken:
            copy += 1
            unique = f"{name}_{copy}"
        taken.add(unique.casefold())
        names.append(unique)
    return names


@dataclass
class Lines:
    """Where rows are in their file. From row `starts[i]` on, a row's line is its index plus `shifts[i]`."""

    starts: Sequence[int] = (0,)
    shifts: Sequence[int] = (1,)


@dataclass
class SourceFile:
    name: str
    """The file's name, for messages."""
    relation: str
    """SQL that can follow FROM, with one column for each of `names`, or of `positions`, in order."""
    names: list[str]
    """Of all the file's columns."""
    rows: int
    lines: Lines = field(default_factory=Lines)
    positions: list[int] | None = None
    """The columns that `relation` has, if the reader left out those that are not wanted."""
    labels: dict[int, Labels] = field(default_factory=dict)
    """Value labels, by the column's position."""
    declared_missing: dict[int, DeclaredMissing] = field(default_factory=dict)
    """By the column's position."""
    orders: dict[int, list[str]] = field(default_factory=dict)
    """The levels of ordered categories, by the column's position."""
    durations: set[int] = field(default_factory=set)
    """The positions of the columns that hold lengths of time. `relation` gives them in days."""
    counts_from_1904: bool = False
    """Whether Excel's day numbers start in 1904."""
    omits_empty_columns: bool = False
    notes: list[str] = field(default_factory=list)
    companions: list[Path] = field(default_factory=list)
    """Other files that were read to make sense of this one."""
    points_may_group: bool = False
    """Whether the format leaves it open that 1.234 means 1234."""
    may_hold_errors: bool = True
    """False if the reader saw no #, with which a spreadsheet's error values start. That spares a search for them."""
    presumed_clean: bool = False
    """Whether the file is only presumed to be clean text, with one row on every line."""

    def stored_columns(self, db: Database) -> dict[int, tuple[str, str]]:
        """By its position in the file, the quoted name and the DuckDB type of each column of `relation`."""
        described = db.execute(f"DESCRIBE SELECT * FROM {self.relation}").fetchall()
        positions = range(len(self.names)) if self.positions is None else self.positions
        return {at: (identifier(row[0]), row[1]) for at, row in zip(positions, described, strict=True)}

    def record_type(self, position: int, is_duration: bool, order: list[str] | None) -> None:
        """Record that a column holds durations or ordered categories. Orders from several batches are joined."""
        if is_duration:
            self.durations.add(position)
        if order:
            self.orders[position] = list(dict.fromkeys([*self.orders.get(position, []), *order]))


def check_width(width: int, name: str) -> None:
    if width > MAX_COLUMNS:
        raise DataError(f"{name} has {width:,} columns, and the limit is {MAX_COLUMNS:,}. Export only those you need.")


def csv_sql(path: Path, width: int, *, delimiter: str = ",", skip: int = 0, pad: bool = False) -> str:
    """UTF-8 text as columns of text. DuckDB's own types would round 1.5 to 2 and read 01-02-03 as a date."""
    columns = ", ".join(f"'c{index}': 'VARCHAR'" for index in range(width))
    return (
        f"read_csv({path_sql(path)}, auto_detect = false, header = false, skip = {skip}, columns = {{{columns}}}, "
        f"""delim = {literal(delimiter)}, quote = '"', escape = '"', null_padding = {pad}, """
        f"compression = '{'gzip' if is_gzipped(path) else 'none'}', hive_partitioning = false, "
        f"max_line_size = {MAX_LINE_LENGTH * (4 if pad else 1)})"
    )


def parquet_sql(paths: Sequence[Path]) -> str:
    return f"read_parquet([{', '.join(map(path_sql, paths))}], hive_partitioning = false)"


def spool(rows: Iterable[Row], names: list[str], name: str, scratch: Path) -> SourceFile:
    """Stream rows of text to a clean scratch file. Short rows are padded, and `names` may grow meanwhile."""
    check_width(len(names), name)
    path = Path(mkdtemp(dir=scratch)) / "rows.csv"
    starts, shifts = array("q"), array("q")
    count, shift, has_hash = 0, None, False
    with path.open("w", encoding="utf-8", errors="replace", newline="") as stream:
        write = csv.writer(stream, lineterminator="\n").writerow
        for line, cells in rows:
            if line - count != shift:
                shift = line - count
                starts.append(count)
                shifts.append(shift)
            joined = ",".join(cells)
            has_hash = has_hash or "#" in joined
            if '"' in joined or joined.count(",") >= len(cells) or not joined.isprintable() or not joined:
                write([" ".join(cell.splitlines()) for cell in cells] or [""])
            else:
                stream.write(joined + "\n")
            count += 1
    relation = csv_sql(path, len(names), pad=True)
    return SourceFile(name, relation, names, count, Lines(starts, shifts), may_hold_errors=has_hash)
