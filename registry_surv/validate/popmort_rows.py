"""What a valid row of a population table is, and the checks of the staged rows."""

import re
from dataclasses import dataclass, replace

from pydantic import Field

from registry_surv.errors import DataError, count_of
from registry_surv.ingest.popmort.long import LongTable, match_columns
from registry_surv.ingest.redaction import may_quote
from registry_surv.spec.popmort import OLDEST_AGE, Popmort, Quantity, Year
from registry_surv.spec.source import Sex
from registry_surv.sql import Database, identifier, literal, one_row
from registry_surv.validate.records import Check, Fault, Record, sql_checks


class PopmortKey(Record):
    """A row's sex, years and ages. An open age has no `last_age`."""

    in_order = (("year", "last_year"), ("age", "last_age"))

    sex: Sex
    year: Year
    last_year: Year
    age: int = Field(ge=0, le=OLDEST_AGE)
    last_age: int | None = Field(default=None, le=OLDEST_AGE)


class SurvivalProbability(Record):
    prob: float = Field(gt=0, le=1)


class DeathProbability(Record):
    qx: float = Field(ge=0, lt=1)


class DeathRate(Record):
    rate: float = Field(ge=0)


VALUE_RECORDS: dict[Quantity, type[Record]] = {"prob": SurvivalProbability, "qx": DeathProbability, "rate": DeathRate}

_SCALE = "If the values are per 1,000 or 100,000, set popmort.per."
_OLDEST = "If only the oldest ages are affected, set popmort.max_age below them."
_WRITTEN_ONCE = "If it is written once for several rows, set popmort.layout to wide."
_ADVICE: dict[tuple[str, Fault], str] = {
    ("sex", Fault.UNKNOWN_CODE): "Give the codes in popmort.sex, as {male: [0], female: [1]}, "
    "or leave out totals with popmort.select.",
    **{(key, Fault.MISSING): _WRITTEN_ONCE for key in ("sex", "year", "age")},
    ("age", Fault.UNREADABLE): "Write ages as 70, 1-4 or 100+, or add the words in popmort.words.",
    ("age", Fault.NOT_WHOLE): "If the ages are the middles of bands, set popmort.abridged.",
    ("year", Fault.BELOW): "Write years with four digits.",
    ("prob", Fault.ABOVE): _SCALE,
    ("qx", Fault.NOT_BELOW): f"If these are probabilities of surviving, name the column as prob. {_SCALE} {_OLDEST}",
    ("prob", Fault.NOT_ABOVE): f"If these are probabilities of dying, name the column as qx. {_OLDEST}",
    **{(quantity, Fault.MISSING): _OLDEST for quantity in VALUE_RECORDS},
}


def _only_for_spans(check: Check) -> Check:
    """Skip a check of last_year or last_age where it equals the first, so that a fault is reported once."""
    first = check.field.removeprefix("last_")
    if first == check.field:
        return check
    return replace(check, fails=f"({check.fails}) AND {check.field} IS DISTINCT FROM {first}")


@dataclass(frozen=True)
class StagedRows:
    """The table `popmort_rows`, whose `position` counts the rows of the long tables, one after the other."""

    db: Database
    parts: list[LongTable]
    spec: Popmort
    name: str

    @property
    def population(self) -> str:
        """The columns that tell one population from another."""
        return ", ".join(["sex", *match_columns(self.spec)])

    @property
    def notes(self) -> list[str]:
        """The readers' warnings, once each."""
        return list(dict.fromkeys(note for part in self.parts for note in part.raw.notes))

    def describe(self, population: tuple[object, ...]) -> str:
        sex, *values = population
        return ", ".join([str(sex), *(f"{name} {value}" for name, value in zip(self.spec.match, values, strict=True))])

    def place(self, position: int) -> str:
        row = position
        for table in self.parts:
            if row < table.raw.rows:
                break
            row -= table.raw.rows
        if table.origin != "long":
            return str(one_row(self.db, f"SELECT place FROM {identifier(table.raw.name)} WHERE rowid = {row}")[0])
        _, file, line = table.raw.locate([row]).row(0)
        return f"{file} line {line}" if table.raw.files else f"row {row + 1}"

    def drop_totals(self) -> None:
        """Delete the rows whose age, year or further key is a word for a total, unless the column has nothing else."""
        for column in ("age_source", "year_source", *match_columns(self.spec)):
            labels = self.db.execute(f"SELECT DISTINCT {column}::VARCHAR FROM popmort_rows").fetchall()
            totals = [literal(text) for (text,) in labels if text and self.parts[0].words.is_one("total", text)]
            if 0 < len(totals) < len(labels):
                self.db.execute(f"DELETE FROM popmort_rows WHERE {column}::VARCHAR IN ({', '.join(totals)})")

    def check_keys(self) -> None:
        sources = {"sex": "sex_source", "year": "year_source", "age": "age_source"}
        checks = [_only_for_spans(check) for check in sql_checks(PopmortKey, sources)]
        checks += [
            Check(name, Fault.MISSING, f"{staged} IS NULL")
            for name, staged in zip(self.spec.match, match_columns(self.spec), strict=True)
        ]
        self._stop_on_failures(checks, "popmort_rows", sources)

    def check_values(self, quantity: Quantity) -> None:
        sources: dict[str, str] = {quantity: "value_source"}
        rows = f"(SELECT *, value AS {quantity} FROM popmort_rows WHERE NOT no_value)"
        self._stop_on_failures(sql_checks(VALUE_RECORDS[quantity], sources), rows, sources)

    def _may_quote(self, cell: str, source: str, rows: str, failing: int) -> bool:
        """Whether a message may quote a cell. A file that fails in most rows may be a patient file named by mistake."""
        total, same = one_row(self.db, f"SELECT count(*), count_if({source} = {literal(cell)}) FROM {rows}")
        return bool(2 * failing <= total or may_quote(cell, same) or re.fullmatch(r"-?\d{1,4}([.,]\d+)?", cell))

    def _stop_on_failures(self, checks: list[Check], rows: str, sources: dict[str, str]) -> None:
        counts = one_row(self.db, f"SELECT {', '.join(f'count_if({check.fails})' for check in checks)} FROM {rows}")
        problems = []
        for check, count in zip(checks, counts, strict=True):
            if not count:
                continue
            source = sources.get(check.field, "NULL")
            position, written, age = one_row(
                self.db, f"SELECT position, {source}, age FROM {rows} WHERE {check.fails} ORDER BY 1 LIMIT 1"
            )
            details = [f"'{written[:40]}'"] if written and self._may_quote(written, source, rows, count) else []
            details += [f"age {age:g}"] if source == "value_source" else []
            advice = _ADVICE.get((check.field, check.fault), "")
            problems.append(
                f"  {check.reason} in {count_of(count, 'row')}, first at {self.place(position)}"
                f"{' (' + ', '.join(details) + ')' if details else ''}. {advice}".rstrip()
            )
        if problems:
            raise DataError("\n".join([f"{self.name} has rows that cannot be used:", *problems]))
