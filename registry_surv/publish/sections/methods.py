"""The methods section, written from the pipeline's resolved settings."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import PureWindowsPath
from typing import Any

from registry_surv.language import listed
from registry_surv.publish.document import Block, Paragraph
from registry_surv.publish.rules import ROUNDED_TO, smallest_count_shown
from registry_surv.publish.sections import site_groups
from registry_surv.publish.stored import WINDOW, StoredRun, in_words
from registry_surv.publish.view import AnalysisView

_EVENTS = {
    "cancer_death": "The event is death from the cancer; deaths from other causes are censored.",
    "lost": "The event is loss to follow-up; deaths are censored.",
}


def blocks(run: StoredRun, views: Sequence[AnalysisView]) -> list[Block]:
    paragraphs = [("Data", [*_patients(run), *site_groups.sentences(run), *_population(run)])]
    for view in views:
        own = view.kind.report.methods(view)
        paragraphs.append((view.title, [*_selection(view), *_design(view), own]))
    paragraphs.append(("Publication rules", list(_rules(run))))
    return [
        *(Paragraph(" ".join(sentences), heading) for heading, sentences in paragraphs),
        *site_groups.tables(run, views),
    ]


def about(run: StoredRun) -> list[tuple[str, str]]:
    """Where the report came from. It names no folder, which could name a person or a server."""
    version = run.manifest.get("versions", {}).get("registry-surv", "")
    parameters = run.pipeline.get("parameters") or {}
    year = f" for {parameters['year']}" if "year" in parameters else ""
    return [
        ("Pipeline", f"{run.pipeline.get('name', '')}{year}"),
        *([("Run", _day(started[:10]))] if (started := run.manifest.get("started")) else []),
        ("Software", f"registry-surv {version}".strip()),
    ]


def _day(text: str) -> str:
    day = date.fromisoformat(text)
    return f"{day.day} {day:%B %Y}"


def _patients(run: StoredRun) -> Iterator[str]:
    patients = run.pipeline["patients"]
    roles = patients.get("columns", {})
    if roles.get("survival_time"):
        unit = {"as_is": "the file's own unit"}.get(patients["time_unit"], patients["time_unit"])
        half = ", with half a unit added because it is in completed units" if patients.get("completed_units") else ""
        yield f"Survival time was read from the records, in {unit}{half}."
    elif roles.get("exit_date"):
        year = patients.get("days_per_year", 365.25)
        yield f"Survival time runs from diagnosis to death or last contact, in years of {year:g} days."
    if end := patients.get("follow_up_end"):
        yield f"Follow-up closed on {_day(end)}."
    if (patients.get("status") or {}).get("lost"):
        yield "Patients lost to follow-up were censored when last known to be alive."
    if exclusions := run.pipeline.get("exclusions"):
        yield f"The exclusions, in order, were: {'; '.join(name.replace('_', ' ') for name in exclusions)}."
    first = run.pipeline.get("first_tumour") or {}
    if rules := first.get("multiple_primaries"):
        source = rules.get("source") or "the study's own rules on multiple primaries"
        yield f"Where several records are one cancer under {source}, only the first was kept."
    if first and (first["within"] or not rules):
        names = first["within"]
        each = f" in each {listed([run.heading(name).lower() for name in names])}" if names else ""
        among = ", counting excluded tumours too" if first.get("among") == "all" else ""
        yield f"Only a patient's first tumour{each} was kept{among}."


def _population(run: StoredRun) -> Iterator[str]:
    if not (popmort := run.pipeline.get("popmort")):
        return
    files = [*(popmort.get("path") or []), *(path for paths in (popmort.get("files") or {}).values() for path in paths)]
    # A Windows path splits at both kinds of slash.
    source = f" in {listed([PureWindowsPath(path).name for path in files[:4]])}" if 0 < len(files) <= 4 else ""
    if table := popmort.get("table"):
        source = f" for {in_words(table).title()}"
    keys = [
        "sex",
        "single year of age",
        "calendar year",
        *(run.heading(key).lower() for key in popmort.get("match", [])),
    ]
    yield f"Expected mortality comes from the population life tables{source}, by {listed(keys)}."
    if popmort.get("max_age"):
        yield f"Patients older than {popmort['max_age']} take the rates of that age."
    if years := popmort.get("carry_forward"):
        yield f"Where needed, the last year of the tables serves for up to {years} more."


def _selection(view: AnalysisView) -> Iterator[str]:
    settings = view.settings
    if where := settings.get("where"):
        yield f"Patients were selected by {view.condition(where)}."
    if by := settings.get("by"):
        yield f"Results are given by {listed([view.run.heading(key).lower() for key in by])}."
    if settings.get("event") in _EVENTS:
        yield _EVENTS[settings["event"]]
    if weight := settings.get("weight"):
        yield f"Each patient is weighted by {view.run.heading(weight).lower()}."


def _design(view: AnalysisView) -> Iterator[str]:
    settings = view.settings
    if settings.get("windows"):
        yield from _windows(view, settings["windows"])
    elif window := settings.get("window"):
        span = f"from {_day(window[0])} to {_day(window[1])}"
        yield f"The {settings['design']} approach was used: only follow-up {span} counts."
        if recent := settings.get("recent_from"):
            yield f"Patients diagnosed from {_day(recent)}, however, are followed from diagnosis."
    if (start := settings.get("conditional_on")) not in (None, "0"):
        unit = f" year{'' if start == '1' else 's'}" if view.in_years else ""
        yield f"Estimates are conditional on being alive {start}{unit} after diagnosis."


def _windows(view: AnalysisView, windows: Mapping[str, Any]) -> Iterator[str]:
    rolling = "overlapping " if (windows.get("step") or windows["length"]) < windows["length"] else ""
    yield f"The years {windows['from']} to {windows['to']} are divided into {rolling}{windows['length']}-year periods."
    rows = sorted(view.run.strata_of(view.name).select("window_start", WINDOW, "design").unique().rows())
    approaches = {
        "cohort": "The cohort approach, which follows the patients diagnosed in a period,",
        "period": "The period approach, which uses the follow-up that falls in a period,",
    }
    for design, approach in approaches.items():
        if labels := [view.run.label(WINDOW, label) for _, label, its in rows if its == design]:
            yield f"{approach} was used for {listed(labels) if len(labels) < 5 else f'{labels[0]} to {labels[-1]}'}."


def _rules(run: StoredRun) -> Iterator[str]:
    if not (rules := run.report.rules):
        yield "No publication rules were applied."
        return
    thresholds = {
        "patients in the stratum": max(rules.min_patients, rules.min_count),
        "patients in any group behind a standardised estimate": rules.min_group_patients,
        "patients at risk": max(rules.min_at_risk, rules.min_count),
        "deaths up to that time": rules.min_deaths,
        "deaths in its life-table interval": rules.min_interval_deaths,
    }
    reasons = [f"fewer than {least} {what}" for what, least in thresholds.items() if least]
    reasons += [f"a standard error above {100 * rules.max_se:g} percentage points"] if rules.max_se else []
    if rules.source:
        yield f"The rules are {rules.source}." if rules.source.startswith("the ") else f"Source: {rules.source}."
    if reasons:
        yield f"At each time point, an estimate is withheld if it has {listed(reasons, 'or')}."
    if rules.min_count:
        yield (
            f"Counts below {smallest_count_shown(rules)}, zero included, are withheld. All other counts are rounded to "
            f"the nearest {ROUNDED_TO}, so that none can be worked out by subtraction. Estimates use the exact counts."
        )
        yield "Where a total less its other parts would give a withheld figure, a second part is withheld too."
    else:
        yield "Counts are exact."
