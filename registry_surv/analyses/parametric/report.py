"""The report on a `parametric` analysis: fits, ratios, cure fractions, predictions, tests and fitted curves."""

from dataclasses import replace
from typing import Any

import polars as pl

from registry_surv.analyses._shared.distribution_names import distribution_name
from registry_surv.analyses._shared.figures import figure
from registry_surv.analyses._shared.regression.report import TEST_COLUMNS, errors_text, ratios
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
from registry_surv.language import sentence_case
from registry_surv.publish.document import Block, Column, Paragraph, Plot, ReportTable
from registry_surv.publish.stored import in_words
from registry_surv.publish.view import MOST_SERIES, AnalysisView, series, with_limits
from registry_surv.tables import ResultTable

_RATIOS = {"location": "time ratio", "rate": "hazard ratio", "cure": "cure odds ratio"}


def blocks(view: AnalysisView) -> list[Block]:
    fits = view.screened(FIT)
    shown: list[Block] = [
        Paragraph(
            f"{name + ': the' if name else 'The'} {distribution_name(each)} model has no estimates, because {note}"
        )
        for name, rows in view.strata(fits.filter(~pl.col("converged")))
        for each, note in rows.select("distribution", "note").rows()
    ]
    counts = {"patients": Column("Patients", "count"), "events": Column("Events", "count")}
    figures = {"parameters": Column("Parameters", "number", 0), "log_likelihood": Column("Log-likelihood", "number", 2)}
    if not view.settings.get("robust"):
        figures["aic"] = Column("AIC", "number", 2)
    shown += _table(view, FIT, "Fit", counts | figures)
    if view.has(LEVELS):
        with_ratios = view.screened(COEFFICIENTS).filter(
            view.estimated(COEFFICIENTS, "ratio"), pl.col("term") != "intercept"
        )
        for name, parameter in with_ratios.select("distribution", "parameter").unique(maintain_order=True).rows():
            ratio = f"{distribution_name(name)} {_RATIOS.get(parameter, f'{parameter} ratio')}"
            shown += ratios(view, sentence_case(ratio), distribution=name, parameter=parameter)
    return [*shown, *_predictions(view), *_curves(view), *_tests(view)]


def _survival(view: AnalysisView) -> str:
    return "Net survival" if view.settings["net"] else "Survival"


def _in_years(view: AnalysisView) -> bool:
    return view.in_years and not view.settings["lower"]


def _predictions(view: AnalysisView) -> list[Block]:
    limits, time = view.limits, "Years" if _in_years(view) else "Time"
    at_times: dict[Any, Column] = {
        "t": Column(time, "time"),
        "at_risk": Column("At risk", "count"),
        with_limits("survival"): Column(f"{_survival(view)}, % ({limits})", "percent"),
        with_limits("cured_given_alive"): Column(f"Cured among those alive, % ({limits})", "percent"),
    }
    quantiles: dict[Any, Column] = {
        "probability": Column("With the event, %", "percent", 0),
        with_limits("t"): Column(f"{time} ({limits})", "number", 2),
        with_limits("uncured_t"): Column(f"{time}, among the uncured ({limits})", "number", 2),
    }
    parameters: dict[Any, Column] = {
        "parameter": Column("Parameter"),
        with_limits("estimate"): Column(f"Estimate ({limits})", "number", 4),
    }
    differences = {"difference": Column("Difference from the first", "number", 4), "p_value": Column("p", "p_value")}
    details = _table(view, PARAMETERS, "Parameters", parameters)
    details += _table(view, GROUPS, "Fits for each group", {"group": Column("Group")} | parameters | differences)
    beyond = ["Where nobody is at risk, the figure rests on the distribution alone."]
    return [
        *_table(view, CURE, "Cure fractions", {with_limits("cure"): Column(f"Cured, % ({limits})", "percent")}),
        *_table(view, SUMMARY, f"{_survival(view)} at chosen times", at_times, beyond),
        *_table(view, QUANTILES, "Quantiles", quantiles, ["A quantile that is never reached is left empty."]),
        *(replace(table, place="appendix") for table in details),
    ]


def _tests(view: AnalysisView) -> list[ReportTable]:
    terms = {"parameter": Column("Parameter"), "term": Column("Term"), "test": Column("Test")}
    models = {"hypothesis": Column("Null hypothesis"), "test": Column("Test")}
    return [
        *_table(view, TERM_TESTS, "Tests of terms", terms | TEST_COLUMNS),
        *_table(view, COMPARISONS, "Comparisons of models", models | TEST_COLUMNS),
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
        "test": in_words,
        "hypothesis": in_words,
    }
    frame = frame.with_columns(
        pl.col(key).replace({text: word(text) for text in frame[key].unique()})
        for key, word in words.items()
        if key in frame
    )
    leading = {"distribution": Column("Distribution")}
    if "profile" in frame and (view.settings["profiles"] or (frame["profile"] != "All").any()):
        leading["profile"] = Column("Profile")
    present = {
        source: column
        for source, column in columns.items()
        if (source if isinstance(source, str) else source[0]) in frame
    }
    return [view.tabulate(title, frame, leading | present, notes or [])]


def _profile_name(view: AnalysisView, name: str) -> str:
    """A default profile, such as 'sex=male, stage=2', under the columns' headings and value labels."""
    parts = [part.split("=") for part in name.split(", ")]
    if view.settings["profiles"] or any(len(part) != 2 for part in parts):
        return sentence_case(name)
    return ", ".join(f"{view.run.heading(column)}: {view.run.label(column, value)}" for column, value in parts)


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
            title = ", ".join(filter(None, [stratum, profile if by_distribution and profile != "All" else ""]))
            time = view.time_label if _in_years(view) else "Time"
            plots.append(Plot(title, lines, time, f"{_survival(view)} (%)", percent=True, y_range=(0, 1)))
    notes = ["Steps are the Kaplan-Meier estimate, read at the times of the fitted curve."] * bool(
        frame["observed"].count()
    )
    return figure(f"Fitted {_survival(view).lower()}", "Each fitted curve over the follow-up.", plots, notes)


def methods(view: AnalysisView) -> str:
    settings = view.settings
    names = ", ".join(map(distribution_name, [*settings["distribution"], *["custom"] * bool(settings.get("custom"))]))
    model = "Mixture cure models" if settings["cure"] else "Parametric models"
    times = "interval-censored times" if settings["lower"] else "individual times"
    terms = [("the first parameter", settings["terms"]), *settings["parameter_terms"].items()]
    sentences = [f"{model} ({names}) were fitted to {times} by maximum likelihood."]
    if used := [f"{', '.join(each)} on {name}" for name, each in terms if each]:
        sentences.append(f"The terms were {'; '.join(used)}.")
    if settings["fixed"]:
        sentences.append(
            f"Held fixed: {', '.join(f'{name} at {value:g}' for name, value in settings['fixed'].items())}."
        )
    if settings["net"]:
        sentences.append("The population's death rate was added to the hazard, so the models describe net survival.")
    if settings["censor_at"]:
        sentences.append(f"Follow-up was censored at time {settings['censor_at']}.")
    return " ".join([*sentences, errors_text(view), "Limits of predictions are by the delta method."])
