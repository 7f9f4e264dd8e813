"""The notes of a run folder of format 1, which holds only their English. No other code reads a note's text.

The texts are those that version 0.1.0 wrote. They are frozen, and do not follow the wordings in notes.py.
"""

import re

import polars as pl

from registry_surv.estimates.notes import cell_of, map_cells, note

_BAND = r"(?:the cell|(?P<column>\S+)) (?P<level>.+)"
_MISFIT = r"its survival is up to (?P<points>\d+) points from (?P<estimator>Pohar Perme|Kaplan-Meier)'s estimate"
_NO_LEVEL = "(?!.*level ')"
_NOTES = {
    "nobody_at_risk": "nobody at risk in this or an earlier interval",
    "all_died": "all have died",
    "log_scale": "limits on the log scale, since the estimate is 1 or more",
    "rates_carried": "the last year of population rates is carried forward",
    "median_after_follow_up": "follow-up runs out before survival falls to one half",
    "median_after_last_break": "survival is above one half at the last break",
    "contrast_without_estimate": "one of the two strata has no estimate at this time",
    "contrast_without_se": "neither estimate has a standard error",
    "no_reference": "there is no reference stratum",
    "nobody_at_risk_in_pair": "nobody at risk here or in the reference",
    "no_entrants": "nobody enters at the start",
    "interval_empty": "nobody at risk in an interval; choose an earlier last break",
    "too_few_windows": "fewer than two windows have an estimate",
    "window_without_se": "a window has no deaths or no survivors, and so no standard error",
    "windows_left_out": "windows without an estimate are left out",
    "band_without_entrants": f"nobody enters at diagnosis in {_BAND}",
    "band_empty": f"nobody at risk in {_BAND}",
    "band_all_died": f"all have died in {_BAND}, which counts as 0",
    "carried_band": f"nobody was at risk for a time in {_BAND}, so its survival is carried on",
    "thin_band": f"too few patients in {_BAND} to trust the limits",
    "merge_bands": "set sparse: merge",
    "nobody_at_risk_by_then": "nobody at risk at or before this time",
    "curve_all_died": "all have died, so there are no standard errors or limits, and later no expected survival",
    "nobody_left": "nobody is left, so the formula gives no standard error or limits",
    "curve_log_scale": "limits on the log scale",
    "after_follow_up": "nobody is followed this long",
    "before_start": "the curve starts after this time",
    "zero_survival": "survival is 0, which has no error or limits",
    "quantile_not_reached": "survival never falls this far",
    "no_cure_fraction": "the hazard does not die away, so nobody is cured",
    "no_hazard_at_zero": "there is no hazard at time 0",
    "not_computable": "a figure is too near 0, 1 or infinity to be computed",
    "oldest_rates": r"The rates of age (?P<age>\d+) serve all older ages\.",
    "oldest_and_latest_rates": (
        r"The rates of age (?P<age>\d+) serve all older ages, and those of (?P<year>\d+) all later years\."
    ),
    "event_at_time_zero": "an event at time 0 has no log time",
    "already_time_varying": "the model's own terms in time leave no change to test",
    "too_few_event_times": "the term varies among those at risk at too few event times",
    "no_events": r"there are no events\.",
    "no_events_in_intervals": r"there are no events before the last break\.",
    "constant_terms": r"no term has more than one level\.",
    # A failed fit is known by a phrase. Those whose message may hold a level or a count come first.
    "no_maximum": r"(?P<text>.*the likelihood has no maximum(:| in .*, as when a level).*)",
    "not_estimable": r"(?P<text>.*( has no level '| does not vary among | is collinear with |no robust error for).*)",
    "unusable_data": r"(?P<text>.*(more clusters than| are not finite|needs values above 0|`exposure` has).*)",
    "not_converged": rf"{_NO_LEVEL}(?P<text>.*the fit (of .* )?did not converge.*)",
    "not_imputed": r"(?P<text>'.*(cannot be imputed|too few patients to impute|nothing to impute from).*)",
    "too_few_deaths": r"(?P<text>it has fewer than 5 deaths for each coefficient\.)",
    "unsuitable_model": (
        rf"{_NO_LEVEL}(?P<text>.*(no maximum in|highest with nobody cured|give the knots\.|Give other knots\."
        r"|Move that knot\.|its survival rises by|`ties: |Check its unit).*)"
    ),
}
# For each column: where a cell parts into notes, and the text of each code. The first text that matches counts.
_COLUMNS = {
    "note": (r"; (?=nobody |all have died|too few patients|set sparse|limits on the|the last year of)", _NOTES),
    "misfit": (r"\n", {"misfit": _MISFIT, "level_misfit": rf"{_MISFIT} for (?P<column>\S+) (?P<level>.+)"}),
    "form": (
        "; ",
        {
            "baseline_df": r"(?P<df>\d+) df",
            "no_terms": "no terms",
            "varying_term": r"(?P<term>.+) varies with (?P<df>\d+) df",
            "terms": r"(?P<term>.+)",
        },
    ),
    "hypothesis": (
        r"(?<=\d) and (?=\w+ = )",
        {
            "nobody_cured": "nobody is cured",
            "distribution_is": r"distribution is (?P<distribution>\w+)",
            "groups_alike": r"the groups of (?P<column>.+) are alike",
            "parameter_fixed": r"(?P<parameter>\w+) = (?P<value>-?[\d.]+(e[-+]\d+)?)",
        },
    ),
}
_NUMBERS = {"age": int, "year": int, "points": int, "df": int, "value": float}


def notes_of_text(column: str, texts: pl.Series) -> pl.Series:
    """The cells of codes for one of `NOTE_COLUMNS`, from its English. An unknown text becomes `stored_text`."""
    separator, patterns = _COLUMNS[column]
    return map_cells(texts, lambda text: cell_of(_note_of(part, patterns) for part in re.split(separator, text)))


def _note_of(text: str, patterns: dict[str, str]) -> str:
    for code, pattern in patterns.items():
        if found := re.fullmatch(pattern, text):
            fields = {name: _NUMBERS.get(name, str)(value) for name, value in found.groupdict().items() if value}
            return note(code, **fields)
    return note("stored_text", text=text)
