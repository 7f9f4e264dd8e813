"""Notes on a figure: why it is null, or is to be read with care. A note is a code with fields, and gets its words last.

In a frame, a cell holds its notes as lines of JSON. `Selection.table` turns them into the English of the wide tables,
and keeps the codes for `run.notes`.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from registry_surv.language import short_number, tr, tr_later, with_semicolons


@dataclass(frozen=True)
class Wording:
    """The words of one code. `{column}` and `{term}` name a column or a model's term, and `{level}` a value of it."""

    words: str
    under_rules: str | None = None
    """The words under publication rules, if `words` would tell of a few patients. Empty if even the code would."""
    is_caution: bool = False
    """Whether the figure is marked as one to read with care. `under_rules` is then its footnote."""
    in_table: str | None = None
    """The English of the wide tables, where that is not `words`."""


# The detail of a failed fit is the English message of its FitError. Only what stands for it under rules is translated.
_MESSAGE = "{text}"
_MISFIT = tr_later("its survival is far from the estimate without a model, as the run's warnings describe")


WORDINGS = {
    # Life tables
    "nobody_at_risk": Wording(tr_later("nobody at risk in this or an earlier interval")),
    "all_died": Wording(tr_later("all have died")),
    "log_scale": Wording(tr_later("limits on the log scale, since the estimate is 1 or more")),
    "few_very_old": Wording(
        tr_later("it rests on the few who outlive most people of their age, so it and its limits are unreliable"),
        is_caution=True,
    ),
    "mostly_imputed": Wording(tr_later("most of these patients are in this group by imputation"), is_caution=True),
    "rates_carried": Wording(tr_later("the last year of population rates is carried forward")),
    "median_after_follow_up": Wording(tr_later("follow-up runs out before survival falls to one half")),
    "median_after_last_break": Wording(tr_later("survival is above one half at the last break")),
    "contrast_without_estimate": Wording(tr_later("one of the two strata has no estimate at this time")),
    "contrast_without_se": Wording(tr_later("neither estimate has a standard error")),
    "no_reference": Wording(tr_later("there is no reference stratum")),
    "nobody_at_risk_in_pair": Wording(tr_later("nobody at risk here or in the reference")),
    "no_entrants": Wording(tr_later("nobody enters at the start")),
    "interval_empty": Wording(tr_later("nobody at risk in an interval; choose an earlier last break")),
    "too_few_windows": Wording(tr_later("fewer than two windows have an estimate")),
    "window_without_se": Wording(tr_later("a window has no deaths or no survivors, and so no standard error")),
    "weighted_by_patients": Wording(tr_later("the windows are weighted by their numbers of patients")),
    "windows_left_out": Wording(tr_later("windows without an estimate are left out")),
    # Standardised figures. A cell of a standard over several columns has a `level` and no `column`.
    "band_without_entrants": Wording(
        tr_later("nobody enters at diagnosis in {column} {level}"),
        tr_later("nobody enters at diagnosis in one {group}"),
    ),
    "band_empty": Wording(tr_later("nobody at risk in {column} {level}"), tr_later("nobody at risk in one {group}")),
    "band_all_died": Wording(tr_later("all have died in {column} {level}, which counts as 0"), ""),
    "carried_band": Wording(
        tr_later("nobody was at risk for a time in {column} {level}, so its survival is carried on"),
        tr_later("one {group} had nobody at risk for a time, so its survival is carried on"),
        is_caution=True,
    ),
    "thin_band": Wording(
        tr_later("too few patients in {column} {level} to trust the limits"),
        tr_later("one {group} has too few patients for the limits to be trusted"),
        is_caution=True,
    ),
    "merge_bands": Wording(tr_later("set sparse: merge"), ""),
    # Curves and predictions
    "nobody_at_risk_by_then": Wording(tr_later("nobody at risk at or before this time")),
    "curve_all_died": Wording(
        tr_later("all have died"),
        in_table="all have died, so there are no standard errors or limits, and later no expected survival",
    ),
    "nobody_left": Wording(tr_later("nobody is left, so the formula gives no standard error or limits")),
    "curve_log_scale": Wording(tr_later("limits on the log scale")),
    "after_follow_up": Wording(tr_later("nobody is followed this long")),
    "before_start": Wording(tr_later("the curve starts after this time")),
    "zero_survival": Wording(tr_later("survival is 0, which has no error or limits")),
    "quantile_not_reached": Wording(tr_later("survival never falls this far")),
    "no_cure_fraction": Wording(tr_later("the hazard does not die away, so nobody is cured")),
    "no_hazard_at_zero": Wording(tr_later("there is no hazard at time 0")),
    "not_computable": Wording(tr_later("a figure is too near 0, 1 or infinity to be computed")),
    "oldest_rates": Wording(tr_later("The rates of age {age} serve all older ages.")),
    "oldest_and_latest_rates": Wording(
        tr_later("The rates of age {age} serve all older ages, and those of {year} all later years.")
    ),
    "no_excess_deaths": Wording(tr_later("no more deaths than the population's rates explain")),
    # Why a model has no estimates. Each follows "because".
    "no_events": Wording(tr_later("there are no events.")),
    "no_events_in_intervals": Wording(tr_later("there are no events before the last break.")),
    "too_few_units": Wording(tr_later("there are fewer than three units to compare.")),
    "constant_terms": Wording(tr_later("no term has more than one level.")),
    "not_estimable": Wording(_MESSAGE, tr_later("of one of its terms or levels, which the run's warnings name.")),
    "no_maximum": Wording(_MESSAGE, tr_later("the likelihood has no maximum, as the run's warnings describe.")),
    "unusable_data": Wording(_MESSAGE, tr_later("it cannot use these data, as the run's warnings describe.")),
    # These messages name terms and settings, and never a value or a count from the patient file.
    "not_converged": Wording(_MESSAGE),
    "not_imputed": Wording(_MESSAGE),
    "too_few_deaths": Wording(_MESSAGE),
    "unsuitable_model": Wording(_MESSAGE),
    # Why there is no test of proportional hazards
    "event_at_time_zero": Wording(tr_later("an event at time 0 has no log time")),
    "already_time_varying": Wording(tr_later("the model's own terms in time leave no change to test")),
    "too_few_event_times": Wording(tr_later("the term varies among those at risk at too few event times")),
    # The column `misfit`
    "misfit": Wording(tr_later("its survival is up to {points} points from {estimator}'s estimate"), _MISFIT),
    "level_misfit": Wording(
        tr_later("its survival is up to {points} points from {estimator}'s estimate for {column} {level}"), _MISFIT
    ),
    # The column `form`. In `terms`, the field lists them all, with commas.
    "baseline_df": Wording(tr_later("{df} df")),
    "terms": Wording("{term}"),
    "no_terms": Wording(tr_later("no terms")),
    "varying_term": Wording(tr_later("{term} varies with {df} df")),
    # The column `hypothesis`
    "nobody_cured": Wording(tr_later("Nobody is cured"), in_table="nobody is cured"),
    "distribution_is": Wording(tr_later("Distribution is {distribution}"), in_table="distribution is {distribution}"),
    "groups_alike": Wording(tr_later("The groups of {column} are alike"), in_table="the groups of {column} are alike"),
    "parameter_fixed": Wording("{parameter} = {value}", in_table="{parameter} = {value:g}"),
    # English from a run of format 1 that has no code. Nothing is known of it, so no rule can pass it.
    "stored_text": Wording("{text}", ""),
    # These are added to the long tables alone.
    "extrapolated": Wording(tr_later("after the end of follow-up, so it rests on the model alone"), is_caution=True),
    "rough_times": Wording(tr_later("the dates are not exact enough for so early a time"), is_caution=True),
    "partial_total": Wording(tr_later("the analysis has only some of the patients whom a label names")),
    "for_rounded_patients": Wording(tr_later("the total is for the number of patients as it is rounded")),
    "one_band": Wording(tr_later("too few patients are outside one {group} to standardise")),
    "different_standards": Wording(
        tr_later("the two are standardised with different weights or groups, which may play a part"), is_caution=True
    ),
    "not_reached": Wording(tr_later("it is not reached in the follow-up")),
    "small_count": Wording(tr_later("a count is too small to be shown")),
}

NOTE_COLUMNS = {"note": "; ", "misfit": "; ", "form": "; ", "hypothesis": " and "}
"""The columns of the wide tables that hold notes, and what stands between two notes in a cell's English."""
_CELL = tr_later("the cell")


class Note(NamedTuple):
    code: str
    fields: Mapping[str, Any]


Naming = Callable[[Note], Mapping[str, Any]]
"""From a note to its fields as a report prints them: headings for columns, labels for levels, and `group`."""


def note(code: str, **fields: object) -> str:
    """One note, as a cell holds it."""
    assert code in WORDINGS, code
    return json.dumps({"code": code, **fields}, ensure_ascii=False)


def cell_of(notes: Iterable[str]) -> str:
    """Several notes in one cell."""
    return "\n".join(notes)


def note_where(applies: pl.Expr | np.ndarray, code: str) -> pl.Expr:
    """A note in the rows to which it applies, and null in the others. An array is read row by row."""
    rows = applies if isinstance(applies, pl.Expr) else pl.lit(pl.Series(applies.ravel()))
    return pl.when(rows).then(pl.lit(note(code)))


def first_note(conditions: Mapping[str, pl.Expr | np.ndarray]) -> pl.Expr:
    """For each row, the note of the first code whose condition it meets; or null."""
    return pl.coalesce(note_where(applies, code) for code, applies in conditions.items())


def joined(*notes: pl.Expr) -> pl.Expr:
    """For each row, those of the notes that are not null; or null."""
    return pl.concat_str(notes, separator="\n", ignore_nulls=True).replace("", None)


def notes_in(cell: str | None) -> list[Note]:
    return [Note(fields.pop("code"), fields) for fields in map(json.loads, cell.split("\n") if cell else [])]


def may_be_published(code: str) -> bool:
    return WORDINGS[code].under_rules != ""


def note_words(notes: list[Note], naming: Naming = lambda note: note.fields, *, under_rules: bool = False) -> str:
    """The notes in the current language. Empty if there is nothing to say."""
    texts = []
    for each in notes:
        wording = WORDINGS[each.code]
        if words := wording.under_rules if under_rules and wording.under_rules is not None else wording.words:
            fields = {name: _printed(value) for name, value in naming(each).items()}
            texts.append(tr(words, **{"column": tr(_CELL), **fields}))
    return with_semicolons(texts) if texts else ""


def _printed(value: object) -> object:
    return short_number(value) if isinstance(value, int | float) else value


def english(cell: str, column: str = "note") -> str:
    """A cell as the wide tables and the warnings have it, whatever the current language."""
    return NOTE_COLUMNS[column].join(
        (WORDINGS[code].in_table or WORDINGS[code].words).format_map({"column": _CELL, **fields})
        for code, fields in notes_in(cell)
    )


def distinct_cells(cells: pl.Series) -> list[str]:
    """Those that are not null. Most columns of notes have none, and Polars takes as long to find that out."""
    return [cell for cell in cells.unique() if cell is not None] if cells.null_count() < len(cells) else []


def map_cells(cells: pl.Series, change: Callable[[str], str]) -> pl.Series:
    """`change` of every cell that is not null, called once for each distinct one."""
    cells = cells.cast(pl.String)
    changed = {cell: change(cell) for cell in distinct_cells(cells)}
    return cells.replace(changed) if changed else cells
