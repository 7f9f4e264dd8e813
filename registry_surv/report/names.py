"""What the report calls a measure, a method, a term and a level, and the words of a note."""

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from registry_surv.estimates.analysis import codes
from registry_surv.estimates.counts import Rows
from registry_surv.estimates.notes import Note
from registry_surv.estimates.schema import key_of
from registry_surv.estimates.tables import Key, Position, ResultTable
from registry_surv.language import in_a_sentence, in_words, listed, sentence_case, short_number, tr, tr_label, tr_later
from registry_surv.report.months import are_months
from registry_surv.report.printing import time_text
from registry_surv.report.view import AnalysisView
from registry_surv.spec.breaks import parse_breaks, parse_time
from registry_surv.stats.regression.terms import Factor, parse_terms, rejoin_split_terms

METHOD_NAMES = {"ederer1": "Ederer I", "ederer2": "Ederer II", "hakulinen": "Hakulinen", "pohar_perme": "Pohar Perme"}
_DISTRIBUTIONS = {
    "exponential": tr_later("exponential"),
    "weibull": "Weibull",
    "weibull_cure": tr_later("Weibull with cure"),
    "exponential_cure": tr_later("exponential with cure"),
    "gompertz": "Gompertz",
    "lognormal": tr_later("lognormal"),
    "log_logistic": tr_later("log-logistic"),
    "generalised_gamma": tr_later("generalised gamma"),
    "piecewise": tr_later("piecewise exponential"),
    "custom": tr_later("user-defined"),
}
_PARAMETERS = {
    "location": tr_later("Location"),
    "scale": tr_later("Scale"),
    "shape": tr_later("Shape"),
    "rate": tr_later("Rate"),
    "cure": tr_later("Cure fraction"),
}
_CAUSES = {
    "cancer_death": tr_later("the cancer"),
    "other_death": tr_later("other causes"),
    "unknown_death": tr_later("unknown causes"),
}
_WHOLE_MODEL = {"intercept": tr_later("Intercept"), "all terms": tr_later("All terms")}
_SCALES = {
    "log-log": tr_later("the log-log scale"),
    "log": tr_later("the log scale"),
    "logit": tr_later("the logit scale"),
    "arcsine": tr_later("the arcsine scale"),
    "plain": tr_later("the plain scale"),
    "cube-root": tr_later("the cube root of the cumulative hazard"),
}


def measure_name(view: AnalysisView, figure: Mapping[str, Any], *, with_method: bool = False) -> str:
    """Such as 'age-standardised net survival', from a figure's `measure`, `of_measure`, `standard` and `method`."""
    measures, of = view.analysis.measures, figure.get("of_measure")
    measure = measures[of or figure["measure"]]
    name = in_a_sentence(tr(measure.name))
    if (of or figure["measure"]) == "survival_from_cause":
        name = tr("cause-specific survival (death from {cause})", cause=cause_name(view.settings["event"]))
    if view.given and measure.start:
        name = tr("conditional {survival}", survival=name)
    if figure.get("standard") and measure.start is not None:
        for_age = is_standardised_for_age(view)
        name = (
            tr("age-standardised {survival}", survival=name)
            if for_age
            else tr("standardised {survival}", survival=name)
        )
    if with_method and figure.get("method") in METHOD_NAMES:
        name = f"{name} ({METHOD_NAMES[figure['method']]})"
    if figure["measure"] == "survival_quantile" and figure.get("probability") == 0.5:
        return tr("median of {measure}", measure=name)
    return in_a_sentence(tr(measures[figure["measure"]].name, measure=name)) if of else name


def figure_name(view: AnalysisView, table: ResultTable, name: str, position: Position) -> tuple[str, list[str]]:
    """A figure that is known by its keys alone: its measure at its time, and the words of its other keys."""
    rows = Rows(pl.DataFrame([{**position, "__any": 0}]), [], lambda table: None, view.settings)
    estimand = table.estimands[name]
    figure = {"measure": codes(rows, estimand.measure)[0], "of_measure": codes(rows, estimand.of)[0]}
    figure |= {"method": position.get("method"), "standard": table.is_standardised or position.get("standardised")}
    if "standard" in table.parts and table.is_headline and _standardised_over(view):
        figure["standard"] = True
    measure, others = measure_name(view, figure, with_method=True), []
    times = {key.becomes: position.get(key.column) for key in table.keys if key.becomes in ("time_start", "time")}
    if (time := times.get("time", position.get("t"))) is not None:
        start = times.get("time_start")
        fields = {"measure": measure, "time": view.time_name(time)}
        measure = tr("{measure} to {time}", **fields) if table.spans_add_up else tr("{measure} at {time}", **fields)
        others += [tr("alive at {time}", time=view.time_name(start))] if start and not table.spans_add_up else []
    named = (key for key in table.keys if key.heading and key.becomes not in times and key.column in position)
    return sentence_case(measure), list(filter(None, [*(key_words(view, key, position) for key in named), *others]))


def key_words(view: AnalysisView, key: Key, row: Position) -> str:
    """What to call the value that a row has in one of its keys."""
    if (value := row[key.column]) is None:
        return key.if_null and tr(key.if_null)
    if key.words:
        return key.words(view, row)
    return tr_label(in_words(value)) if isinstance(value, str) else short_number(value)


def note_fields(view: AnalysisView, note: Note) -> dict[str, Any]:
    """A note's fields as the report prints them."""
    fields = {**note.fields, "group": band_name(view)}
    if term := note.fields.get("term"):
        fields |= {"term": term_name(view, term), "level": level_name(view, term, note.fields.get("level"))}
    if column := note.fields.get("column"):
        fields |= {"column": column_words(view, [column]), "level": view.label(column, note.fields.get("level"))}
    if distribution := note.fields.get("distribution"):
        fields["distribution"] = distribution_name(distribution)
    if parameter := note.fields.get("parameter"):
        fields["parameter"] = in_a_sentence(parameter_name(parameter))
    return fields


def _standardised_over(view: AnalysisView) -> list[str]:
    over = (view.settings.get("standardise") or {}).get("over")
    return [over] if isinstance(over, str) else over if isinstance(over, list) else []


def is_standardised_for_age(view: AnalysisView) -> bool:
    return [view.analysis.made_from(key_of(name)) for name in _standardised_over(view)] == ["age"]


def has_internal_weights(view: AnalysisView) -> bool:
    """Whether strata are weighted to their own mix, which makes them no more comparable than they were."""
    standardise = view.settings.get("standardise") or {}
    others = (each for own in standardise.get("weights_for", {}).values() for each in own.values())
    given = [standardise.get("weights"), *others]
    return any("internal" in (each.values() if isinstance(each, Mapping) else [each]) for each in given)


def internal_weights_note() -> str:
    return tr("With internal weights each group keeps its own mix of patients, which may play a part in a difference.")


def standard_columns(view: AnalysisView, over: Iterable[str]) -> str:
    """Such as 'age', or 'site, sex and age'."""
    return listed([tr("age") if view.analysis.made_from(key_of(n)) == "age" else column_words(view, [n]) for n in over])


def band_name(view: AnalysisView) -> str:
    """What one band of the analysis's standard is called, such as 'age group'. Empty if it has no one standard."""
    if len(over := _standardised_over(view)) > 1:
        return tr("cell of {columns}", columns=standard_columns(view, over))
    return column_words(view, ["age_group" if name == "age" else name for name in over])


def cause_name(cause: str) -> str:
    """A cause of death, as it is written within a sentence."""
    return tr(_CAUSES[cause]) if cause in _CAUSES else in_a_sentence(tr_label(in_words(cause)))


def distribution_name(name: str) -> str:
    return tr(_DISTRIBUTIONS[name]) if name in _DISTRIBUTIONS else name.replace("_", " ")


def parameter_name(parameter: str) -> str:
    return tr(_PARAMETERS[parameter]) if parameter in _PARAMETERS else tr_label(in_words(parameter))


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
    return view.label(factor, value)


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
