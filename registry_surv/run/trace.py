"""One patient's way through an analysis, for checking a figure on paper."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import ConfigDict

from registry_surv.analyses import KINDS
from registry_surv.codes import code_key
from registry_surv.errors import DataError, PipelineError, suggest
from registry_surv.lexis.axis import Axis
from registry_surv.lexis.rates import RateGrid
from registry_surv.lexis.split import Split
from registry_surv.lexis.window import follow_ups_of
from registry_surv.run.machine import STAGING
from registry_surv.run.manifest import read_manifest
from registry_surv.spec.analysis import SurvivalAnalysis
from registry_surv.spec.breaks import Breaks, TimeOrTimes, steps_of
from registry_surv.spec.patients import Patients
from registry_surv.spec.popmort import Popmort, popmort_names
from registry_surv.sql import Database, connect, fetch, identifier, literal
from registry_surv.validate.conditions import stored_conditions
from registry_surv.validate.rounding import Rounding

Titled = tuple[str, pl.DataFrame | None]
STAGED = "Row "
"""How the title of the patient's own row starts."""
_MONTHS = 12  # for a run that did not record its steps


class _AnySplit(SurvivalAnalysis):
    """The keys that decide how an analysis of any kind splits its patients."""

    model_config = ConfigDict(extra="ignore")

    breaks: Breaks
    conditional_on: TimeOrTimes | None = None  # type: ignore[assignment]
    expected_rates: str = "interval"
    interval_survival: str | None = None


def trace(run: Path, patient: str, analysis: str | None = None) -> Iterator[Titled]:
    """Titled tables: the patient as staged, then their intervals, or steps, in each analysis that has breaks.

    `patient` is an id; without that role a patient_id; and without either, the row's number from 1.
    """
    manifest = read_manifest(run)
    pipeline = manifest["pipeline"]
    analyses = {name: keys for name, keys in pipeline["analyses"].items() if KINDS[keys["kind"]].splits}
    if analysis is not None and analysis not in analyses:
        raise PipelineError(f"The run has no analysis with breaks called '{analysis}'. {suggest(analysis, analyses)}")
    staging = run / "private" / STAGING
    if not staging.is_file():
        raise PipelineError(f"{run} has no private/{STAGING}, and a trace needs it.")
    patients = Rounding(**manifest.get("rounding", {})).applied_to(Patients.model_validate(pipeline["patients"]))
    own = {name: keys.pop("popmort", None) for name, keys in pipeline["analyses"].items()}
    tables = popmort_names(pipeline["popmort"], own)
    with connect() as db:
        db.execute(f"ATTACH {literal(staging)} AS staging (READ_ONLY)")
        conditions = stored_conditions(db, "staging")
        for keys in analyses.values():
            keys["where"] = conditions.get(keys["where"], keys["where"])
        for number in _rows_of(db, patients, patient.strip()):
            # With a table of the one row, the run's own SQL does the rest.
            db.execute(f"CREATE OR REPLACE TABLE patients AS FROM staging.patients WHERE __row = {number}")
            row = fetch(db, "FROM patients")
            yield f"{STAGED}{number + 1:,} of the patient file", row.drop("^__.*$")
            if reason := row["__rejected"][0] or row["__excluded"][0]:
                yield f"{'Rejected' if row['__rejected'][0] else 'Excluded'}: {reason}", None
                continue
            for name in [analysis] if analysis else analyses:
                rates = _rates(db, tables[name], own[name] or pipeline["popmort"]) if name in tables else None
                spec = _AnySplit.model_validate(analyses[name])
                steps = manifest.get("steps", {}).get(name, _MONTHS * (spec.interval_survival == "product_limit"))
                yield from _analysis(db, name, spec, patients, rates, steps if rates else 0)


def _rows_of(db: Database, patients: Patients, patient: str) -> list[int]:
    role = next((role for role in ("id", "patient_id") if getattr(patients.columns, role)), None)
    key = role or "(__row + 1)"
    # An id in text is a name, and a longer number than this shares its key with its neighbours.
    number = code_key(patient)
    as_number = number if isinstance(number, float) and abs(number) < 2**53 else None
    query = f"""SELECT __row FROM staging.patients
        WHERE {key}::VARCHAR = ? OR (typeof({key}) <> 'VARCHAR' AND TRY_CAST({key} AS DOUBLE) = ?) ORDER BY __row"""
    rows = [row for (row,) in db.execute(query, [patient, as_number]).fetchall()]
    if not rows:
        hint = "" if role else " The pipeline maps no id, so give a row's number, from 1."
        raise DataError(f"The run has no patient with that {role or 'number'}.{hint}")
    return rows


def _rates(db: Database, table: str, keys: dict[str, Any]) -> RateGrid:
    db.execute(f"CREATE OR REPLACE VIEW popmort AS FROM staging.{identifier(table)}")
    return RateGrid.build(db, "the population table", Popmort(match=keys["match"], carry_forward=keys["carry_forward"]))


def _analysis(
    db: Database, name: str, spec: _AnySplit, patients: Patients, rates: RateGrid | None, steps_a_year: int
) -> Iterator[Titled]:
    steps = steps_of(spec.breaks, steps_a_year)
    axis, seen = Axis.of(spec, steps), False
    intervals = pl.Series([bisect_right(spec.breaks, start) for start in steps])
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
            own = rows["__interval"].struct.unnest()
            own = own.with_columns(interval=intervals.gather(own["j"]))
            yield title, _on_paper(own, with_rates=split.rates is not None, by_product_limit=bool(steps_a_year))
            if split.rates and axis.rate_changes_inside_intervals:
                yield f"{title}: the rates within the intervals", split.pieces()
    if not seen:
        yield f"{name}: not in this analysis, because of its 'where' or its design", None


def _on_paper(rows: pl.DataFrame, *, with_rates: bool, by_product_limit: bool) -> pl.DataFrame:
    before, within = pl.col("hazard_before"), pl.col("hazard_within")
    dies_on_a_break = pl.col("died") & (pl.col("j") > 0) & (pl.col("person_years") == 0) & by_product_limit
    own = [pl.col("interval", "t_start", "t_end", "person_years")]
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
        pohar_perme_weight=(before + pl.when(dies_on_a_break).then(0).otherwise("hazard_to_middle")).exp(),
    ).fill_nan(None)
