"""A `flexible` analysis in the words of the report's section on methods."""

from collections.abc import Iterator, Mapping
from typing import Any

from registry_surv.analyses._shared.regression import imputation_report
from registry_surv.analyses._shared.regression.report import errors_text, terms_text
from registry_surv.analyses._shared.standards.words import over_words, weights_sentences
from registry_surv.analyses.flexible.form import DEFAULT_DF
from registry_surv.analyses.flexible.report.words import hazard_name, profile_name
from registry_surv.analyses.flexible.tables import PROFILES
from registry_surv.language import listed
from registry_surv.publish.view import AnalysisView


def methods(view: AnalysisView) -> str:
    closing = [errors_text(view), "Limits of predictions are by the delta method.", imputation_report.methods(view)]
    return " ".join(filter(None, [*_model(view), *_groups(view), *_measures(view.settings), *closing]))


def _model(view: AnalysisView) -> Iterator[str]:
    settings = view.settings
    given = not isinstance(settings["knots"], str)
    size = "given knots" if given else f"{settings['df'] or DEFAULT_DF} degrees of freedom"
    yield (
        f"The log cumulative {hazard_name(view).lower()} was modelled as a restricted cubic spline of log time with "
        f"{size} (Royston and Parmar 2002), and with {terms_text(view)}."
    )
    if settings["time_varying"]:
        yield f"The effect of {listed(list(settings['time_varying']))} varied with time."
    for column, (low, high) in settings["winsorise"].items():
        yield f"In the model, {column} was held between centiles {low:g} and {high:g}."
    if settings["cure"]:
        yield "The hazard was held at 0 from the last knot, which imposes cure whether or not the data show it."
    if settings["censor_at"]:
        yield f"Follow-up was censored at time {settings['censor_at']}."
    if settings["fallback"]:
        yield "Where this model had no estimates, ever simpler ones were tried in turn."


def _groups(view: AnalysisView) -> Iterator[str]:
    def values(given: Mapping[str, Any]) -> str:
        return listed([f"{view.run.heading(key).lower()} {view.run.label(key, each)}" for key, each in given.items()])

    # One that the rules leave out has a level that is too rare to name.
    shown = set(view.screened(PROFILES)["profile"]) if view.has(PROFILES) else set()

    def named(key: str) -> dict[str, Any]:
        return {name: each for name, each in view.settings[key].items() if name in shown or not view.run.report.rules}

    for name, given in named("profiles").items():
        yield f"'{profile_name(name)}' is a patient" + f" of {values(given)}" * bool(given) + "."
    for name, group in named("standardise").items():
        who = f"the patients who meet {view.condition(group['where'])}" if group["where"] else "all the patients"
        changes = [f"the modelled hazard of {values(group['set'])}"] if group["set"] else []
        changes += [f"the population rates of {values(group['set_population'])}"] if group["set_population"] else []
        lead = f"'{profile_name(name)}' is the mean over {who}" + f", given {' and '.join(changes)}" * bool(changes)
        if group["weights"] is None:
            yield f"{lead}."
        else:
            yield from weights_sentences(view, group, f"{lead}, standardised for {over_words(view, group)}")
    if view.settings["standardise"] and (view.settings["window"] or view.settings["windows"]):
        yield "Means are over the patients who were followed from diagnosis."


def _measures(settings: Mapping[str, Any]) -> Iterator[str]:
    if settings["reference_population"]:
        yield "The model used the patients' own population rates, and the predictions those of a reference population."
    if lost := settings["life_lost"]:
        after = f"{lost['after']} years" if lost["after"] else "the follow-up"
        yield (
            f"Life expectancy is the area under survival up to {listed([f'{t:g}' for t in lost['horizon']])} years "
            "(Andersson and others 2013). The spline was continued; the alternatives have no excess hazard, or a "
            f"constant one, after {after}."
        )
    if any(settings[key] for key in ("life_lost", "crude_probabilities", "avoidable_deaths", "reference_population")):
        yield "In predictions the last year of the population's rates serves all later years, without sampling error."
