"""One patient's way through an analysis, for checking a figure on paper."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from registry_surv.errors import DataError, PipelineError, suggest
from registry_surv.lexis.axis import Axis
from registry_surv.lexis.rates import RateGrid
from registry_surv.lexis.split import Split
from registry_surv.lexis.window import follow_ups_of
from registry_surv.run.machine import STAGING
from registry_surv.run.manifest import read_manifest
from registry_surv.spec.life_table import LifeTable
from registry_surv.spec.patients import Patients
from registry_surv.spec.popmort import Popmort
from registry_surv.sql import Database, connect, fetch, literal

Titled = tuple[str, pl.DataFrame | None]
_SPLIT_KEYS = (
    "where",
    "breaks",
    "expected_rates",
    "event",
    "design",
    "window",
    "windows",
    "recent_from",
    "conditional_on",
)


def trace(run: Path, patient: str, analysis: str | None = None) -> Iterator[Titled]:
    """Titled tables: the patient as staged, then their intervals in each analysis that has breaks.

    `patient` is an id or, if the pipeline maps none, the row's number from 1.
    """
    pipeline = read_manifest(run)["pipeline"]
    analyses = {
        name: keys for name, keys in pipeline["analyses"].items() if keys.get("breaks") and keys["kind"] != "parametric"
    }
    if analysis is not None and analysis not in analyses:
        raise PipelineError(f"The run has no analysis with breaks called '{analysis}'. {suggest(analysis, analyses)}")
    staging = run / "private" / STAGING
    if not staging.is_file():
        raise PipelineError(f"{run} has no private/{STAGING}, and a trace needs it.")
    patients = Patients.model_validate(pipeline["patients"])
    with connect() as db:
        db.execute(f"ATTACH {literal(staging)} AS staging (READ_ONLY)")
        row = _stage_patient(db, patients, patient)
        yield "The patient", row.drop("^__.*$")
        if reason := row["__rejected"][0] or row["__excluded"][0]:
            yield f"{'Rejected' if row['__rejected'][0] else 'Excluded'}: {reason}", None
            return
        rates = _rates(db, pipeline["popmort"]) if pipeline["popmort"] else None
        for name, keys in analyses.items():
            if analysis in (None, name):
                # Every kind splits its patients as a life table does.
                spec = LifeTable.model_validate({key: keys[key] for key in _SPLIT_KEYS if key in keys})
                yield from _analysis(db, name, spec, patients, rates)


def _stage_patient(db: Database, patients: Patients, patient: str) -> pl.DataFrame:
    """Make `patients` a table of the one row, so that the run's own SQL can work on it."""
    key = "id" if patients.columns.id else "__row + 1"
    db.execute(f"CREATE TABLE patients AS FROM staging.patients WHERE ({key})::VARCHAR = ? LIMIT 1", [patient.strip()])
    row = fetch(db, "FROM patients")
    if row.is_empty():
        hint = "" if patients.columns.id else " The pipeline maps no id, so give a row's number, from 1."
        raise DataError(f"The run has no patient with that id.{hint}")
    return row


def _rates(db: Database, keys: dict[str, Any]) -> RateGrid:
    db.execute("CREATE VIEW popmort AS FROM staging.popmort")
    return RateGrid.build(db, "the population table", Popmort(match=keys["match"], carry_forward=keys["carry_forward"]))


def _analysis(db: Database, name: str, spec: LifeTable, patients: Patients, rates: RateGrid | None) -> Iterator[Titled]:
    axis, seen = Axis(tuple(spec.breaks), spec.expected_rates == "exact"), False
    for follow_up in follow_ups_of(spec, patients):
        split, window = Split(db, patients, follow_up, axis, rates), follow_up.window
        title = name + (f" ({window.design}, {window.first} to {window.last})" if window.first else "")
        try:
            batches = list(split.intervals([]))
        except DataError:  # an analysis that uses no rates can run on a table that lacks this patient's
            split = replace(split, rates=None)
            batches = list(split.intervals([]))
        for rows in batches:
            seen = True
            yield title, _on_paper(rows["__interval"].struct.unnest(), with_rates=split.rates is not None)
            if split.rates and axis.rate_changes_inside_intervals:
                yield f"{title}: the rates within the intervals", split.pieces()
    if not seen:
        yield f"{name}: not in this analysis, because of its 'where' or its design", None


def _on_paper(rows: pl.DataFrame, *, with_rates: bool) -> pl.DataFrame:
    before, within = pl.col("hazard_before"), pl.col("hazard_within")
    own = [(pl.col("j") + 1).alias("interval"), pl.col("t_start", "t_end", "person_years")]
    own += [pl.col("died", "withdrawn").cast(pl.Int8)]
    if not with_rates:
        return rows.select(*own)
    return rows.select(
        *own,
        "attained_age",
        "attained_year",
        rate=within / (pl.col("t_end") - pl.col("t_start")),
        interval_expected=(-within).exp(),
        expected_deaths="expected_deaths",
        expected=(-before - within).exp(),
        pohar_perme_weight=(before + pl.col("hazard_to_middle")).exp(),
    ).fill_nan(None)
