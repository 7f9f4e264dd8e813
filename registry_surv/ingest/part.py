"""What every reader hands back: one file as something that DuckDB can select from."""

import csv
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import mkdtemp

from registry_surv.errors import DataError
from registry_surv.ingest.files import is_gzipped, path_sql
from registry_surv.ingest.text import MAX_LINE_LENGTH, Row
from registry_surv.sql import Database, identifier, literal

MAX_COLUMNS = 2000
CELLS_PER_BATCH = 5_000_000

Labels = dict[int | float | str, str]


@dataclass
class Lines:
    """Where rows are in their file. From row `starts[i]` on, a row's line is its index plus `shifts[i]`."""

    starts: Sequence[int] = (0,)
    shifts: Sequence[int] = (1,)


@dataclass
class Part:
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
    unchecked: bool = False
    """Whether the file is only presumed to be clean text, with one row on every line."""

    def stored_columns(self, db: Database) -> dict[int, tuple[str, str]]:
        """By its position in the file, the quoted name and the DuckDB type of each column of `relation`."""
        described = db.execute(f"DESCRIBE SELECT * FROM {self.relation}").fetchall()
        positions = range(len(self.names)) if self.positions is None else self.positions
        return {at: (identifier(row[0]), row[1]) for at, row in zip(positions, described, strict=True)}

    def add_meaning(self, position: int, is_duration: bool, order: list[str] | None) -> None:
        """Record what a column's type says. A file that is read in batches says it for each."""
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


def spool(rows: Iterable[Row], names: list[str], name: str, scratch: Path) -> Part:
    """Stream rows of text to a clean scratch file. Short rows are padded, and `names` may grow meanwhile."""
    check_width(len(names), name)
    path = Path(mkdtemp(dir=scratch)) / "rows.csv"
    starts, shifts = array("q"), array("q")
    count, shift = 0, None
    with path.open("w", encoding="utf-8", errors="replace", newline="") as stream:
        write = csv.writer(stream, lineterminator="\n").writerow
        for line, cells in rows:
            if line - count != shift:
                shift = line - count
                starts.append(count)
                shifts.append(shift)
            joined = ",".join(cells)
            if '"' in joined or joined.count(",") >= len(cells) or not joined.isprintable() or not joined:
                write([" ".join(cell.splitlines()) for cell in cells] or [""])
            else:
                stream.write(joined + "\n")
            count += 1
    return Part(name, csv_sql(path, len(names), pad=True), names, count, Lines(starts, shifts))
