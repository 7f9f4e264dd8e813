"""The report's section for a `curve` analysis."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.declarations import event_free
from registry_surv.analyses.curve.tables import BANDS, CURVE, MEANS, QUANTILES, SUMMARY
from registry_surv.estimates.schema import ROW
from registry_surv.language import percent, sentence_case, tr, tr_later
from registry_surv.report.charts import MOST_PANELS, empty_plot, figure
from registry_surv.report.document import Block, Column, Plot, Series, Withheld
from registry_surv.report.names import limits_words
from registry_surv.report.rows import ESTIMATE, REASON, published, series, wide_rows
from registry_surv.report.tables import figures_tables, tabulate, time_heading, title_of
from registry_surv.report.view import AnalysisView

_MOST_MARKS = 200
_ESTIMATORS = {"kaplan_meier": "Kaplan-Meier", "breslow": "Breslow", "fleming_harrington": "Fleming-Harrington"}
_BANDS = {
    "hall_wellner": tr_later("{measure} with its {level} Hall-Wellner band"),
    "equal_precision": tr_later("{measure} with its {level} equal-precision band"),
}
_VARIANCES = {
    "greenwood": tr_later("Greenwood's formula"),
    "aalen": tr_later("Aalen's formula"),
    "peto": tr_later("Peto's formula"),
    "peto_remaining": tr_later("Peto's formula, with the number left after each time"),
    "robust": tr_later("the infinitesimal jackknife (robust)"),
}


def methods(view: AnalysisView) -> str:
    settings = view.settings
    sentences = [
        tr(
            "{survival} is the {estimator} estimate, with standard errors by {formula} and confidence limits on "
            "{scale}.",
            survival=sentence_case(tr(view.analysis.measures[event_free(view.analysis.rows(CURVE))].name)),
            estimator=_ESTIMATORS[settings["estimator"]],
            formula=tr(_VARIANCES["robust" if settings.get("robust") else settings["variance"]]),
            scale=limits_words(settings["limits"], net=bool(settings["methods"])),
        )
    ]
    if "ederer2" in settings["methods"]:
        sentences.append(tr("Relative survival divides it by Ederer II expected survival."))
    if "pohar_perme" in settings["methods"]:
        sentences.append(
            tr("Net survival weights each patient by the inverse of their expected survival (Pohar Perme).")
        )
    if settings["methods"]:
        sentences.append(tr("Population rates change at every birthday and New Year."))
    return " ".join([*sentences, tr("The limits of a quantile are the times at which the curve's limits reach it.")])


def blocks(view: AnalysisView) -> list[Block]:
    shown: list[Block] = []
    curves = published(view, CURVE, "survival")
    exits = wide_rows(view, CURVE, curves).select(
        __censored="censored", __left=pl.col("at_risk") - pl.col("deaths") - pl.col("censored")
    )
    for curve in curves.hstack(exits).partition_by("method"):
        name, is_own = title_of(view, curve), pl.col("method") == curve["method"][0]
        shown += _figure(view, name, curve, published(view, SUMMARY, "survival").filter(is_own))
        for band in view.settings["bands"]:
            shown += _band_figure(view, name, band, curve)
        title, counts = tr("{measure} at chosen times", measure=name), ("at_risk", "deaths")
        shown += figures_tables(
            view, SUMMARY, "survival", "observed", title=title, where=is_own.any().over(ROW), counts=counts
        )
        # A limit may be reached where the quantile is not.
        columns = {
            "probability": Column(tr("Quantile, %"), "percent", 0),
            "estimate": Column(time_heading(view), "number", 2),
            "lower": Column(tr("Lower"), "number", 2, view.limits),
            "upper": Column(tr("Upper"), "number", 2, view.limits),
        }
        title, notes = tr("{measure}: quantiles", measure=name), [tr("An empty cell is not reached.")]
        shown.append(tabulate(view, title, published(view, QUANTILES).filter(is_own), columns, notes))
    return [*shown, *figures_tables(view, MEANS, counts=["patients", "deaths"])]


def _drawn(view: AnalysisView, curve: pl.DataFrame) -> pl.DataFrame:
    """The rows up to the last that is not withheld, and that more than `plot_cutoff` patients outlast."""
    wanted = pl.col("withheld").is_null()
    if (cutoff := view.settings["plot_cutoff"]) is not None:
        wanted &= pl.col("__left") > cutoff
    return curve.filter(pl.col("time") <= pl.col("time").filter(wanted).max())


def _figure(view: AnalysisView, title: str, curve: pl.DataFrame, summary: pl.DataFrame) -> list[Block]:
    panel_keys, line_keys = view.facets(curve)
    summaries, plots = dict(view.strata(summary, panel_keys)), list[Plot]()
    for name, rows in view.strata(curve, panel_keys):
        lines: list[Series] = []
        for label, part in view.strata(rows, line_keys) if len(plots) < MOST_PANELS else ():
            part = _drawn(view, part)
            lines.append(series(label, part, y="estimate" if line_keys else ESTIMATE, draw="steps"))
            marks = part.filter(pl.col("__censored") > 0, pl.col("estimate").is_not_null())
            # Each mark is one patient's exit, which rules on small counts do not allow.
            if 0 < len(marks) <= _MOST_MARKS and not view.run.rules.min_count:
                lines.append(series(label, marks, y="estimate", draw="points"))
        starts = dict(view.strata(rows.filter(pl.col("time") == 0), line_keys))
        at_risk = {
            label: sorted((_at_risk(starts.get(label, part)) | _at_risk(part)).items())
            for label, part in view.strata(summaries[name], line_keys)
            if len(part) <= 12
        }
        plots.append(replace(empty_plot(view, curve), title=name, series=lines, at_risk=at_risk))
    notes = [] if line_keys else [tr("Shading shows the {limits} at each time.", limits=view.limits)]
    if any(line.draw == "points" for plot in plots for line in plot.series):
        notes.append(tr("Points, where a curve has them, mark censored times."))
    return figure(title, tr("{measure} against time.", measure=title), plots, notes)


def _at_risk(rows: pl.DataFrame) -> dict[float, float | Withheld | None]:
    return {t: Withheld(why) if n is None and why else n for t, n, why in rows.select("time", "at_risk", REASON).rows()}


def _band_figure(view: AnalysisView, name: str, band: str, curve: pl.DataFrame) -> list[Block]:
    edges = published(view, BANDS, "estimate").filter(method=curve["method"][0], detail=f"band={band}")
    on = [*view.keys, "time"]
    rows = curve.drop(ESTIMATE).join(edges.select(*on, *ESTIMATE), on, nulls_equal=True, maintain_order="left")
    plots = [
        replace(empty_plot(view, curve), title=stratum, series=[series("", _drawn(view, part), draw="steps")])
        for stratum, part in view.strata(rows)
    ]
    title = tr(_BANDS[band], measure=name, level=percent(view.settings["level"]))
    return figure(title, tr("{measure} against time.", measure=title), plots)
