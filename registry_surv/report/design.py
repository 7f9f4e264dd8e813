"""What a reader must know of figures that do not follow one cohort from diagnosis to death."""

import polars as pl

from registry_surv.estimates.schema import WINDOW
from registry_surv.language import day, listed, short_number, tr, tr_later, years_text
from registry_surv.report.names import cause_name
from registry_surv.report.view import AnalysisView

_EVENTS = {
    "cancer_death": tr_later("The event is death from the cancer; deaths from other causes are censored."),
    "lost": tr_later("The event is loss to follow-up; deaths are censored."),
}


def event_note(view: AnalysisView) -> list[str]:
    """None for death from any cause."""
    if (event := view.settings.get("event", "dead")) in _EVENTS:
        return [tr(_EVENTS[event])]
    if event == "dead":
        return []
    return [tr("The event is death from {cause}; all remaining deaths are censored.", cause=cause_name(event))]


def design_notes(view: AnalysisView, frame: pl.DataFrame, *, counts_the_diagnosed: bool = False) -> list[str]:
    notes, settings, periods = [], view.settings, []
    if settings.get("windows"):
        windows = frame.filter(pl.col("design") != "cohort")[WINDOW].unique(maintain_order=True)
        periods = [view.label(WINDOW, window) for window in windows]
    elif window := settings.get("window"):
        is_whole_years = window[0].endswith("-01-01") and window[1].endswith("-12-31")
        days = tr("{first} to {last}", first=day(window[0]), last=day(window[1]))
        periods = [years_text(window[0][:4], window[1][:4]) if is_whole_years else days]
    if periods:
        notes.append(
            tr(
                "The figures for {periods} are period estimates: they use the follow-up that fell in that time, also "
                "of patients who were diagnosed earlier.",
                periods=listed(periods),
            )
        )
    if periods and counts_the_diagnosed:
        recent = settings.get("recent_from")
        if recent:
            notes.append(tr("Patients are those diagnosed from {day}.", day=day(min(recent, settings["window"][0]))))
        elif "hybrid" in frame["design"]:
            last = settings["windows"]["last_diagnosis"]
            said = tr_later(
                "Patients are those diagnosed in the period or, if it ends after {year}, in as many years up to then."
            )
            notes.append(tr(said, year=str(last)))
        else:
            notes.append(tr("Patients are those diagnosed in the period."))
    return [*notes, *alive_at_note(view, frame)]


def alive_at_note(view: AnalysisView, figures: pl.DataFrame) -> list[str]:
    """For figures of those who have survived to some time: the earliest start that they have."""
    if not (start := figures["time_start"].fill_null(view.given).sort().first()):
        return []
    assert isinstance(start, float)
    if view.settings.get("time_scale") == "age":
        return [tr("Among patients alive at age {age}.", age=short_number(start))]
    return [tr("Among patients alive at {time}. Times are counted from diagnosis.", time=view.time_name(start))]
