"""The sentences that explain a term, a gap or an odd figure to a reader who is no statistician."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from registry_surv.disclosure.primary import REVEALS_COUNTS, SECONDARY
from registry_surv.estimates.notes import notes_in
from registry_surv.language import tr, tr_later
from registry_surv.report.document import Cell, Estimate, Withheld
from registry_surv.report.names import (
    METHOD_NAMES,
    has_internal_weights,
    internal_weights_note,
    is_standardised_for_age,
)
from registry_surv.report.rows import cell, patients_heading
from registry_surv.report.view import AnalysisView

_WHY = {
    **dict.fromkeys(
        ("min_patients", "min_group_patients", "min_deaths", "min_interval_deaths"),
        tr_later("A figure that rests on so few would depend too much on chance."),
    ),
    **dict.fromkeys(
        ("min_count", "min_count_patients", "min_count_at_risk", "min_count_deaths"),
        tr_later("A figure that rests on so few could reveal something about a single patient."),
    ),
    **dict.fromkeys(
        ("nobody_at_risk", "nobody_at_risk_by_then", "after_follow_up", "band_empty", "band_without_entrants"),
        tr_later("The figure needs patients who were alive and being followed at each time up to this one."),
    ),
    "min_at_risk": tr_later("Too few were still alive and being followed at that time for a reliable figure."),
    "max_se": tr_later("The standard error measures how far chance can move a figure, and this one is too uncertain."),
    "max_rise": tr_later("An estimate that goes up so much with the time since diagnosis is not reliable."),
    "one_band": tr_later(
        "Standardising needs several groups, and here there were too few patients to keep them apart."
    ),
    SECONDARY: tr_later("Holding it back keeps anyone from working out the figure of a small group of patients."),
    REVEALS_COUNTS: tr_later("Counts are rounded to protect patients, and this figure would undo that."),
}
"""By the code of a rule, or of a note on a figure that is null."""
_ANY_RULE = tr_later("The publication rules hold back figures that are unreliable or could reveal a patient.")
_NO_ESTIMATE = tr_later("The data do not allow this figure to be worked out.")
_CARRIED = tr_later("Nobody in that group was being followed then, so its survival is assumed not to have changed.")
_AGAINST_THE_POPULATION = ("net_survival", "relative_survival", "sasieni_brentnall_index")


def explained_cell(row: Mapping[str, Any] | None) -> Cell:
    """A published row as a cell whose reason or caution is followed by what it means."""
    found = (row and cell(row)) or Withheld(tr("there is no estimate for this time"))
    if isinstance(found, Estimate) and not found.caution:
        return found
    rule, notes = (row["withheld"], [note.code for note in notes_in(row["notes"])]) if row else (None, [])
    if isinstance(found, Estimate):
        return replace(found, caution=_followed_by(found.caution, _CARRIED if "carried_band" in notes else ""))
    assert isinstance(found, Withheld)
    why = _WHY.get(rule, _ANY_RULE) if rule else next((_WHY[code] for code in notes if code in _WHY), _NO_ESTIMATE)
    return Withheld(_followed_by(found.reason, why))


def _followed_by(reason: str, sentence: str) -> str:
    return f"{reason.rstrip('.')}. {sentence and tr(sentence)}".rstrip()


def of_measure(view: AnalysisView, figure: Mapping[str, Any], *, is_weighted: bool, is_called_crude: bool) -> list[str]:
    """A sentence for each part of the measure's name."""
    terms, for_age = [tr(view.analysis.measures[figure["measure"]].meaning)], is_standardised_for_age(view)
    if is_weighted and has_internal_weights(view):
        terms.append(internal_weights_note())
    elif is_weighted and for_age:
        terms.append(tr("Age-standardised figures are worked out as if the patients had a standard mix of ages."))
    elif is_weighted:
        terms.append(tr("Standardised figures are worked out as if each group had a standard mix of patients."))
    elif is_called_crude:
        terms.append(tr("Figures that are not standardised are for the patients as they were, whatever their ages."))
    if view.given:
        terms.append(tr("Conditional figures are only for patients who had already survived for some time."))
    if method := METHOD_NAMES.get(figure["method"]):
        terms.append(tr("{method} is the name of the method of calculation.", method=method))
    return terms


def of_oddity(measure: str) -> str:
    """Why an estimate of it can leave the range of a share, or move the wrong way with time."""
    if measure in _AGAINST_THE_POPULATION:
        return tr(
            "This measure compares the patients with the general population. It can pass 100%, or rise with time, "
            "where fewer of them died than would be expected there, by chance or otherwise."
        )
    return tr(
        "These figures are estimates, not counts. So they can leave the range from 0% to 100%, or move the wrong way "
        "with time, which a true share cannot."
    )


def of_design(rows: pl.DataFrame) -> list[str]:
    if not rows["design"].is_in(["period", "hybrid"]).any():
        return []
    return [
        tr(
            "A period estimate shows what would become of patients if the death rates of those years stayed as they "
            "were, so that recent years need not wait for a long follow-up."
        )
    ]


def of_analysis(view: AnalysisView, *, by_diagnosis: bool) -> dict[str, str]:
    heading = patients_heading(by_diagnosis)
    return {
        "limits": tr(
            "The confidence limits ({limits}) give the range in which the true figure is likely to lie: the wider it "
            "is, the less certain the estimate.",
            limits=view.limits,
        ),
        "patients": tr("“{heading}” is the size of the whole group, not the number who survived.", heading=heading)
        if by_diagnosis
        else tr("“{heading}” counts all whose follow-up is used, whenever they were diagnosed.", heading=heading),
        "standards": tr(
            "These figures are standardised with different age weights or age groups, so age may play a part in the "
            "differences between them."
        )
        if is_standardised_for_age(view)
        else tr(
            "These figures are standardised with different weights or groups, which may play a part in the "
            "differences between them."
        ),
    }
