"""The result tables of `life_table`."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from registry_surv.analyses._shared.declarations import (
    AT_END,
    INTERVAL,
    IS_FIRST_OF_METHODS,
    LIFE_EXPECTANCY,
    METHOD,
    OBSERVED,
    SURVIVAL,
    event_free,
    own_estimate,
    own_parts,
    survival_of_method,
    years_of_avoidable_deaths,
)
from registry_surv.analyses._shared.standards.words import standard_names
from registry_surv.codes import code_labels
from registry_surv.estimates.counts import (
    CountsBehind,
    RowCounts,
    Rows,
    RowValues,
    at_a_time,
    counts_from,
    cumulative,
    from_table,
    largest,
    least_of_each,
    min_counts,
    smaller,
    smallest,
    whole_follow_up,
)
from registry_surv.estimates.schema import MISSING, key_of
from registry_surv.estimates.tables import Estimand, Key, Position, ResultTable, Subgroups, with_errors
from registry_surv.language import tr_later

_COLUMNS = {
    "method": "ederer1, ederer2, hakulinen or pohar_perme; observed when population rates are not used",
    "interval": "The interval's number, from 1",
    "t_start": "The interval's start, in years since diagnosis; it is in the interval",
    "t_end": "The interval's end, in years since diagnosis; it is not in the interval",
    "patients": "Patients who contribute to the stratum, or to the group",
    "people": "The different patient_ids among them, if any has several rows",
    "diagnosed": "Those of `patients` who were diagnosed in the window; under hybrid, from recent_from on",
    "at_risk": "Patients with a record in the interval",
    "at_risk_at_end": "Those of them who reach t_end, or are censored in the week before it",
    "deaths": "Events in the interval",
    "withdrawn": "Patients censored in the interval",
    "weighted_deaths": "The summed weights of the events in the interval",
    "effective_at_risk": "Those at risk less half of those withdrawn; weighted if the analysis has weights",
    "person_years": "Time at risk in the interval; weighted if the analysis has weights",
    "log_person_years": "The natural logarithm of person_years: the offset of a Poisson model",
    "expected_deaths": "Deaths expected from the population's rates and the time at risk",
    "grouped_expected_deaths": "effective_at_risk times (1 - interval_expected), for the grouped Poisson likelihood",
    "grouped_person_years": "(effective_at_risk - deaths / 2) times the width, for the grouped Poisson likelihood",
    "interval_expected": "Expected survival through the interval",
    "expected": "Expected survival to t_end",
    **with_errors("interval_observed", "Observed survival through the interval"),
    **with_errors("interval_relative", "Relative survival through the interval; net survival for pohar_perme"),
    **with_errors("observed", "Observed survival to t_end; cause-specific if the event is cancer_death"),
    **with_errors("relative", "Relative survival to t_end; net survival for pohar_perme. It may exceed 1"),
    **with_errors("hazard", "The observed hazard in the interval, per year"),
    **with_errors("density", "The fall in observed survival across the interval, per year"),
    **with_errors(
        "median_observed", "When observed survival reaches one half; null, as is a limit, if it is not seen to"
    ),
    **with_errors("median_relative", "When relative or net survival reaches one half; likewise"),
    **with_errors("death_cancer", "The crude probability of having died of the cancer by t_end"),
    **with_errors("death_other", "The crude probability of having died of another cause by t_end"),
    **with_errors("difference", "estimate less reference_estimate"),
    "death_other_se_cronin_feuer": "The error of death_other with expected survival taken as known; it is too small",
    "alive": "The probability of being alive at t_end",
    "note": "Why a figure is null or is to be read with care",
    "standard_group": "The label of the group that is standardised over",
    "standard_bands": "The bands that the stratum is standardised over, after any merging",
    "thin_band": "The first band with too few patients for the limits to be trusted; null if there is none",
    "carried_band": "The first band that had nobody at risk for a time, and whose survival was carried on",
    "weight": "The group's share of the standard",
    "compare": "The column whose values are compared",
    "reference": "The value of that column in the reference stratum",
    "standardised": "Whether the estimates are standardised",
    "estimate": "The stratum's relative or net survival; observed survival for the method observed",
    "reference_estimate": "The same figure in the reference stratum",
    "z": "difference over its standard error",
    "p_value": "The two-sided p-value of no difference",
}
# A run of version 0.1.0 has no column for it.
_AT_THE_END = from_table(
    "life_table",
    lambda rows: rows.values(
        "at_risk_at_end"
        if "at_risk_at_end" in rows.frame
        else pl.col("at_risk") - pl.col("deaths") - pl.col("withdrawn")
    ),
    "t_end",
)
_AT_RISK_THEN = smaller(_AT_THE_END, pl.col("at_risk") - pl.col("deaths"))
"""A standardised figure lacks those who are in no band."""
_IN_AN_INTERVAL = RowCounts(
    patients="patients",
    at_risk=_AT_RISK_THEN,
    deaths=cumulative("deaths", "method"),
    interval_deaths="deaths",
    group_patients=None,
    se=own_estimate("_se"),
)
_WITHIN_AN_INTERVAL = replace(_IN_AN_INTERVAL, at_risk="at_risk")
"""For a figure whose time is not a break."""
_PATIENTS, _AT_RISK = whole_follow_up("patients", None), at_a_time("patients", _AT_RISK_THEN, None, None)
_SIZE = Estimand(
    "patients",
    parts={"method": pl.lit("life_table"), "time_start": Rows.unknown, "time": Rows.unknown},
    where=lambda rows: rows.in_each_stratum(pl.int_range(pl.len()) == 0, []),
    has_note=lambda code: code == "partial_total",
    counts_behind=_PATIENTS,
    is_apart=True,
)
# A stratum's size, and the numbers at risk under a curve, may be shown where the estimate has too few deaths.
_FIGURES = SURVIVAL | {
    "patients": _SIZE,
    "diagnosed": replace(_SIZE, measure="patients_diagnosed"),
    "at_risk": Estimand(
        "patients", parts={"estimate": _AT_RISK_THEN}, counts_behind=_AT_RISK, is_apart=True, is_listed=False
    ),
}
_COMPARED = (Key("compare", "term"), Key("reference", "reference"))
_IN_THE_STRATUM = whole_follow_up(from_table("life_table", "patients"), None)
_WEIGHTED = pl.col("weight") > 0
_IN_THE_STANDARD = replace(
    _IN_AN_INTERVAL,
    group_patients=smaller(
        *(from_table("standard_groups", smallest(name, where=_WEIGHTED)) for name in ("patients", "people"))
    ),
)


def _is_first_method(settings: Mapping[str, Any], position: Position) -> bool:
    return not settings["methods"] or position["method"] == settings["methods"][0]


def _compared_level(rows: Rows) -> pl.Series:
    """The stratum's own value of the column that is compared."""
    keys = {name: key_of(name) for name in rows.frame["compare"].unique()}
    levels = (pl.when(compare=name).then(code_labels(rows.frame[key])) for name, key in keys.items())
    return rows.values(pl.coalesce(*levels, pl.lit(MISSING)))


def _weighting(rows: Rows) -> pl.DataFrame:
    """For the standardised table: what its rows are weighted by, and whether that is a single band."""
    bands = from_table("standard_groups", lambda own: own.in_each_stratum(_WEIGHTED.sum(), ["t_end"]))
    named = pl.concat_str(standard_names(rows), "standard_bands", separator="|", ignore_nulls=True)
    return pl.DataFrame({"weighting": rows.values(named), "has_one_band": rows.values(bands) == 1})


def _standard_if_any(rows: Rows) -> pl.Series:
    return rows.values(pl.when("standardised").then(standard_names(rows)))


LIFE_TABLE = ResultTable(
    "life_table",
    "One row for each stratum, method and interval",
    _COLUMNS,
    keys=[METHOD, AT_END],
    labels=INTERVAL,
    figures=_FIGURES,
    leads="not_standardised",
    is_headline=True,
    counts_behind=_IN_AN_INTERVAL,
    counted=["patients"],
    summed=["deaths"],
    compared={"survival": True},
    is_main=lambda settings, position: _is_first_method(settings, position) and not settings["standardise"],
)
STANDARDISED = ResultTable(
    "standardised",
    "One row for each stratum, method and interval: standardised survival",
    _COLUMNS,
    keys=[METHOD, AT_END],
    figures=_FIGURES,
    parts={"standard": standard_names},
    void={"one_band": lambda rows: _weighting(rows)["has_one_band"]},
    leads="standardised",
    is_headline=True,
    counts_behind=_IN_THE_STANDARD,
    adds_up=False,  # a total's weights fall on groups whose figures are not published
    compared={"survival": True},
    fewest_at_risk=from_table("standard_groups", smallest("at_risk", "t_end", where=_WEIGHTED), "t_end"),
    is_main=_is_first_method,
)
STANDARD_GROUPS = ResultTable(
    "standard_groups",
    "One row for each stratum, group that is standardised over, and interval: its weight and size",
    _COLUMNS,
    keys=[Key("standard_group", "level"), AT_END],
    figures={"at_risk": "patients"},
    is_listed=False,
    counts_behind=at_a_time("patients", "at_risk", None, None),
    adds_up=False,
)
POISSON_INPUT = ResultTable(
    "poisson_input",
    "One row for each stratum and interval with anyone at risk: the input of excess-hazard models",
    _COLUMNS,
    keys=[AT_END],
)
CRUDE_PROBABILITIES = ResultTable(
    "crude_probabilities",
    "One row for each stratum and interval: the probabilities of having died, by cause",
    _COLUMNS,
    keys=[AT_END],
    figures={"death_cancer": "crude_death_cancer", "death_other": "crude_death_other"},
    counts_behind=min_counts(
        [LIFE_TABLE.row("t_end"), *(replace(_IN_THE_STRATUM, se=f"death_{cause}_se") for cause in ("cancer", "other"))]
    ),
    adds_up=False,
    compared={"death_cancer": False, "death_other": False},
)


def _medians(name: str, median: Estimand, times: Mapping[str, RowValues]) -> dict[str, Estimand]:
    """A median and its limits are different times, so each is judged by the interval that holds it.

    One that is not reached is judged by the last interval, since it tells that survival is above one half there.
    """

    def at(part: str) -> CountsBehind:
        time = smaller(times[part], from_table(LIFE_TABLE.name, largest("t_end")))
        return counts_from(
            LIFE_TABLE.name,
            _WITHIN_AN_INTERVAL,
            lambda rows, own: rows.row_numbers_from(time, own, "t_end", ["method"]),
        )

    limits = {
        f"{name}_{part}": replace(median, parts={"estimate": times[part]}, counts_behind=at(part), is_listed=False)
        for part in ("lower", "upper")
    }
    parts = {**median.parts, **times, "probability": pl.lit(0.5)}
    return {name: replace(median, parts=parts, counts_behind=at("estimate"), limits=tuple(limits)), **limits}


_MEDIAN = Estimand("survival_quantile", of=survival_of_method, column="median_observed", decimals=lambda settings: 1)
MEDIANS = ResultTable(
    "medians",
    "One row for each stratum and method: the times at which survival falls to one half",
    _COLUMNS,
    keys=[METHOD],
    figures=_medians(
        "median_observed",
        replace(_MEDIAN, of=event_free, parts=OBSERVED.parts, where=OBSERVED.where, has_note="partial_total".__eq__),
        {"estimate": "median_observed", "lower": "median_observed_lower", "upper": "median_observed_upper"},
    )
    | _medians("median", _MEDIAN, {name: part for name, part in own_parts("median_").items() if name != "se"}),
    counts_behind=_PATIENTS,
    adds_up=False,
    compared={},
)


def _side_of_contrast(table: ResultTable, *, reference: bool, of: CountsBehind | None = None) -> CountsBehind:
    """The rows of `table` that are compared. A contrast of the other table's estimates has none."""

    def places(contrasts: Rows, estimates: Rows) -> pl.Series:
        own, other = (rows.frame.cast(dict.fromkeys(rows.strata, pl.String)) for rows in (contrasts, estimates))
        if reference:
            for name in own["compare"].unique():
                own = own.with_columns(
                    pl.when(compare=name).then("reference").otherwise(key_of(name)).alias(key_of(name))
                )
        other = other.with_columns(standardised=table is STANDARDISED)
        on = [key for key in (*table.key_columns, "standardised") if key in own]
        return replace(contrasts, frame=own).row_numbers_in(replace(estimates, frame=other), on)

    assert table.counts_behind
    return counts_from(table.name, of or table.counts_behind, places)


def _of_both_sides(column: str) -> Callable[[Rows], list[pl.Series]]:
    sides = [_side_of_contrast(STANDARDISED, reference=side, of=_weighting) for side in (False, True)]
    return lambda rows: [side(rows).get_column(column, default=rows.unknown()) for side in sides]


_BOTH_SIDES = min_counts(
    _side_of_contrast(table, reference=side) for table in (LIFE_TABLE, STANDARDISED) for side in (False, True)
)
CONTRASTS = ResultTable(
    "contrasts",
    "One row for each stratum, method and time: its survival less that of the reference stratum",
    _COLUMNS,
    keys=[*_COMPARED, METHOD, Key("standardised", ""), AT_END],
    figures={
        **dict.fromkeys(["estimate", "reference_estimate"], Estimand(survival_of_method, is_listed=False)),
        "difference": Estimand("difference", of=survival_of_method, parts={"p_value": "p_value"}),
    },
    parts={"level": _compared_level, "standard": _standard_if_any},
    flags={"different_standards": lambda rows: operator.ne(*_of_both_sides("weighting")(rows))},
    void={"one_band": lambda rows: rows.values(pl.any_horizontal(_of_both_sides("has_one_band")(rows)))},
    compared={},
    counts_behind=_BOTH_SIDES,
    subgroups=[Subgroups("reference", "compare", lambda rows: _BOTH_SIDES(rows)["patients"])],
    adds_up=False,
)


def _end_of_span(table: ResultTable, end: str, of: CountsBehind | None = None) -> CountsBehind:
    """Survival over a span is the ratio of that at its ends, so it is shown only if both are."""

    def places(spans: Rows, estimates: Rows) -> pl.Series:
        marked = replace(estimates, frame=estimates.frame.with_columns(standardised=table is STANDARDISED))
        ends = replace(spans, frame=spans.frame.with_columns(t_end=end))
        return ends.row_numbers_in(marked, ["method", "standardised", "t_end"])

    assert table.counts_behind
    return counts_from(table.name, of or table.counts_behind, places)


_IN_THE_SPAN = replace(
    at_a_time("patients", "at_risk_at_end", "deaths", own_estimate("_se")), group_patients="smallest_group"
)
_IS_LATER = pl.col("conditional_on") > 0
CONDITIONAL = ResultTable(
    "conditional",
    "One row for each stratum, method, time survived and later break: survival between the two",
    _COLUMNS
    | {
        "conditional_on": "The time already survived",
        "patients": "Patients with a record in the first step from conditional_on",
        "deaths": "Events from conditional_on to t_end",
        "smallest_group": "The same as `patients`, in the smallest group of the standard",
    },
    keys=[METHOD, Key("standardised", ""), Key("conditional_on", "time_start", tr_later("From")), AT_END],
    figures={
        "survival": replace(SURVIVAL["survival"], where=_IS_LATER),  # the other tables have survival from 0
        "observed": replace(OBSERVED, where=_IS_LATER & IS_FIRST_OF_METHODS),
        "from_each_time": replace(SURVIVAL["survival"], is_listed=False),
    },
    parts={"standard": _standard_if_any},
    void={
        "one_band": lambda rows: _end_of_span(STANDARDISED, "t_end", _weighting)(rows).get_column(
            "has_one_band", default=rows.unknown()
        )
    },
    is_conditional=True,
    own_counts=_IN_THE_SPAN,
    counts_behind=min_counts(
        [
            _IN_THE_SPAN,
            *(_end_of_span(table, end) for table in (LIFE_TABLE, STANDARDISED) for end in ("conditional_on", "t_end")),
        ]
    ),
    adds_up=False,
    compared={"survival": False},
    fewest_at_risk=smaller("at_risk_at_end", "smallest_group"),
)


def _last_interval_used(means: Rows, life_table: Rows) -> pl.Series:
    ends = pl.DataFrame({"row": life_table.row_numbers_in(means, []), "end": life_table.frame["t_end"]})
    horizons = means.frame.select("horizon").with_row_index("row")
    used = ends.with_row_index("place").join(horizons, "row").filter(pl.col("end") <= pl.col("horizon") + 1e-9)
    return horizons.join(used.group_by("row").agg(pl.max("place")), "row", "left", maintain_order="left")["place"]


MEAN_SURVIVAL = ResultTable(
    "mean_survival",
    "One row for each stratum: the expectation of life with and without the cancer, and the life lost",
    {
        "t_start": "The time at which the areas start: 0, or conditional_on",
        "horizon": "The time at which they end",
        "diagnosed": "The patients who enter at t_start, whose expected survival is used; with any weights",
        "without_cancer": "The years that they would live on average with the population's mortality",
        **with_errors("with_cancer", "Their mean survival, in years"),
        **with_errors("life_lost", "without_cancer less with_cancer"),
        **with_errors("proportion_lost", "life_lost over without_cancer"),
        **with_errors("total_life_lost", "life_lost times diagnosed"),
        "life_lost_in_follow_up": "The part of life_lost that falls before the last break",
        "later_survival": "Yearly relative survival after the last break",
        "note": _COLUMNS["note"],
    },
    labels=[Key("t_start", "time_start"), Key("horizon", "time")],
    figures={**LIFE_EXPECTANCY, "total_life_lost": Estimand("total_life_lost", sums_patients=True)},
    own_counts=whole_follow_up("diagnosed", None),
    counts_behind=min_counts(
        [
            counts_from(LIFE_TABLE.name, replace(_WITHIN_AN_INTERVAL, interval_deaths=None), _last_interval_used),
            whole_follow_up("diagnosed", None),
        ]
    ),
    adds_up=False,
    compared={"with_cancer": False, "life_lost": False},
)
AVOIDABLE_DEATHS = ResultTable(
    "avoidable_deaths",
    "One row for each stratum and interval: its deaths, and those that the reference's survival would spare",
    {
        **{name: _COLUMNS[name] for name in ("compare", "reference", "t_end", "note")},
        "diagnosed": "The patients who enter at the start, over `years`; weighted if there are weights",
        "expected": "Ederer II expected survival to t_end; null for a sum of strata",
        "relative": "Ederer II relative survival to t_end; null for a sum of strata",
        "reference_relative": "The same in the reference stratum",
        "probability_of_death": "deaths over diagnosed",
        "deaths": "Deaths by t_end from any cause, were all the diagnosed followed that long",
        "expected_deaths": "The deaths that they would have had without the cancer",
        "excess_deaths": "deaths less expected_deaths",
        **with_errors(
            "avoidable_deaths", "The fall in deaths with the reference's relative survival; it may be negative"
        ),
        "patients": "Patients who contribute, here or in the reference, whichever has fewer",
        "at_risk": "The same for those with a record in the interval",
        "events": "The same for the deaths that were seen by t_end",
        "smallest_group": "Patients in the smallest stratum behind the row",
    },
    keys=[AT_END],
    labels=_COMPARED,
    figures={
        "avoidable_deaths": "avoidable_deaths",
        "deaths": "predicted_deaths",
        "expected_deaths": "expected_deaths",
    },
    parts={"level": _compared_level, "detail": years_of_avoidable_deaths},
    own_counts=whole_follow_up("diagnosed", None),
    counts_behind=min_counts(
        [
            replace(at_a_time("patients", "at_risk", "events", None), group_patients="smallest_group"),
            *(_side_of_contrast(LIFE_TABLE, reference=side) for side in (False, True)),
        ]
    ),
    subgroups=[
        Subgroups("reference", "compare", lambda rows: _side_of_contrast(LIFE_TABLE, reference=True)(rows)["patients"])
    ],
    limits_reveal_deaths=True,
    compared={"avoidable_deaths": False},
)


def _windows_of_series(table: ResultTable) -> CountsBehind:
    """The least counts of the estimates that a slope is fitted to. A slope of the other table's estimates has none."""

    def sizes(changes: Rows) -> pl.DataFrame:
        if (estimates := changes.of_table(table.name)) is None or table.counts_behind is None:
            return pl.DataFrame({"patients": changes.unknown()})
        by = [name for name in changes.strata if name != "calendar_window"]
        marked = estimates.frame.with_columns(standardised=table is STANDARDISED)
        row = replace(estimates, frame=marked, strata=by).row_numbers_in(changes, [*table.key_columns, "standardised"])
        used = (
            estimates.as_sources(table.name, table.counts_behind)
            .with_columns(row=row)
            .filter(estimates.values(own_estimate()).is_not_null())
        )
        worst = least_of_each(used)
        every = changes.frame.with_row_index("row").select("row")
        return every.join(worst, "row", "left", maintain_order="left").drop("row")

    return sizes


ANNUAL_CHANGE = ResultTable(
    "annual_change",
    "One row for each series of windows, under its last window, and each method and interval: the slope of survival",
    {
        **{name: _COLUMNS[name] for name in ("method", "standardised", "t_end", "note")},
        "first_year": "The first year of the windows that have an estimate",
        "last_year": "Their last year",
        "windows": "Their number",
        **with_errors("annual_change", "The change in survival to t_end in a year, as a proportion: 0.01 is one point"),
        "p_value": "The two-sided p-value of no change",
        "residual_chi_square": "How far the estimates lie from a straight line",
        "residual_df": "Its degrees of freedom",
        "residual_p_value": "Its p-value; a small one says that the change was not steady",
    },
    keys=[METHOD, Key("standardised", ""), AT_END],
    labels=[
        Key("first_year", "", tr_later("Period"), lambda view, row: f"{row['first_year']}-{row['last_year']}"),
        Key("last_year", ""),
    ],
    figures={
        "annual_change": Estimand("annual_change", of=survival_of_method, parts={"p_value": "p_value"}),
        "residual_p_value": Estimand("linearity_p_value"),
    },
    parts={
        "standard": _standard_if_any,
        "period": pl.format("{}-{}", "first_year", "last_year"),
        "period_start": pl.date("first_year", 1, 1),
        "period_end": pl.date("last_year", 12, 31),
        "design": Rows.unknown,
    },
    counts_behind=min_counts(map(_windows_of_series, (LIFE_TABLE, STANDARDISED))),
    adds_up=False,
    compared={"annual_change": False},
)
TABLES = [
    *(STANDARDISED, LIFE_TABLE, MEDIANS, POISSON_INPUT, CRUDE_PROBABILITIES, STANDARD_GROUPS, CONTRASTS),
    *(MEAN_SURVIVAL, AVOIDABLE_DEATHS, ANNUAL_CHANGE, CONDITIONAL),
]
