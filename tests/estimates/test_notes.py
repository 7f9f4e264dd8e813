"""Notes as codes with fields, their words, and the codes of the English that version 0.1.0 stored."""

import numpy as np
import polars as pl
import pytest

from registry_surv.estimates.format_1_notes import notes_of_text
from registry_surv.estimates.notes import (
    Note,
    cell_of,
    english,
    first_note,
    joined,
    note,
    note_where,
    note_words,
    notes_in,
)
from registry_surv.stats.regression.optimise import FitError


def codes(cell):
    return [each.code for each in notes_in(cell)]


def test_a_level_comes_back_whatever_it_holds():
    level = 'a; "b"\n{c} é'
    cell = cell_of([note("band_empty", column="stage", level=level), note("log_scale")])
    assert notes_in(cell) == [Note("band_empty", {"column": "stage", "level": level}), Note("log_scale", {})]
    assert english(cell).startswith(f"nobody at risk in stage {level}; limits on")


def test_a_row_gets_all_its_notes_or_the_first():
    one, other = np.array([[True, True], [False, False]]), np.array([[True, False], [True, False]])
    every = joined(note_where(one, "all_died"), note_where(other, "log_scale"))
    frame = pl.select(every=every, first=first_note({"all_died": one, "log_scale": other}))
    assert list(map(codes, frame["every"])) == [["all_died", "log_scale"], ["all_died"], ["log_scale"], []]
    assert list(map(codes, frame["first"])) == [["all_died"], ["all_died"], ["log_scale"], []]
    assert frame.row(3) == (None, None)


def test_the_key_of_a_hypothesis_keeps_its_released_text():
    held = [
        note("parameter_fixed", parameter="shape", value=1.0),
        note("parameter_fixed", parameter="mu", value=-0.1234567),
    ]
    assert english(cell_of(held), "hypothesis") == "shape = 1 and mu = -0.123457"
    assert note_words(notes_in(cell_of(held))) == "shape = 1; mu = \N{MINUS SIGN}0.1234567"


def test_an_error_says_in_english_what_its_note_says():
    assert (str(FitError("no_events")), codes(FitError("no_events").note)) == ("there are no events.", ["no_events"])
    error = FitError("not_estimable", "level '{x}' of 'stage' does not vary.")
    assert str(error) == "level '{x}' of 'stage' does not vary."
    assert "stage" not in note_words(notes_in(error.note), under_rules=True)


# Each text is as commit ea35d07 or 2d4943d wrote it. The last item is what may not be printed under rules.
RELEASED = [
    ("note", "nobody at risk in this or an earlier interval", ["nobody_at_risk"], None),
    (
        "note",
        "all have died; the last year of population rates is carried forward",
        ["all_died", "rates_carried"],
        None,
    ),
    ("note", "nobody at risk in an interval; choose an earlier last break", ["interval_empty"], None),
    (
        "note",
        "nobody at risk in age 75+; all have died in age 15-44, which counts as 0",
        ["band_empty", "band_all_died"],
        "5",
    ),
    (
        "note",
        "too few patients in age_group 15-44 to trust the limits; set sparse: merge; "
        "limits on the log scale, since the estimate is 1 or more",
        ["thin_band", "merge_bands", "log_scale"],
        "15-44",
    ),
    (
        "note",
        "nobody was at risk for a time in the cell lip; tongue, 75+, so its survival is carried on",
        ["carried_band"],
        "lip",
    ),
    ("note", "nobody enters at diagnosis in stage IV b", ["band_without_entrants"], "IV"),
    ("note", "limits on the log scale", ["curve_log_scale"], None),
    (
        "note",
        "The rates of age 99 serve all older ages, and those of 2013 all later years.",
        ["oldest_and_latest_rates"],
        None,
    ),
    ("note", "there are no events.", ["no_events"], None),
    ("note", "the fit of 'sex', 'stage' did not converge. Try a simpler model.", ["not_converged"], None),
    ("note", "`ties: discrete` needs whole-number weights. Use `ties: efron`.", ["unsuitable_model"], None),
    (
        "note",
        "level 'Lee' of 'doctor' is collinear with 'ward'. Drop a term or merge levels.",
        ["not_estimable"],
        "Lee",
    ),
    (
        "note",
        "none of its 3 forms has any. In the last, the likelihood has no maximum: it keeps rising as the estimate for "
        "level 'Lee' of 'doctor' goes to infinity, as it does with no events. "
        "Merge the level with a neighbour or drop the term.",
        ["no_maximum"],
        "Lee",
    ),
    ("note", "'log(size)' needs values above 0, and has 2 that are not.", ["unusable_data"], "2"),
    ("note", "the likelihood has no maximum in level 'Lee' of 'doctor' on scale.", ["stored_text"], "Lee"),
    ("misfit", "its survival is up to 7 points from Pohar Perme's estimate", ["misfit"], "7"),
    ("misfit", "its survival is up to 12 points from Kaplan-Meier's estimate for stage IV", ["level_misfit"], "IV"),
    ("form", "3 df; no terms", ["baseline_df", "no_terms"], None),
    ("form", "3 df; sex, spline(age, 4); sex varies with 2 df", ["baseline_df", "terms", "varying_term"], None),
    ("hypothesis", "nobody is cured", ["nobody_cured"], None),
    ("hypothesis", "distribution is weibull", ["distribution_is"], None),
    ("hypothesis", "the groups of sex are alike", ["groups_alike"], None),
    ("hypothesis", "shape = 1 and scale = 1e-05", ["parameter_fixed"] * 2, None),
]


@pytest.mark.parametrize(("column", "text", "expected", "private"), RELEASED)
def test_released_english_gets_its_codes_and_loses_nothing(column, text, expected, private):
    cell, nothing = notes_of_text(column, pl.Series([text, None]))
    assert (codes(cell), nothing, english(cell, column)) == (expected, None, text)
    published = note_words(notes_in(cell), lambda each: {"group": "band", **each.fields}, under_rules=True)
    assert private not in published if private else published == note_words(notes_in(cell))


def test_a_stored_band_is_parted_into_its_column_and_level():
    texts = pl.Series(["nobody at risk in age_group 15 to 44", "nobody at risk in the cell lip, 75+"])
    fields = [notes_in(cell)[0].fields for cell in notes_of_text("note", texts)]
    assert fields == [{"column": "age_group", "level": "15 to 44"}, {"level": "lip, 75+"}]


def test_a_stored_column_without_notes_stays_null():
    assert notes_of_text("note", pl.Series([None, None])).to_list() == [None, None]
