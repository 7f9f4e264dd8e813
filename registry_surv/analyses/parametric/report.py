"""The report on a `parametric` analysis: fits, ratios, cure fractions, predictions, tests and fitted curves."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.regression.report import errors_text, model_blocks, terms_text
from registry_surv.analyses.parametric.tables import COMPARISONS, CURE, CURVE, GROUPS, PARAMETERS, QUANTILES, SUMMARY
from registry_surv.estimates.schema import ESTIMAND
from registry_surv.language import in_a_sentence, listed, sentence_case, short_number, tr, with_semicolons
from registry_surv.report.charts import empty_plot, figure
from registry_surv.report.document import Block
from registry_surv.report.names import distribution_name, given_time, key_words, parameter_name, terms_words
from registry_surv.report.rows import ESTIMATE, published, series
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import MOST_SERIES, AnalysisView


def blocks(view: AnalysisView) -> list[Block]:
    headings = {"estimate": tr("Estimate"), "difference": tr("Difference from the first")}
    return [
        *model_blocks(view),
        *figures_tables(view, CURE, title=tr("Cure fractions")),
        *figures_tables(view, SUMMARY, "survival", "cured_given_alive", counts=["at_risk"]),
        *figures_tables(view, QUANTILES, title=tr("Quantiles")),
        *figures_tables(view, PARAMETERS, title=tr("Parameters"), headings=headings, in_appendix=True),
        *figures_tables(view, GROUPS, title=tr("Fits for each group"), headings=headings, in_appendix=True),
        *(_curves(view) if view.has(CURVE) else []),
        *figures_tables(view, COMPARISONS, title=tr("Comparisons of models")),
    ]


def _curves(view: AnalysisView) -> list[Block]:
    """Panels are profiles when there are distributions to compare, and otherwise profiles share a panel."""
    frame = published(view, CURVE, "survival", "observed")
    several, plots = frame["method"].n_unique() > 1, []
    by_distribution = several or frame["level"].n_unique() == 1  # a lone profile needs no place in the legend
    size = 1 if several else MOST_SERIES
    for stratum, rows in view.strata(frame):
        profiles = rows.partition_by("level")
        for parts in (profiles[first : first + size] for first in range(0, len(profiles), size)):
            lines = []
            for part in parts:
                profile = key_words(view, CURVE.keys[1], {"profile": part["level"][0]})
                for own in part.filter(pl.col(ESTIMAND) == "survival").partition_by("method"):
                    label = sentence_case(distribution_name(own["method"][0])) if by_distribution else profile
                    lines.append(series(label, own, y="estimate" if several else ESTIMATE))
                seen = part.filter(pl.col(ESTIMAND) == "observed", method=part["method"][0]).drop_nulls("estimate")
                if seen.height:
                    lines.append(
                        series("Kaplan-Meier" if by_distribution else profile, seen, y="estimate", draw="steps")
                    )
            title = ", ".join(filter(None, [stratum, profile * by_distribution]))
            plots.append(replace(empty_plot(view, frame), title=title, series=lines))
    has_steps = any(line.draw == "steps" for plot in plots for line in plot.series)
    notes = [tr("Steps are the Kaplan-Meier estimate, read at the times of the fitted curve.")] * has_steps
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
        tr("{terms} on {parameter}", terms=terms_words(view, terms), parameter=in_a_sentence(parameter_name(name)))
        for name, terms in settings["parameter_terms"].items()
        if terms
    ]
    if used:
        sentences.append(tr("The terms were {terms}.", terms=with_semicolons(used)))
    if settings["fixed"]:
        held = [
            f"{in_a_sentence(parameter_name(name))} = {short_number(value)}"
            for name, value in settings["fixed"].items()
        ]
        sentences.append(tr("Held fixed: {values}.", values=listed(held)))
    if settings["net"]:
        sentences.append(
            tr("The population's death rate was added to the hazard, so the models describe net survival.")
        )
    if settings["censor_at"]:
        sentences.append(tr("Follow-up was censored at {time}.", time=given_time(view, settings["censor_at"])))
    return " ".join([*sentences, errors_text(view), tr("Limits of predictions are by the delta method.")])
