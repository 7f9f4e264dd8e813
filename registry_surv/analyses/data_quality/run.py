"""Counts of exclusions and of the signs of poor follow-up, by stratum."""

import polars as pl

from registry_surv.analyses.data_quality.spec import DataQuality
from registry_surv.analyses.data_quality.tables import DATA_QUALITY, EXCLUSIONS
from registry_surv.cohort.follow_up_checks import years_above_max_age_sql
from registry_surv.cohort.memory import reserve
from registry_surv.cohort.selection import Selection
from registry_surv.estimates.tables import Table
from registry_surv.sql import TOLERANCE, literal
from registry_surv.validate.conditions import condition_sql, explaining_failed_conditions
from registry_surv.validate.patients import quality_conditions

_EACH_COUNT = 500  # in bytes


def run(spec: DataQuality, selection: Selection) -> dict[str, Table]:
    reasons = list(selection.study.patients.excluded)
    measures = _measures(spec, selection)
    by_reason = {f"reason_{i}": f"count(*) FILTER (__excluded = {literal(name)})" for i, name in enumerate(reasons)}
    # CASE, because the user's condition must not be tried on a rejected row.
    valid = f"FROM patients WHERE CASE WHEN __rejected IS NULL THEN {condition_sql(spec.where or 'true')} END"
    with explaining_failed_conditions(f"the analysis {selection.name}"):
        strata, sums = selection.tally(valid, measures | by_reason)
    summary = sums.select("stratum", *measures)
    tables = {DATA_QUALITY.name: strata.table(DATA_QUALITY, summary)}
    if reasons:
        each = pl.concat(
            sums.select("stratum", reason=pl.lit(name), records="records", excluded=column)
            for name, column in zip(reasons, by_reason, strict=True)
        ).with_columns(share=pl.col("excluded") / pl.col("records"))
        tables[EXCLUSIONS.name] = strata.table(EXCLUSIONS, each)
    return tables


def _measures(spec: DataQuality, selection: Selection) -> dict[str, str]:
    """The SQL of each measure that the pipeline's roles allow."""
    study, patients = selection.study, selection.study.pipeline.patients
    counted, summed = {"patients": "true", **quality_conditions(study.pipeline)}, {}
    entry = "__entry" if patients.columns.entry_time else "0"
    if patients.has_time:
        counted["deaths"] = "__outcome IN ('dead', 'cancer_death')"
        summed["person_years"] = f"__time - {entry}"
    if patients.has_time and patients.has_age and patients.time_unit != "as_is":
        counted["old_survivors"] = f"__outcome = 'alive' AND age + __time >= {spec.old_age - TOLERANCE}"
    if patients.has_time and (rates := study.rates.get(selection.name)):
        table_ends = f"{rates.last_year + 1} - __year"
        summed["carried_person_years"] = (
            f"least(__time, {table_ends} + {rates.carry_forward}) - greatest({entry}, {table_ends})"
        )
        summed["person_years_above_max_age"] = years_above_max_age_sql(patients, rates)
    return {
        "records": "count(*)",
        "excluded": "count(__excluded)",
        **{name: f"count(*) FILTER (__excluded IS NULL AND {test})" for name, test in counted.items()},
        **{name: f"fsum(CASE WHEN __excluded IS NULL THEN greatest({t}, 0) ELSE 0 END)" for name, t in summed.items()},
    }


def reserve_memory(spec: DataQuality, selection: Selection) -> None:
    counts = selection.strata.height * (len(_measures(spec, selection)) + len(selection.study.patients.excluded))
    reserve(
        selection, counts * _EACH_COUNT, f"{counts:,} counts", "or take fewer strata", kept=counts * _EACH_COUNT / 4
    )
