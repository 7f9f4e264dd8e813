"""The result tables of `data_quality`."""

import polars as pl

from registry_surv.analyses._shared.declarations import unlisted
from registry_surv.estimates.counts import whole_follow_up
from registry_surv.estimates.measures import Measure
from registry_surv.estimates.tables import Key, ResultTable
from registry_surv.language import tr_later

_COLUMNS = {
    "records": "Valid rows, before any exclusion",
    "excluded": "Records left out by an exclusion",
    "patients": "Records analysed; the later columns are about these",
    "imputed_dates": "Patients with an imputed day or month in any date",
    "zero_survival": "Patients who leave on the day of diagnosis",
    "lost_to_follow_up": "Patients censored with a status under `lost`",
    "deaths": "Patients who died during follow-up",
    "old_survivors": "Patients last known alive, and not lost, at `old_age` or older",
    "person_years": "All follow-up",
    "carried_person_years": "Follow-up in the years that popmort.carry_forward adds to the population table",
    "person_years_above_max_age": "Follow-up above the population table's highest age, which takes that age's rates",
    "reason": "The exclusion's name; a record counts under the first that it meets",
    "share": "excluded / records",
}
MEASURES = {
    name: Measure(heading, "count", 0, f"{_COLUMNS[name]}.")
    for name, heading in {
        "records": tr_later("Records"),
        "excluded": tr_later("Excluded"),
        "imputed_dates": tr_later("Imputed dates"),
        "zero_survival": tr_later("Zero survival"),
        "lost_to_follow_up": tr_later("Lost to follow-up"),
        "old_survivors": tr_later("Very old survivors"),
    }.items()
}
MEASURES["carried_person_years"] = Measure(
    tr_later("Person-years on rates carried forward"), "number", 0, f"{_COLUMNS['carried_person_years']}."
)
_FIGURES = ("records", "excluded", "patients", "deaths", "lost_to_follow_up", *MEASURES, "person_years")
DATA_QUALITY = ResultTable(
    "data_quality",
    "One row a stratum: its records and their follow-up",
    _COLUMNS,
    figures={name: name for name in _FIGURES},
    is_headline=True,
    compared={},
    counts_behind=whole_follow_up("patients", None),
    adds_up=False,
    counted=["records", "patients", "deaths", "imputed_dates", "zero_survival", "lost_to_follow_up", "old_survivors"],
)
EXCLUSIONS = ResultTable(
    "exclusions",
    "One row for each stratum and exclusion, in their order",
    _COLUMNS,
    keys=[Key("reason", "level", tr_later("Exclusion"))],
    figures={"excluded": "excluded", "records": unlisted("records")},
    parts={"term": pl.lit("exclusion")},
    counts_behind=whole_follow_up("records", None),
    adds_up=False,
    compared={"excluded": False},
)
TABLES = [DATA_QUALITY, EXCLUSIONS]
