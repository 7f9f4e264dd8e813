"""Read a reference population's rates, with the readers and checks of `popmort`."""

from dataclasses import dataclass, replace

import polars as pl

from registry_surv.errors import DataError, PipelineError
from registry_surv.ingest.popmort.long import LongTable
from registry_surv.ingest.table import load_table
from registry_surv.spec.popmort import QUANTITIES
from registry_surv.spec.reference_population import ReferenceTable
from registry_surv.sql import Database, connect, fetch, identifier
from registry_surv.validate.popmort import PopmortTable, load_popmort

_ANY_YEAR = 2000


@dataclass(frozen=True)
class ReferenceRates:
    table: PopmortTable
    rates: pl.DataFrame
    """sex, year, age, rate and any `match` columns. Rates that serve both sexes are there for each."""


def read_reference(spec: ReferenceTable, frame: object = None) -> ReferenceRates:
    """It is read in a database of its own, so that the patients' own table stays as it is."""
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
    return ReferenceRates(table, rates)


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
