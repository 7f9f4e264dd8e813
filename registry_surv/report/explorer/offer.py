"""How a kind offers its figures to the explorer: it names screened frames, and the rest is the same for every kind."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from registry_surv.disclosure.rules import public_count
from registry_surv.language import sentence_case, tr
from registry_surv.report.document import Cell, Choice, Explorable, Quantity, StratumLine, Withheld
from registry_surv.report.stored import WINDOW, StoredRun
from registry_surv.report.view import AnalysisView, cell, with_limits

Row = Mapping[str, Any]
_SAME_TIME = 5e-4  # 1/12 can only be typed as 0.083


def _own_patients(row: Row) -> Cell:
    return cell(row, "patients")


@dataclass(frozen=True)
class Offer:
    """A proportion with its limits, in a screened frame that has one row for each stratum and time."""

    name: str
    frame: pl.DataFrame
    column: str
    start: tuple[float, float] | None = None
    """The time at which it is known without an estimate, and its value then."""
    patients: Callable[[Row], Cell] = _own_patients
    """From a row of the stratum. The count is rounded here."""
    notes: Callable[[Row], Sequence[str]] | None = None
    """What a reader must know of a stratum's figures. By default, what the analysis's design implies."""


def offered(
    view: AnalysisView,
    offers: Sequence[Offer],
    time: str,
    *,
    cancer: str | None = None,
    period: str | None = None,
    periods: Sequence[Any] = (),
    own_keys: Mapping[str, str] | None = None,
    patients_heading: str = "",
) -> Explorable | None:
    """`own_keys` has the headings of any further columns, such as a model's profile, whose values are labels."""
    own_keys = own_keys or {}
    keys = [*view.keys, *own_keys]
    offers = [offer for offer in offers if not offer.frame.is_empty()]
    if not (times := sorted({t for offer in offers for t in offer.frame[time].unique() if math.isfinite(t)})):
        return None
    values = {key: _values(offers, key, periods if key == period else ()) for key in keys}
    choices = [_choice(view, key, values[key], cancer, periods if key == period else None) for key in view.keys]
    choices += [Choice(heading, values[key], values[key]) for key, heading in own_keys.items()]
    report = view.run.report
    has_periods = view.settings.get("design", "cohort") != "cohort" or view.settings.get("windows")
    key_times = [t for t in times if any(abs(t - wanted) < _SAME_TIME for wanted in report.times)]
    return Explorable(
        view.title,
        choices,
        [Quantity(sentence_case(each.name), _lines(view, each, values, time, times), each.start) for each in offers],
        {t: sentence_case(view.time_name(t)) for t in times},
        key_times or times[-1:],
        max((t for t in times if t <= report.compare_at + _SAME_TIME), default=times[0]),
        view.time_label,
        view.limits,
        patients_heading or (tr("Patients followed") if has_periods else tr("Patients")),
    )


def _values(offers: Sequence[Offer], key: str, first: Sequence[Any]) -> list[Any]:
    present = dict.fromkeys(value for offer in offers for value in offer.frame[key].unique(maintain_order=True))
    return list(dict.fromkeys([*(value for value in first if value in present), *present]))


def _choice(
    view: AnalysisView, key: str, values: list[Any], cancer: str | None, periods: Sequence[Any] | None
) -> Choice:
    totals = [label] if (label := view.total_label(key)) else []
    return Choice(
        view.run.heading(key),
        [view.run.label(key, value) for value in values],
        [view.standalone_label(key, value) for value in values],
        [place for place, value in enumerate(values) if value in totals],
        "period" if periods is not None else "cancer" if key == cancer else "sex" if key == "sex" else "other",
        [place for place, value in enumerate(values) if value in (periods or ())],
    )


def _lines(
    view: AnalysisView, offer: Offer, values: Mapping[str, list[Any]], time: str, times: Sequence[float]
) -> dict[tuple[int, ...], StratumLine]:
    places = {key: {value: place for place, value in enumerate(own)} for key, own in values.items()}
    strata: dict[tuple[int, ...], dict[float, Row]] = {}
    for row in offer.frame.iter_rows(named=True):
        strata.setdefault(tuple(own[row[key]] for key, own in places.items()), {})[row[time]] = row
    source, lacking = with_limits(offer.column), Withheld(tr("there is no estimate for this time"))
    lines, selected_by = {}, view.selected_by
    for stratum, rows in strata.items():
        fullest = next((row for row in rows.values() if not row["withheld"]), next(iter(rows.values())))
        patients = offer.patients(fullest)
        lines[stratum] = StratumLine(
            public_count(patients, view.run.rules) if isinstance(patients, int | float) else patients,
            [(t in rows and cell(rows[t], source)) or lacking for t in times],
            [*selected_by, *(offer.notes(fullest) if offer.notes else _design_notes(view, fullest))],
        )
    return lines


def _design_notes(view: AnalysisView, row: Row) -> list[str]:
    notes = []
    if (row["design"] if WINDOW in view.keys else view.settings.get("design", "cohort")) != "cohort":
        notes.append(tr("These are period estimates: survival as observed in a span of calendar time."))
    if view.given:
        time = view.time_name(view.given)
        notes.append(tr("Among patients alive at {time}. Times are counted from diagnosis.", time=time))
    return notes


def explorables(run: StoredRun, views: Sequence[AnalysisView]) -> list[Explorable]:
    """What the kinds offer of these analyses, if the report has an explorer."""
    if "explorer" not in run.report.formats:
        return []
    return [found for view in views if view.kind.explorable and (found := view.kind.explorable(view))]
