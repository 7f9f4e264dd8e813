"""The result tables of `standardised_ratio`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from registry_surv.analyses._shared.declarations import FROM, TO
from registry_surv.estimates.counts import RowCounts, Rows, from_table, min_counts, setting, whole_follow_up
from registry_surv.estimates.measures import Measure
from registry_surv.estimates.schema import MISSING
from registry_surv.estimates.tables import Estimand, Key, ResultTable, Subgroups
from registry_surv.language import tr_later

MEASURES = {
    "standardised_mortality_ratio": Measure(
        tr_later("Standardised mortality ratio"), "ratio", 2, "The events over those that the population's rates give."
    ),
    "standardised_incidence_ratio": Measure(
        tr_later("Standardised incidence ratio"), "ratio", 2, "Second cancers over those that the reference rates give."
    ),
    "observed_events": Measure(tr_later("Observed"), "count", 1, "The patients' events."),
    "expected_events": Measure(tr_later("Expected"), "number", 1, "The events that the population's rates give."),
    "excess_per_10000": Measure(
        tr_later("Excess per 10,000 person-years"), "rate", 1, "Observed less expected events, in 10,000 person-years."
    ),
}
_NO_RATIO, _NO_EXCESS = "null if none is expected", "null without person-time"
_COLUMNS = {
    "second_site": "The second cancer's value of `second_site`; null where it is missing or in no group",
    "interval": "The number of the interval, from 1",
    "t_start": "The start of the interval, or the time at which follow-up starts within it",
    "t_end": "Its end",
    "patients": "Patients who are followed",
    "at_risk": "Patients with follow-up in the interval",
    "person_years": "Their person-time",
    "observed": "Their events: deaths, or second cancers",
    "expected": "The population's rates, integrated over the person-time",
    "ratio": f"observed / expected: the SMR or the SIR; {_NO_RATIO}",
    "ratio_lower": f"Its exact Poisson lower limit; {_NO_RATIO}",
    "ratio_upper": f"Its exact Poisson upper limit; {_NO_RATIO}",
    "excess_per_10000": f"10,000 (observed - expected) / person_years; {_NO_EXCESS}",
    "excess_per_10000_lower": f"The same with the exact lower limit of observed; {_NO_EXCESS}",
    "excess_per_10000_upper": f"The same with its upper limit; {_NO_EXCESS}",
    "site_people": "The people in the file with a cancer of the site; null if a table of rates names it",
}


def _is_incidence(settings: Mapping[str, Any]) -> bool:
    return bool(settings["second_cancers"])


def _ratio(rows: Rows) -> str:
    return f"standardised_{'incidence' if _is_incidence(rows.settings) else 'mortality'}_ratio"


def _event(rows: Rows) -> pl.Series:
    return rows.values(pl.lit("second_cancer" if _is_incidence(rows.settings) else rows.settings["event"]))


WHOLE = ResultTable(
    "standardised_ratio",
    "One row a stratum: all its follow-up, up to the last break if there are breaks",
    _COLUMNS,
    figures={
        "observed": "observed_events",
        "expected": Estimand("expected_events", reveals_counts=pl.lit(True)),
        "ratio": Estimand(_ratio),
        "excess_per_10000": "excess_per_10000",
        "person_years": Estimand("person_years", reveals_counts=pl.lit(True)),
    },
    parts={"event": _event},
    is_headline=True,
    counts_behind=whole_follow_up("patients", "observed"),
    limits_reveal_deaths=True,
    has_cases=_is_incidence,
    counted=["patients"],
    compared={"ratio": True},
)
_SITE = Key(
    "second_site",
    "level",
    tr_later("Second cancer"),
    lambda view, row: view.label(view.settings["second_site"], row["second_site"]),
    if_null=tr_later("Other or unknown"),
)


def _parts(name: str, comment: str, over: list[str], totals: Sequence[tuple[ResultTable, list[str]]]) -> ResultTable:
    """A table whose rows add up to those of each of `totals`, which has the keys beside it."""
    by_site, by_interval = "second_site" in over, "t_end" in over
    own = whole_follow_up(from_table(WHOLE.name, "patients"), "observed")
    own = RowCounts(own.patients, "at_risk", "observed", "observed", None, None) if by_interval else own
    site = {"term": setting("second_site"), "level": pl.col("second_site").fill_null(MISSING)}
    return replace(
        WHOLE,
        name=name,
        comment=comment,
        keys=[_SITE] * by_site + [FROM, TO] * by_interval,
        parts={**WHOLE.parts, **(site if by_site else {})},
        is_headline=False,
        own_counts=own,
        counts_behind=min_counts([own, *(table.row(*on) for table, on in totals)]),
        subgroups=[Subgroups("second_site", setting("second_site"), "site_people")] * by_site,
        adds_up_over=over,
        counted=[],
        compared={"ratio": False},
    )


INTERVALS = _parts("intervals", "One row for each stratum and interval with anyone in it", ["t_end"], [(WHOLE, [])])
SITES = _parts("second_sites", "One row for each stratum and site of a second cancer", ["second_site"], [(WHOLE, [])])
SITE_INTERVALS = _parts(
    "second_site_intervals",
    "One row for each stratum, site of a second cancer and interval",
    ["second_site", "t_end"],
    [(INTERVALS, ["t_end"]), (SITES, ["second_site"])],
)
TABLES = [WHOLE, INTERVALS, SITES, SITE_INTERVALS]
