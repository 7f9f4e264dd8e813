"""From the `popmort` section to long tables in the database."""

from pathlib import Path

from registry_surv.errors import PipelineError
from registry_surv.ingest.files import find_files
from registry_surv.ingest.popmort.entries import Entry
from registry_surv.ingest.popmort.long import LongTable
from registry_surv.ingest.popmort.national import check_one_population, read_national
from registry_surv.ingest.table import load_table
from registry_surv.spec.popmort import Popmort, PopmortColumns, bundled_tables
from registry_surv.spec.sex import Sex
from registry_surv.spec.source import Source
from registry_surv.sql import Database


def load_long_tables(db: Database, spec: Popmort, frame: object = None) -> list[LongTable]:
    """One long table, or one for each sex where long files do not say which they hold."""
    if frame is not None:
        return [LongTable(load_table(db, spec, "raw_popmort", frame), spec)]
    if spec.table:
        return [LongTable(load_table(db, Source(path=[bundled_tables()[spec.table]]), "raw_popmort"), spec)]
    paths: dict[Sex | None, list[Path]] = {None: spec.path}
    if spec.files:
        paths = {"male": spec.files.male, "female": spec.files.female}
    files = {sex: find_files(named) for sex, named in paths.items() if named}
    if not files:
        raise PipelineError("popmort needs a path, files for each sex, or a bundled table such as `table: finland`.")
    if spec.layout != "long" and spec.columns == PopmortColumns():
        notes: list[str] = []
        national = [read_national(named, spec, sex, notes) for sex, named in files.items()]
        if all(national):
            entries = [entry for part in national for entry in part or []]
            return [_from_entries(db, spec, entries, [file for named in files.values() for file in named], notes)]
    return [
        LongTable(load_table(db, spec.model_copy(update={"path": named}), f"raw_popmort_{sex or 'all'}"), spec, sex)
        for sex, named in files.items()
    ]


def _from_entries(db: Database, spec: Popmort, entries: list[Entry], files: list[Path], notes: list[str]) -> LongTable:
    import polars as pl

    if spec.per != 1 or spec.sex or spec.abridged == "per_year":
        raise PipelineError(
            f"{files[0].name} is in a national layout, which settles popmort.per, sex and abridged. Leave them out."
        )
    check_one_population(entries, spec)
    schema = {name: pl.Float64 if name in ("qx", "rate") else pl.String for name in Entry._fields}
    raw = load_table(db, Source(), "raw_popmort", pl.DataFrame(entries, schema=schema, orient="row"))
    raw.notes += notes
    return LongTable(raw, spec, national_files=tuple(files))
