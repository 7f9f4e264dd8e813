"""Stage a long table, one row for each sex, period and age band, under the names that the checks use."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from registry_surv.errors import DataError, PipelineError, suggest
from registry_surv.ingest.popmort.labels import (
    Span,
    as_bands,
    check_letter_m,
    coded_in,
    named_in,
    read_ages,
    read_period,
)
from registry_surv.ingest.popmort.words import STANDARD_WORDS, Words
from registry_surv.ingest.raw_table import RawTable
from registry_surv.spec.names import simplified
from registry_surv.spec.popmort import QUANTITIES, Popmort, Quantity
from registry_surv.spec.source import Sex, sex_mapping
from registry_surv.sql import Database, identifier, literal

# No life table has more ages or periods. Further labels count as unreadable, which keeps the SQL small.
_MOST_LABELS = 1000
# The death rate of the oldest lies in this range on one scale only.
_RATE_OF_THE_OLDEST = "0.02 AND 6"


@dataclass(frozen=True)
class LongTable:
    raw: RawTable
    spec: Popmort
    sex: Sex | None = None
    """The sex of every row, where the pipeline file gives it."""
    origin: Literal["long", "national", "wide"] = "long"
    """The shape of the files. Unless they are long, each row has its `place`; a national table has qx and rate."""
    read_from: tuple[Path, ...] = ()
    """The files, unless they are long."""
    headings: tuple[str, ...] = ()
    """The labels of a wide table's values."""
    rate_headings: tuple[str, ...] = ()
    """The labels of the death rates that a wide table has beside its probabilities."""

    @cached_property
    def words(self) -> Words:
        return Words(self.spec.words) if self.spec.words else STANDARD_WORDS

    @property
    def stated_scale(self) -> int | None:
        """The scale that the heading of the values states."""
        return self.words.scale_in(self.headings or [self.needed_column(self.quantity)])

    @property
    def files(self) -> list[Path]:
        return list(self.read_from or self.raw.files)

    def column(self, role: str) -> str | None:
        """The column named for a role, or else the one that has the role's name."""
        if named := getattr(self.spec.columns, role):
            return self.raw.find(named)
        return self.raw.find(role) if self.raw.matches(role) else None

    def needed_column(self, role: str, otherwise: str = "") -> str:
        if (name := self.column(role)) is None:
            raise PipelineError(
                f"The population table has no column '{role}'. Name it in popmort.columns.{role}{otherwise}. "
                + suggest(role, self.raw.columns)
            )
        return name

    @property
    def quantity(self) -> Quantity:
        named = [quantity for quantity in QUANTITIES if getattr(self.spec.columns, quantity)]
        possible = [self.spec.quantity] if self.spec.quantity else QUANTITIES
        if not (found := named or [quantity for quantity in possible if self.column(quantity)]):
            raise UnknownQuantityError(
                "Say what the population table holds: in popmort.columns, name the column of prob (the probability "
                "of surviving the year), qx (of dying in it) or rate (deaths per person-year). "
                f"Its columns are {', '.join(list(self.raw.columns)[:30])}."
            )
        return found[0]


def match_columns(spec: Popmort) -> list[str]:
    """The staged names of the `match` columns, which cannot clash with the others."""
    return [f"match_{position}" for position in range(len(spec.match))]


def staged_sql(db: Database, table: LongTable, rows_before: int) -> str:
    """A query for the selected rows, with each role parsed and, as `<role>_source`, as it was written."""
    raw, spec = table.raw, table.spec
    selected = f"{identifier(raw.name)} WHERE {_selection(db, table)}"
    sex = _sex(db, table)
    if not table.sex:
        selected += f" AND {sex['sex']} IS DISTINCT FROM 'both'"
        if not db.execute(f"SELECT 1 FROM {selected} LIMIT 1").fetchall():
            raise DataError(f"{raw.title} has no rows for men or for women, only for both sexes together.")
    value = table.needed_column(table.quantity)
    years, ages = _years(db, table, selected), _ages(db, table, selected)
    fields = {
        "position": f"rowid + {rows_before}",
        **sex,
        **years,
        **ages,
        "value": f"({raw.number_sql(value)}) / {literal(float(spec.per))}",
        "value_source": _text(value),
        "fallback_rate": _fallback_rate(table, value, ages),
        **{staged: identifier(raw.find(name)) for staged, name in zip(match_columns(spec), spec.match, strict=True)},
    }
    return f"SELECT {', '.join(f'{sql} AS {identifier(name)}' for name, sql in fields.items())} FROM {selected}"


def _fallback_rate(table: LongTable, value: str, ages: dict[str, str]) -> str:
    """SQL for the death rate beside a probability. It serves in the open age, where the probability is 1."""
    raw, words = table.raw, table.words
    if table.origin == "national":
        return raw.number_sql("rate")
    others = [name for name in raw.columns if name != value]
    named = [name for name in others if simplified(name) == "rate" or words.is_one("rate", name)]
    named = named or [name for name in others if words.occur("rate", name)]
    if table.quantity != "rate" and len(named) == 1:
        with suppress(DataError):  # the pipeline did not ask for this column
            # `per` is the scale of the probabilities, which the rates need not share.
            scales = filter(None, [words.scale_in(table.rate_headings or named), table.spec.per, 1])
            rates = [f"({raw.number_sql(named[0])}) / {literal(float(scale))}" for scale in scales]
            cases = " ".join(f"WHEN {rate} BETWEEN {_RATE_OF_THE_OLDEST} THEN {rate}" for rate in rates)
            return f"CASE WHEN ({ages['last_age']}) IS NULL OR ({ages['age']}) >= 90 THEN CASE {cases} END END"
    return "NULL::DOUBLE"


def _text(column: str) -> str:
    return f"{identifier(column)}::VARCHAR"


def _labels(db: Database, column: str, rows: str) -> list[str]:
    text = _text(column)
    query = f"SELECT {text} FROM {rows} AND {text} IS NOT NULL GROUP BY 1 ORDER BY min(rowid) LIMIT {_MOST_LABELS}"
    return [label for (label,) in db.execute(query).fetchall()]


def _selection(db: Database, table: LongTable) -> str:
    kept = "true"
    for name, values in table.spec.select.items():
        column = table.raw.find(name)
        rows = f"{identifier(table.raw.name)} WHERE {kept}"
        kept += f" AND ({table.raw.code_sql(column, dict.fromkeys(values, 'true'))})"
        if not db.execute(f"SELECT 1 FROM {identifier(table.raw.name)} WHERE {kept} LIMIT 1").fetchall():
            raise DataError(
                f"No row of the population table has {name} {' or '.join(map(str, values))}, which popmort.select "
                f"asks for. {suggest(str(values[0]) if values else '', _labels(db, column, rows))}"
            )
    return kept


def _span_sql(column: str, spans: dict[str, Span], end: int) -> str:
    cases = " ".join(f"WHEN {literal(label)} THEN {literal(span[end])}" for label, span in spans.items())
    return f"(CASE {_text(column)} {cases} END)::DOUBLE" if spans else "NULL::DOUBLE"


def _sex(db: Database, table: LongTable) -> dict[str, str]:
    if table.sex:
        if table.column("sex"):
            raise PipelineError("The population table has a column for sex, so give it as popmort.path, not files.")
        heading = table.needed_column(table.quantity)
        if named_in(heading, table.words) not in (None, "both", table.sex):
            raise DataError(
                f"{table.raw.title} is given as the {table.sex} file, but its column '{heading}' is of the other sex. "
                "If it has the sexes side by side, give it as popmort.path, and name the column without the sex."
            )
        return {"sex": literal(table.sex), "sex_source": literal(table.sex)}
    column = table.needed_column("sex", ", or give one file for each sex in popmort.files")
    raw, codes = table.raw, table.spec.sex
    labels = [*_labels(db, column, f"{identifier(raw.name)} WHERE true"), *raw.labels.get(column, {}).values()]
    named = {label: whom for label in labels if not label.isdigit() and (whom := named_in(label, table.words))}
    if codes:
        named = {
            label: whom for label, whom in named.items() if whom == "both" and not coded_in(label, codes, within=False)
        }
    else:
        check_letter_m(labels, raw.title, raw.notes)
    mapping: dict[int | str, str] = {label: literal(whom) for label, whom in named.items()}
    mapping |= sex_mapping(codes)
    return {"sex": f"({raw.code_sql(column, mapping)})::VARCHAR", "sex_source": _text(column)}


def _years(db: Database, table: LongTable, rows: str) -> dict[str, str]:
    if table.spec.years and not table.column("year"):
        first, last = (f"{year}::DOUBLE" for year in table.spec.years)
        return {"year": first, "last_year": last, "year_source": "''"}
    column = table.needed_column("year", ", or give the years that the table serves in popmort.years")
    if table.raw.columns[column] == "VARCHAR":
        spans = {label: span for label in _labels(db, column, rows) if (span := read_period(label, table.words))}
        first, last = _span_sql(column, spans, 0), _span_sql(column, spans, 1)
    else:
        first = last = table.raw.number_sql(column)
    if ends := table.spec.columns.last_year:
        last = table.raw.number_sql(ends)
    return {"year": first, "last_year": last, "year_source": _text(column)}


def _ages(db: Database, table: LongTable, rows: str) -> dict[str, str]:
    column = table.needed_column("age")
    if table.raw.columns[column] == "VARCHAR" or table.spec.abridged:
        spans = read_ages(_labels(db, column, rows), table.words)
        if table.spec.abridged and not table.spec.columns.age_width:
            spans = as_bands(spans, table.raw.notes)
        first, last = _span_sql(column, spans, 0), _span_sql(column, spans, 1)
    else:
        first = last = table.raw.number_sql(column)
    if widths := table.spec.columns.age_width:
        width = table.raw.number_sql(widths)
        last = f"CASE WHEN ({width}) BETWEEN 0 AND 98 THEN {first} + ({width}) - 1 END"
    return {"age": first, "last_age": last, "age_source": _text(column)}


class UnknownQuantityError(PipelineError):
    """Nothing says that a table holds probabilities or rates."""
