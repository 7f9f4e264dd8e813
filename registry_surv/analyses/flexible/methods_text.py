"""A `flexible` analysis in the words of the report's section on methods."""

from collections.abc import Iterator, Mapping
from typing import Any

from registry_surv.analyses._shared.regression import imputation_report
from registry_surv.analyses._shared.regression.report import errors_text, terms_text
from registry_surv.analyses._shared.standards.words import further_sentences, standard_fields
from registry_surv.analyses.flexible.form import DEFAULT_DF
from registry_surv.analyses.flexible.tables import PROFILES
from registry_surv.language import listed, short_number, tr, tr_count
from registry_surv.report.names import column_words, given_time, profile_name, terms_words
from registry_surv.report.rows import published
from registry_surv.report.view import AnalysisView


def methods(view: AnalysisView) -> str:
    closing = [errors_text(view), tr("Limits of predictions are by the delta method."), imputation_report.methods(view)]
    return " ".join(filter(None, [*_model(view), *_groups(view), *_measures(view), *closing]))


def _model(view: AnalysisView) -> Iterator[str]:
    settings = view.settings
    df = settings["df"] or DEFAULT_DF
    size = tr_count("{count} degree of freedom", "{count} degrees of freedom", df)
    yield tr(
        "{hazard} was modelled as a restricted cubic spline of log time with {size} (Royston and Parmar 2002), and "
        "with {terms}.",
        hazard=tr("The log cumulative excess hazard") if settings["net"] else tr("The log cumulative hazard"),
        size=size if isinstance(settings["knots"], str) else tr("given knots"),
        terms=terms_text(view),
    )
    if settings["time_varying"]:
        yield tr("The effect of {terms} varied with time.", terms=terms_words(view, settings["time_varying"]))
    for column, (low, high) in settings["winsorise"].items():
        held = {"column": column_words(view, [column]), "low": short_number(low), "high": short_number(high)}
        yield tr("In the model, {column} was held between centiles {low} and {high}.", **held)
    if settings["cure"]:
        yield tr("The hazard was held at 0 from the last knot, which imposes cure whether or not the data show it.")
    if settings["censor_at"]:
        yield tr("Follow-up was censored at {time}.", time=given_time(view, settings["censor_at"]))
    if settings["fallback"]:
        yield tr("Where this model had no estimates or too few deaths, ever simpler ones were tried in turn.")


def _groups(view: AnalysisView) -> Iterator[str]:
    def values(given: Mapping[str, Any]) -> str:
        return listed([f"{column_words(view, [key])} {view.label(key, each)}" for key, each in given.items()])

    # One that the rules leave out has a level that is too rare to name.
    shown = set(published(view, PROFILES)["level"]) if view.has(PROFILES) else set()

    def named(key: str) -> dict[str, Any]:
        return {name: each for name, each in view.settings[key].items() if name in shown or not view.run.report.rules}

    for name, given in named("profiles").items():
        if given:
            yield tr("“{name}” is a patient of {values}.", name=profile_name(name), values=values(given))
    for name, group in named("standardise").items():
        who = tr("all the patients")
        if group["where"]:
            who = tr("the patients who meet {condition}", condition=view.condition(group["where"]))
        changes = [tr("the modelled hazard of {values}", values=values(group["set"]))] if group["set"] else []
        if group["set_population"]:
            changes.append(tr("the population rates of {values}", values=values(group["set_population"])))
        mean = {"name": profile_name(name), "patients": who}
        if changes:
            yield tr("“{name}” is the mean over {patients}, given {changes}.", changes=listed(changes), **mean)
        else:
            yield tr("“{name}” is the mean over {patients}.", **mean)
        if group["weights"] is not None:
            yield tr("It is standardised for {columns}, with {weights}.", **standard_fields(view, group))
            yield from further_sentences(view, group)
    if view.settings["standardise"] and (view.settings["window"] or view.settings["windows"]):
        yield tr("Means are over the patients who were followed from diagnosis.")


def _measures(view: AnalysisView) -> Iterator[str]:
    settings = view.settings
    if settings["reference_population"]:
        yield tr(
            "The model used the patients' own population rates, and the predictions those of a reference population."
        )
    if lost := settings["life_lost"]:
        yield tr(
            "Life expectancy is the area under survival up to {horizons} years (Andersson and others 2013). The spline "
            "was continued; the alternatives have no excess hazard, or a constant one, after {time}.",
            horizons=listed([short_number(horizon) for horizon in lost["horizon"]]),
            time=given_time(view, lost["after"]) if lost["after"] else tr("the follow-up"),
        )
    if any(settings[key] for key in ("life_lost", "crude_probabilities", "avoidable_deaths", "reference_population")):
        yield tr(
            "In predictions the last year of the population's rates serves all later years, without sampling error."
        )
