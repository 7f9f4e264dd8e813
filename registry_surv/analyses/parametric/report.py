"""The report on a `parametric` analysis: fits, ratios, cure fractions, predictions, tests and fitted curves."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import polars as pl

from registry_surv.analyses._shared.distribution_names import distribution_name
from registry_surv.analyses._shared.figures import figure
from registry_surv.analyses._shared.names import (
    RatioName,
    column_words,
    given_time,
    hazard_ratio,
    name_of_test,
    profile_name,
    survival_name,
    term_name,
    terms_words,
)
from registry_surv.analyses._shared.regression.report import (
    chi_square_columns,
    errors_text,
    in_report_words,
    of_stratum,
    ratios,
    terms_text,
)
from registry_surv.analyses.parametric.tables import (
    COEFFICIENTS,
    COMPARISONS,
    CURE,
    CURVE,
    FIT,
    GROUPS,
    LEVELS,
    PARAMETERS,
    QUANTILES,
    SUMMARY,
    TERM_TESTS,
)
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import (
    in_a_sentence,
    listed,
    sentence_case,
    short_number,
    tr,
    tr_label,
    tr_later,
    with_colon,
    with_semicolons,
)
from registry_surv.report.document import Block, Column, Plot, ReportTable
from registry_surv.report.stored import in_words
from registry_surv.report.view import MOST_SERIES, AnalysisView, series, with_limits

_PARAMETERS = {
    "location": tr_later("Location"),
    "scale": tr_later("Scale"),
    "shape": tr_later("Shape"),
    "rate": tr_later("Rate"),
    "cure": tr_later("Cure fraction"),
}
_EVERYONE = "All"
"""The stored name of the only profile of a model without terms."""


def blocks(view: AnalysisView) -> list[Block]:
    fits = view.screened(FIT)
    shown: list[Block] = [
        of_stratum(
            name, tr("The {name} model has no estimates, because {reason}", name=distribution_name(each), reason=note)
        )
        for name, rows in view.strata(fits.filter(~pl.col("converged")))
        for each, note in rows.select("distribution", "note").rows()
    ]
    counts = {"patients": Column(tr("Patients"), "count"), "events": Column(tr("Events"), "count")}
    figures = {
        "parameters": Column(tr("Parameters"), "number", 0),
        "log_likelihood": Column(tr("Log-likelihood"), "number", 2),
    }
    if not view.settings.get("robust"):
        figures["aic"] = Column("AIC", "number", 2)
    shown += _table(view, FIT, tr("Fit"), counts | figures)
    if view.has(LEVELS):
        with_ratios = view.screened(COEFFICIENTS).filter(
            view.estimated(COEFFICIENTS, "ratio"), pl.col("term") != "intercept"
        )
        for name, parameter in with_ratios.select("distribution", "parameter").unique(maintain_order=True).rows():
            shown += ratios(view, _ratio_name(name, parameter), distribution=name, parameter=parameter)
    return [*shown, *_predictions(view), *_curves(view), *_tests(view)]


def _ratio_name(distribution: str, parameter: str) -> RatioName:
    names = {
        "location": RatioName(tr("Time ratio"), tr("Time ratios")),
        "rate": hazard_ratio(),
        "cure": RatioName(tr("Cure odds ratio"), tr("Cure odds ratios")),
    }
    own = in_a_sentence(_parameter_name(parameter))
    ratio = names.get(parameter) or (
        tr("Ratio of {parameter}", parameter=own),
        tr("Ratios of {parameter}", parameter=own),
    )
    name = distribution_name(distribution)
    return RatioName(
        *(sentence_case(tr("{distribution} {ratio}", distribution=name, ratio=in_a_sentence(each))) for each in ratio)
    )


def _parameter_name(parameter: str) -> str:
    return tr(_PARAMETERS[parameter]) if parameter in _PARAMETERS else tr_label(in_words(parameter))


def _hypothesis(view: AnalysisView, stored: str) -> str:
    if stored == "nobody is cured":
        return tr("Nobody is cured")
    if stored.startswith("distribution is "):
        return tr("Distribution is {name}", name=distribution_name(stored.removeprefix("distribution is ")))
    if stored.startswith("the groups of "):
        return tr("The groups of {column} are alike", column=column_words(view, [view.settings["compare"]]))
    return _held([(name, float(value)) for name, value in (each.split(" = ") for each in stored.split(" and "))])


def _held(values: Iterable[tuple[str, float]]) -> str:
    return listed([f"{in_a_sentence(_parameter_name(name))} = {short_number(value)}" for name, value in values])


def _in_years(view: AnalysisView) -> bool:
    return view.in_years and not view.settings["lower"]


def _predictions(view: AnalysisView) -> list[Block]:
    limits, time = view.limits, tr("Years") if _in_years(view) else tr("Time")
    at_times: dict[Any, Column] = {
        "t": Column(time, "time"),
        "at_risk": Column(tr("At risk"), "count"),
        with_limits("survival"): Column(f"{survival_name(view)}, % ({limits})", "percent"),
        with_limits("cured_given_alive"): Column(tr("Cured among those alive, % ({limits})", limits=limits), "percent"),
    }
    quantiles: dict[Any, Column] = {
        "probability": Column(tr("With the event, %"), "percent", 0),
        with_limits("t"): Column(f"{time} ({limits})", "number", 2),
        with_limits("uncured_t"): Column(
            tr("{time}, among the uncured ({limits})", time=time, limits=limits), "number", 2
        ),
    }
    parameters: dict[Any, Column] = {
        "parameter": Column(tr("Parameter")),
        with_limits("estimate"): Column(tr("Estimate ({limits})", limits=limits), "number", 4),
    }
    differences = {
        "difference": Column(tr("Difference from the first"), "number", 4),
        "p_value": Column("p", "p_value"),
    }
    details = _table(view, PARAMETERS, tr("Parameters"), parameters)
    details += _table(
        view, GROUPS, tr("Fits for each group"), {"group": Column(tr("Group"))} | parameters | differences
    )
    beyond = [tr("Where nobody is at risk, the figure rests on the distribution alone.")]
    return [
        *_table(
            view,
            CURE,
            tr("Cure fractions"),
            {with_limits("cure"): Column(tr("Cured, % ({limits})", limits=limits), "percent")},
        ),
        *_table(view, SUMMARY, tr("{measure} at chosen times", measure=survival_name(view)), at_times, beyond),
        *_table(view, QUANTILES, tr("Quantiles"), quantiles, [tr("A quantile that is never reached is left empty.")]),
        *(replace(table, place="appendix") for table in details),
    ]


def _tests(view: AnalysisView) -> list[ReportTable]:
    terms = {"parameter": Column(tr("Parameter")), "term": Column(tr("Term")), "test": Column(tr("Test"))}
    models = {"hypothesis": Column(tr("Null hypothesis")), "test": Column(tr("Test"))}
    return [
        *_table(view, TERM_TESTS, tr("Tests of terms"), terms | chi_square_columns()),
        *_table(view, COMPARISONS, tr("Comparisons of models"), models | chi_square_columns()),
    ]


def _table(
    view: AnalysisView, table: ResultTable, title: str, columns: dict[Any, Column], notes: list[str] | None = None
) -> list[ReportTable]:
    if not view.has(table) or (frame := view.screened(table)).is_empty():
        return []
    words = {
        "distribution": lambda text: sentence_case(distribution_name(text)),
        "profile": lambda text: _profile_name(view, text),
        "group": lambda text: view.run.label(view.settings["compare"], text),
        "test": name_of_test,
        "hypothesis": lambda text: sentence_case(_hypothesis(view, text)),
        "parameter": _parameter_name,
        "term": lambda text: term_name(view, text),
    }
    leading = {"distribution": Column(tr("Distribution"))}
    if "profile" in frame and (view.settings["profiles"] or (frame["profile"] != _EVERYONE).any()):
        leading["profile"] = Column(tr("Profile"))
    present = {
        source: column
        for source, column in columns.items()
        if (source if isinstance(source, str) else source[0]) in frame
    }
    return [view.tabulate(title, in_report_words(frame, words), leading | present, notes or [])]


def _profile_name(view: AnalysisView, name: str) -> str:
    """A default profile, such as 'sex=male, stage=2', under the columns' headings and value labels."""
    parts = [part.split("=") for part in name.split(", ")]
    if view.settings["profiles"] or any(len(part) != 2 for part in parts):
        return profile_name(name)
    return ", ".join(with_colon(view.run.heading(column), view.run.label(column, value)) for column, value in parts)


def _curves(view: AnalysisView) -> list[Block]:
    """Panels are profiles when there are distributions to compare, and otherwise profiles share a panel."""
    if not view.has(CURVE):
        return []
    frame = view.screened(CURVE)
    several, plots = frame["distribution"].n_unique() > 1, []
    by_distribution = several or frame["profile"].n_unique() == 1  # a lone profile needs no place in the legend
    for stratum, rows in view.strata(frame):
        profiles = rows.partition_by("profile", maintain_order=True)
        size = 1 if several else MOST_SERIES
        for parts in (profiles[first : first + size] for first in range(0, len(profiles), size)):
            lines = []
            for part in parts:
                profile, fitted = _profile_name(view, part["profile"][0]), part.partition_by("distribution")
                seen = fitted[0].drop_nulls("observed")
                for own in fitted:
                    label = sentence_case(distribution_name(own["distribution"][0])) if by_distribution else profile
                    lines.append(series(label, own, "t", "survival" if several else with_limits("survival")))
                if seen.height:
                    lines.append(series("Kaplan-Meier" if by_distribution else profile, seen, "t", "observed", "steps"))
            is_named = by_distribution and part["profile"][0] != _EVERYONE
            title = ", ".join(filter(None, [stratum, profile if is_named else ""]))
            time = view.time_label if _in_years(view) else tr("Time")
            plots.append(Plot(title, lines, time, f"{survival_name(view)} (%)", percent=True, y_range=(0, 1)))
    notes = [tr("Steps are the Kaplan-Meier estimate, read at the times of the fitted curve.")] * bool(
        frame["observed"].count()
    )
    title = tr("Fitted net survival") if view.settings["net"] else tr("Fitted survival")
    return figure(title, tr("Each fitted curve over the follow-up."), plots, notes)


def methods(view: AnalysisView) -> str:
    settings = view.settings
    names = ", ".join(map(distribution_name, [*settings["distribution"], *["custom"] * bool(settings.get("custom"))]))
    times = tr("interval-censored times") if settings["lower"] else tr("individual times")
    sentences = [
        tr("Mixture cure models ({names}) were fitted to {times} by maximum likelihood.", names=names, times=times)
        if settings["cure"]
        else tr("Parametric models ({names}) were fitted to {times} by maximum likelihood.", names=names, times=times)
    ]
    used = [tr("{terms} on the first parameter", terms=terms_text(view))] if settings["terms"] else []
    used += [
        tr("{terms} on {parameter}", terms=terms_words(view, terms), parameter=in_a_sentence(_parameter_name(name)))
        for name, terms in settings["parameter_terms"].items()
        if terms
    ]
    if used:
        sentences.append(tr("The terms were {terms}.", terms=with_semicolons(used)))
    if settings["fixed"]:
        sentences.append(tr("Held fixed: {values}.", values=_held(settings["fixed"].items())))
    if settings["net"]:
        sentences.append(
            tr("The population's death rate was added to the hazard, so the models describe net survival.")
        )
    if settings["censor_at"]:
        sentences.append(tr("Follow-up was censored at {time}.", time=given_time(view, settings["censor_at"])))
    return " ".join([*sentences, errors_text(view), tr("Limits of predictions are by the delta method.")])
