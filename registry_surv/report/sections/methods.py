"""The methods section, written from the pipeline's resolved settings."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

from registry_surv.disclosure.rounding import ROUNDED_TO, smallest_count_shown
from registry_surv.estimates.schema import WINDOW
from registry_surv.language import (
    current_language,
    day,
    in_a_sentence,
    in_words,
    listed,
    short_number,
    tr,
    tr_count,
    tr_label,
    tr_later,
    with_semicolons,
)
from registry_surv.report.design import event_note
from registry_surv.report.document import Block, Paragraph
from registry_surv.report.names import cause_name
from registry_surv.report.sections import site_groups
from registry_surv.report.stored import StoredRun
from registry_surv.report.view import AnalysisView
from registry_surv.spec.patients import CANCER_DEATH, OTHER_DEATH, UNKNOWN_DEATH

_UNKNOWN_CAUSES = {
    "cancer": tr_later(
        "Deaths from the cancer were told by their recorded cause, and include those with no known cause."
    ),
    "other": tr_later(
        "Deaths from the cancer were told by their recorded cause, and those with no known cause were counted as "
        "other deaths."
    ),
    "unknown": tr_later(
        "Deaths from the cancer were told by their recorded cause. Those with no known cause count neither as these "
        "nor as deaths from other causes."
    ),
}
_UNITS = {
    "days": tr_later("Survival time was read from the records, in days."),
    "months": tr_later("Survival time was read from the records, in months."),
    "years": tr_later("Survival time was read from the records, in years."),
    "as_is": tr_later("Survival time was read from the records, in the file's own unit."),
}
_APPROACHES = {
    "cohort": tr_later(
        "The cohort approach, which follows the patients diagnosed in a period, was used for {periods}."
    ),
    "period": tr_later("The period approach, which uses the follow-up that falls in a period, was used for {periods}."),
    "hybrid": tr_later(
        "The hybrid approach was used for {periods}: it is the period approach, but the latest patients are followed "
        "from diagnosis, since follow-up goes on after the last diagnoses."
    ),
}


def blocks(run: StoredRun, views: Sequence[AnalysisView]) -> list[Block]:
    users = run.manifest.get("uses_popmort")  # the first format does not say
    is_used = users is None or any(view.name in users for view in views)
    population = list(_population(run, popmort)) if is_used and (popmort := run.pipeline.get("popmort")) else []
    if population and any(view.settings.get("popmort") for view in views):
        population.append(tr("An analysis that has its own population tables says so."))
    paragraphs = [(tr("Data"), [*_patients(run), *site_groups.sentences(run), *population])]
    if protocol := run.manifest.get("protocol"):
        paragraphs.insert(0, (tr("Protocol"), list(_protocol(protocol))))
    paragraphs += [(view.title, methods_of(view)) for view in views]
    paragraphs.append((tr("Publication rules"), list(rules_text(run))))
    return [
        *(Paragraph(" ".join(sentences), heading) for heading, sentences in paragraphs),
        *site_groups.tables(run, views),
    ]


def _protocol(record: Mapping[str, Any]) -> Iterator[str]:
    yield tr("The methods below are based on the protocol “{name}”.", name=record["name"])
    if record["source"]:
        yield tr("Source: {source}.", source=tr_label(record["source"]))
    if any(not key.startswith("report.") or key == "report.rules" for key in record["replaced"]):
        yield tr("Some of its settings were changed.")


def methods_of(view: AnalysisView) -> list[str]:
    """The sentences on one analysis: its patients, its design, and how its kind estimates."""
    own = view.of_its_kind("methods")
    sentences = [*_selection(view), *_design(view), *([own(view)] if own else [])]
    if popmort := view.settings.get("popmort"):
        sentences += [tr("This analysis has its own population tables."), *_population(view.run, popmort)]
    return sentences


def about(run: StoredRun) -> list[tuple[str, str]]:
    """Where the report came from. It names no folder, which could name a person or a server."""
    version = run.manifest.get("versions", {}).get("registry-surv", "")
    parameters = run.pipeline.get("parameters") or {}
    name = run.pipeline.get("name", "")
    started = run.manifest.get("started")
    return [
        (tr("Pipeline"), tr("{name} for {year}", name=name, year=parameters["year"]) if "year" in parameters else name),
        *([(tr("Run"), day(started[:10]))] if started else []),
        (tr("Software"), f"registry-surv {version}".strip()),
        *about_translation(),
    ]


def about_translation() -> list[tuple[str, str]]:
    said = tr("Translation"), tr("Made by a language model, and not checked by a translator.")
    return [said] * current_language().is_model_made


def table_name(table: str) -> str:
    """The country of a shipped population table."""
    return tr_label(in_words(table).title())


def reference_sentence(reference: Mapping[str, Any]) -> str:
    """From the settings of a `reference_population`."""
    paths = [*reference["path"], *(path for own in (reference["files"] or {}).values() for path in own)]
    named = table_name(reference["table"]) if reference["table"] else tr("the table that was given")  # from Python
    source = listed([PureWindowsPath(path).name for path in paths]) or named
    rates = [tr("the rates of {year} for all years", year=reference["year"])] if reference["year"] else []
    if sex := reference["only_sex"]:
        rates.append(tr("male rates for both sexes") if sex == "male" else tr("female rates for both sexes"))
    if rates:
        return tr("The reference population is that of {source}, with {rates}.", source=source, rates=listed(rates))
    return tr("The reference population is that of {source}.", source=source)


def _columns(run: StoredRun, names: Sequence[str]) -> list[str]:
    return [in_a_sentence(run.heading(name)) for name in names]


def _patients(run: StoredRun) -> Iterator[str]:
    patients = run.pipeline["patients"]
    roles, rounding = patients.get("columns", {}), run.results.rounding
    if roles.get("survival_time") or roles.get("death_time"):
        yield tr(_UNITS[patients["time_unit"]])
        if patients.get("completed_units") and not rounding.exits_spread:
            yield tr("Half a unit was added, because it is in completed units.")
    elif roles.get("exit_date") or roles.get("death_date"):
        days = short_number(patients.get("days_per_year", 365.25))
        yield (
            tr("Survival time runs from diagnosis, in years of {days} days.", days=days)
            if patients.get("presumed_alive")
            else tr("Survival time runs from diagnosis to death or last contact, in years of {days} days.", days=days)
        )
    if rounding.exits_spread:
        yield tr("Deaths and last contacts that were known only roughly were spread evenly over their possible days.")
    if "age" in rounding.half_year_added:
        yield tr("Ages are in completed years, so half a year was added for expected mortality.")
    if "diagnosis_year" in rounding.half_year_added:
        yield tr("For expected mortality, diagnoses were put in the middle of their year.")
    if end := patients.get("follow_up_end"):
        yield tr("Follow-up closed on {date}.", date=day(end))
    if patients.get("presumed_alive"):
        yield tr("Patients who were not known to be dead or lost were presumed to be alive on that day.")
    if causes := patients.get("cause_of_death"):
        yield tr(_UNKNOWN_CAUSES[causes["if_missing"] or "unknown"])
        if causes.get("seer"):
            yield tr("SEER's cause-specific death classification decided which causes count as the cancer.")
    if (patients.get("status") or {}).get("lost"):
        yield tr("Patients lost to follow-up were censored when last known to be alive.")
    if exclusions := run.pipeline.get("exclusions"):
        names = with_semicolons(in_a_sentence(tr_label(in_words(name))) for name in exclusions)
        yield tr("The exclusions, in order, were: {exclusions}.", exclusions=names)
    if first := run.pipeline.get("first_tumour"):
        yield from _first_tumour(run, first)


def _first_tumour(run: StoredRun, first: Mapping[str, Any]) -> Iterator[str]:
    if rules := first.get("multiple_primaries"):
        source = tr_label(rules.get("source") or "") or tr("the study's own rules on multiple primaries")
        yield tr("Where several records are one cancer under {rules}, only the first was kept.", rules=source)
    if names := first["within"]:
        yield tr("Only a patient's first tumour in each {columns} was kept.", columns=listed(_columns(run, names)))
    elif not rules:
        yield tr("Only a patient's first tumour was kept.")
    if (names or not rules) and first.get("among") == "all":
        yield tr("Excluded tumours were counted too.")


def _population(run: StoredRun, popmort: Mapping[str, Any]) -> Iterator[str]:
    files = [*(popmort.get("path") or []), *(path for paths in (popmort.get("files") or {}).values() for path in paths)]
    keys = listed([tr("sex"), tr("single year of age"), tr("calendar year"), *_columns(run, popmort.get("match", []))])
    if table := popmort.get("table"):
        yield tr(
            "Expected mortality comes from the population life tables for {country}, by {keys}.",
            country=table_name(table),
            keys=keys,
        )
    elif 0 < len(files) <= 4:
        names = listed([PureWindowsPath(path).name for path in files])  # a Windows path splits at both kinds of slash
        yield tr(
            "Expected mortality comes from the population life tables in {files}, by {keys}.", files=names, keys=keys
        )
    else:
        yield tr("Expected mortality comes from the population life tables, by {keys}.", keys=keys)
    if popmort.get("max_age"):
        yield tr("Patients older than {age} take the rates of that age.", age=popmort["max_age"])
    if years := popmort.get("carry_forward"):
        yield tr_count(
            "Where needed, the last year of the tables serves for {count} more year.",
            "Where needed, the last year of the tables serves for up to {count} more years.",
            years,
        )


def _selection(view: AnalysisView) -> Iterator[str]:
    settings = view.settings
    yield from view.selected_by
    if by := settings.get("by"):
        yield tr("Results are given by {columns}.", columns=listed(_columns(view.run, by)))
    yield from event_note(view)
    patients = view.run.pipeline["patients"]
    if settings.get("event") == OTHER_DEATH:
        has_cancer = patients["cause_of_death"] or patients["status"]["cancer_death"]
        causes = [*[CANCER_DEATH] * bool(has_cancer), *patients["causes"]]
        if (recorded := patients["cause_of_death"]) and recorded["if_missing"] in (None, "unknown"):
            causes.append(UNKNOWN_DEATH)
        named = [cause_name(name) for name in dict.fromkeys(causes)]
        yield tr("Other causes are all but these: {causes}.", causes=listed(named))
    if weight := settings.get("weight"):
        yield tr("Each patient is weighted by {column}.", column=in_a_sentence(view.run.heading(weight)))


def _design(view: AnalysisView) -> Iterator[str]:
    settings = view.settings
    if settings.get("windows"):
        yield from _windows(view, settings["windows"])
    elif window := settings.get("window"):
        span = {"start": day(window[0]), "end": day(window[1])}
        if settings["design"] == "hybrid":
            yield tr("The hybrid approach was used: only follow-up from {start} to {end} counts.", **span)
        else:
            yield tr("The period approach was used: only follow-up from {start} to {end} counts.", **span)
        if recent := settings.get("recent_from"):
            yield tr("Patients diagnosed from {date}, however, are followed from diagnosis.", date=day(recent))
    if view.given:
        yield tr("Estimates are conditional on being alive {time} after diagnosis.", time=view.time_name(view.given))


def _windows(view: AnalysisView, windows: Mapping[str, Any]) -> Iterator[str]:
    years = {"first": windows["from"], "last": windows["to"]}
    if (windows.get("step") or windows["length"]) < windows["length"]:
        yield tr(
            "The years {first} to {last} are divided into overlapping {count}-year periods.",
            count=windows["length"],
            **years,
        )
    else:
        yield tr_count(
            "The years {first} to {last} are divided into periods of {count} year.",
            "The years {first} to {last} are divided into {count}-year periods.",
            windows["length"],
            **years,
        )
    if "design" not in view.settings:  # it counts cases, and follows nobody
        return
    rows = sorted(view.analysis.strata.select("window_start", WINDOW, "design").unique().rows())
    for design, approach in _APPROACHES.items():
        if labels := [view.label(WINDOW, label) for _, label, its in rows if its == design]:
            periods = listed(labels) if len(labels) < 5 else tr("{start} to {end}", start=labels[0], end=labels[-1])
            yield tr(approach, periods=periods)


def rules_text(run: StoredRun) -> Iterator[str]:
    if not (rules := run.report.rules):
        yield tr("No publication rules were applied.")
        return
    thresholds = {
        tr_later("fewer than {least} patients in the stratum"): max(rules.min_patients, rules.min_count),
        tr_later("fewer than {least} patients in any group behind a standardised estimate"): rules.min_group_patients,
        tr_later("fewer than {least} patients at risk"): max(rules.min_at_risk, rules.min_count),
        tr_later("fewer than {least} deaths up to that time"): rules.min_deaths,
        tr_later("fewer than {least} deaths in its life-table interval"): rules.min_interval_deaths,
    }
    reasons = [tr(reason, least=least) for reason, least in thresholds.items() if least]
    if rules.max_se:
        reasons.append(tr("a standard error above {points} percentage points", points=short_number(100 * rules.max_se)))
    if rules.max_rise is not None:
        points = short_number(100 * rules.max_rise)
        reasons.append(tr("a rise of over {points} percentage points along its curve", points=points))
    if reasons:
        yield tr("At each time point, an estimate is withheld if it has {reasons}.", reasons=listed(reasons, "or"))
    if rules.min_count:
        yield tr(
            "Counts below {least}, zero included, are withheld. All other counts are rounded to the nearest {unit}, so "
            "that none can be worked out by subtraction. Estimates use the exact counts.",
            least=smallest_count_shown(rules),
            unit=ROUNDED_TO,
        )
        yield tr("Where a total less its other parts would give away so small a count, a further part is withheld too.")
    else:
        yield tr("Counts are exact.")
    if rules.source:
        yield tr("Source: {source}.", source=tr_label(rules.source))
