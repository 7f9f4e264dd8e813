"""What the report calls a method, a term and a level."""

from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from registry_surv.estimates.tables import Position
from registry_surv.language import in_a_sentence, listed, short_number, tr, tr_label, tr_later
from registry_surv.report.months import are_months
from registry_surv.report.printing import time_text
from registry_surv.report.sections.methods import table_name
from registry_surv.report.stored import in_words
from registry_surv.report.view import AnalysisView
from registry_surv.spec.breaks import parse_breaks, parse_time
from registry_surv.stats.regression.terms import Factor, parse_terms, rejoin_split_terms

METHOD_NAMES = {
    "ederer1": "Ederer I",
    "ederer2": "Ederer II",
    "hakulinen": "Hakulinen",
    "pohar_perme": "Pohar Perme",
}
_TESTS = {
    "wald": tr_later("Wald"),
    "score": tr_later("Score"),
    "robust_score": tr_later("Robust score"),
    "likelihood_ratio": tr_later("Likelihood ratio"),
}
_WHOLE_MODEL = {"intercept": tr_later("Intercept"), "all terms": tr_later("All terms")}
_SCALES = {
    "log-log": tr_later("the log-log scale"),
    "log": tr_later("the log scale"),
    "logit": tr_later("the logit scale"),
    "arcsine": tr_later("the arcsine scale"),
    "plain": tr_later("the plain scale"),
}


class RatioName(NamedTuple):
    one: str
    many: str


def hazard_ratio(*, excess: bool = False) -> RatioName:
    if excess:
        return RatioName(tr("Excess hazard ratio"), tr("Excess hazard ratios"))
    return RatioName(tr("Hazard ratio"), tr("Hazard ratios"))


def method_words(view: AnalysisView, position: Position) -> str:
    method: str = position["method"]
    return tr("observed") if method == "observed" else METHOD_NAMES.get(method, method)


def survival_name(view: AnalysisView) -> str:
    """For a model, which has the key `net`."""
    return tr("Net survival") if view.settings["net"] else tr("Survival")


def time_heading(view: AnalysisView) -> str:
    return tr("Years") if view.in_years else tr("Time")


def given_time(view: AnalysisView, time: str) -> str:
    """A time from the settings, such as '1/2', as '6 months'."""
    return view.time_name(float(parse_time(time)))


def column_words(view: AnalysisView, columns: Iterable[str]) -> str:
    """'age group and sex', for a sentence."""
    return listed([in_a_sentence(view.run.heading(column)) for column in columns])


def profile_name(name: str) -> str:
    """A profile's or a group's name in the pipeline file."""
    return name.upper().replace("ICSS", "ICSS ").strip() if name.startswith("icss") else tr_label(in_words(name))


def strata_name(view: AnalysisView, stored: str) -> str:
    """The values of the analysis's `strata`, which are stored as one text, under their labels."""
    columns = view.settings["strata"]
    values = stored.split(", ") if len(columns) > 1 else [stored]
    return ", ".join(map(view.standalone_label, columns, values)) if len(values) == len(columns) else stored


def name_of_test(test: str) -> str:
    return tr(_TESTS[test]) if test in _TESTS else in_words(test)


def term_name(view: AnalysisView, term: str) -> str:
    """'Sex by Age (linear)'. The text may also be several terms, with commas between them."""
    if term in _WHOLE_MODEL:
        return tr(_WHOLE_MODEL[term])
    try:
        terms = parse_terms(rejoin_split_terms(term.split(", ")))
    except ValueError:  # a column whose name could not be a term
        return view.run.heading(term)
    names = []
    for each in terms:
        name, *others = (_factor_name(view, factor) for factor in each.factors)
        for other in others:
            name = tr("{first} by {second}", first=name, second=in_a_sentence(other))
        names.append(name)
    return ", ".join(names)


def terms_words(view: AnalysisView, terms: Iterable[str]) -> str:
    """'sex and age (linear)', for a sentence."""
    return listed([in_a_sentence(term_name(view, term)) for term in terms])


def _factor_name(view: AnalysisView, factor: Factor) -> str:
    column = view.run.heading(factor.column)
    shape = [tr("logarithm")] if factor.logged else []
    points = listed([short_number(point) for point in factor.points])
    if factor.shape == "linear" and not factor.logged:
        shape.append(tr("linear"))
    elif factor.shape == "spline" and factor.points:
        shape.append(tr("spline with knots at {points}", points=points))
    elif factor.shape == "spline":
        shape.append(tr("spline with {df} df", df=factor.df))
    elif factor.shape == "step":
        shape.append(tr("steps at {points}", points=points))
    return f"{column} ({', '.join(shape)})" if shape else column


def level_name(view: AnalysisView, term: str, level: str | None) -> str:
    """The level with each categorical part under its value label."""
    factors = [part for part in term.split(":") if not part.startswith(("linear(", "log("))]
    values = level.split(":", len(factors) - 1) if level else []
    return ", ".join(_level(view, factor, value) for factor, value in zip(factors, values, strict=False))


def _level(view: AnalysisView, factor: str, value: str) -> str:
    """An interval is named by its times, since a reader does not know the breaks."""
    if factor == "interval" and value.isdigit() and view.settings.get("breaks"):
        ends = parse_breaks(view.settings["breaks"])[int(value) - 1 : int(value) + 1]
        if len(ends) == 2:  # an earlier run may have had more intervals
            return _span(view, *map(float, ends))
    return view.run.label(factor, value)


def _span(view: AnalysisView, start: float, end: float) -> str:
    if view.in_years and are_months([start, end]):
        return tr("{start} to {end} months", start=round(12 * start), end=round(12 * end))
    ends = {"start": time_text(start), "end": time_text(end)}
    return tr("{start} to {end} years", **ends) if view.in_years else tr("{start} to {end}", **ends)


def limits_words(limits: str, *, net: bool) -> str:
    """The scale of confidence limits. `net` is for an analysis that compares its patients with the population."""
    if limits == "auto" and net:
        return tr("the log-log scale, which near 100% is that of all deaths and not only the excess")
    return tr(_SCALES["log-log" if limits == "auto" else limits])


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
