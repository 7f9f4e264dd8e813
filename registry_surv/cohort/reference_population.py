"""An analysis's reference population: read and checked as `popmort` is, and matched to the patients."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import polars as pl

from registry_surv.errors import DataError, PipelineError
from registry_surv.ingest.popmort.long import LongTable
from registry_surv.ingest.table import load_table
from registry_surv.lexis.rates import LONGEST_FOLLOW_UP, RateGrid
from registry_surv.spec.popmort import QUANTITIES, ReferenceTable
from registry_surv.sql import ELIGIBLE, Database, connect, fetch, identifier, one_row, registered
from registry_surv.validate.popmort import PopmortTable, load_popmort

_ANY_YEAR = 2000


@contextmanager
def naming_reference(analysis: str) -> Iterator[None]:
    """Reword the readers' errors, which name keys of `popmort`, for an analysis's `reference_population`."""
    try:
        yield
    except (DataError, PipelineError) as error:
        raise type(error)(f"{analysis}: {in_reference_terms(str(error))}") from None


def in_reference_terms(message: str) -> str:
    """Only the names of keys change, and not that of a file such as popmort.csv."""
    key = rf"\bpopmort\.(?=({'|'.join(ReferenceTable.model_fields)})\b)"
    return f"in reference_population, {re.sub(key, 'reference_population.', message)}"


@dataclass(frozen=True)
class ReferenceGrid:
    table: PopmortTable
    rates: RateGrid
    """On a connection of its own, whose temporary `popmort` hides that of the patients' own population."""

    @classmethod
    def load(cls, db: Database, spec: ReferenceTable, frame: object = None) -> "ReferenceGrid":
        (table, given), own = _read(spec, frame), db.cursor()
        with registered(own, "reference_rates", given) as name:
            own.execute(f"CREATE TEMP TABLE popmort AS FROM {name}")
        if table.first_year < table.last_year:
            return cls(table, RateGrid.build(own, table.name, spec))
        # One year serves all: it becomes the first that is needed, and is carried forward.
        first, last = one_row(
            db, f"SELECT floor(min(__year))::INT, ceil(max(__year))::INT FROM patients WHERE {ELIGIBLE}"
        )
        own.execute(f"UPDATE popmort SET year = {first}")
        rates = RateGrid.build(own, table.name, spec)
        return cls(table, replace(rates, carry_forward=last - first + LONGEST_FOLLOW_UP))

    @property
    def has_one_year(self) -> bool:
        return self.table.first_year == self.table.last_year


def _read(spec: ReferenceTable, frame: object = None) -> tuple[PopmortTable, pl.DataFrame]:
    """The table and its rates for both sexes, read in another database so that `popmort` stays as it is."""
    if frame is None and not (spec.path or spec.table or spec.files):
        raise PipelineError("give a path, or a bundled table such as `table: finland`.")
    if spec.year:
        spec = spec.model_copy(update={"years": (spec.year, spec.year)})
    with connect() as db:
        try:
            table, sex = load_popmort(db, spec, frame), spec.only_sex
        except (DataError, PipelineError):
            if not (long := _lacking_keys(db, spec, frame)):
                raise
            table = _load_with_keys(db, long, frame)
            sex = spec.only_sex if spec.files or long.column("sex") else "male"
        rates = fetch(db, "FROM popmort").with_columns(pl.col("sex").cast(pl.String))
    if sex:
        if (rates := rates.filter(pl.col("sex") == sex)).is_empty():
            raise DataError(f"{table.name} has no rates for the sex in only_sex ({sex}).")
        rates = pl.concat(rates.with_columns(sex=pl.lit(each)) for each in ("male", "female"))
    return table, rates


def _lacking_keys(db: Database, spec: ReferenceTable, frame: object) -> LongTable | None:
    """The table, if it is a long one that has no column for sex or none for year."""
    paths = (spec.files.male or spec.files.female) if spec.files else spec.path
    if spec.table or spec.layout not in ("auto", "long"):
        return None
    try:
        long = LongTable(load_table(db, spec.model_copy(update={"path": paths}), "raw_reference", frame), spec)
        is_long = long.column("age") and any(map(long.column, QUANTITIES))
        complete = (spec.files or long.column("sex")) and (spec.years or long.column("year"))
    except (DataError, PipelineError):
        return None
    return long if is_long and not complete else None


def _load_with_keys(db: Database, long: LongTable, frame: object) -> PopmortTable:
    spec = long.spec
    if not (spec.years or long.column("year")):
        spec = spec.model_copy(update={"years": (_ANY_YEAR, _ANY_YEAR)})
    if spec.files or long.column("sex"):
        return load_popmort(db, spec, frame)
    one_sex = fetch(db, f"SELECT *, 'male' AS sex FROM {identifier(long.raw.name)}")
    table = load_popmort(db, spec.model_copy(update={"sex": None}), one_sex)
    return replace(table, files=long.files, name=long.files[0].name if long.files else table.name)
