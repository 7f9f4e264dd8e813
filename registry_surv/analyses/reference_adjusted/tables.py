"""The result tables of `reference_adjusted`."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.declarations import AT_TIME
from registry_surv.analyses._shared.standards.words import standard_names
from registry_surv.estimates.counts import RowCounts, largest
from registry_surv.estimates.tables import ResultTable, with_errors

_COLUMNS = {
    "t": "Years since diagnosis",
    "patients": "Patients who have a weight",
    "at_risk": "Those at risk at t, including those who leave then",
    "cumulative_deaths": "Their deaths up to and including t",
    "smallest_group": "Patients in the smallest group that is standardised over",
    **with_errors("index", "The Sasieni-Brentnall index: relative survival in the reference population"),
    **with_errors("all_cause_survival", "The probability of being alive at t, under the reference rates"),
    **with_errors("death_cancer", "The probability of having died of the cancer by t, under the reference rates"),
    **with_errors("death_other", "The probability of having died of another cause by t, under the reference rates"),
    "largest_weight": "The largest weight that any patient has had by t",
    "note": "Why the estimates are null",
}
_AT_A_TIME = RowCounts(
    patients="patients",
    at_risk="at_risk",
    deaths="cumulative_deaths",
    interval_deaths=None,
    group_patients="smallest_group",
    se="index_se",
)
_HAS_ONE_BAND = pl.col("smallest_group") == pl.col("patients")
SUMMARY = ResultTable(
    "summary",
    "One row for each stratum and chosen time: reference-adjusted survival and probabilities of death",
    _COLUMNS,
    keys=[AT_TIME],
    figures={
        "all_cause_survival": "reference_adjusted_survival",
        "death_cancer": "reference_adjusted_death_cancer",
        "death_other": "reference_adjusted_death_other",
        "index": "sasieni_brentnall_index",
    },
    parts={"standard": lambda rows: standard_names(rows).set(rows.values(_HAS_ONE_BAND).eq_missing(True), None)},
    is_headline=True,
    counts_behind=_AT_A_TIME,
    counted=["patients", "cumulative_deaths"],
    compared={"all_cause_survival": True, "index": False, "death_cancer": False, "death_other": False},
)
CURVE = ResultTable(
    "curve",
    "One row for each stratum and month: reference-adjusted survival and probabilities of death",
    _COLUMNS,
    keys=[AT_TIME],
    figures={"all_cause_survival": "reference_adjusted_survival"},
    parts=SUMMARY.parts,
    is_listed=False,
    # A rule on deaths is about the curve as a whole: every curve starts with none.
    counts_behind=replace(_AT_A_TIME, deaths=largest("cumulative_deaths")),
)
TABLES = [SUMMARY, CURVE]
