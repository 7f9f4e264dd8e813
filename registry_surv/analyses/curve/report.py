"""The report's section for a `curve` analysis."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.figures import MOST_PANELS, panels_note, survival_plot
from registry_surv.analyses._shared.names import limits_words, time_heading
from registry_surv.analyses._shared.survival import estimate_of
from registry_surv.analyses.curve.tables import BANDS, CURVE, MEANS, QUANTILES, SUMMARY
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import percent, tr, tr_later
from registry_surv.report.document import Block, Column, Explorable, Figure, Series, Withheld
from registry_surv.report.explorer.offer import Offer, offered
from registry_surv.report.view import AnalysisView, CellSource, series, with_limits

_MOST_MARKS = 200
_NAMES = {
    "observed": tr_later("Observed survival"),
    "ederer2": tr_later("Relative survival (Ederer II)"),
    "pohar_perme": tr_later("Net survival (Pohar Perme)"),
}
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
            "Observed survival is the {estimator} estimate, with standard errors by {formula} and confidence limits "
            "on {scale}.",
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
    unit = time_heading(view)
    for method in view.settings["methods"] or ["observed"]:
        estimate, name = estimate_of(method), tr(_NAMES[method])
        curve, summary = (_of_method(view, table, method) for table in (CURVE, SUMMARY))
        shown.append(_figure(view, method, estimate, curve, summary))
        shown += [_band_figure(view, method, band, curve) for band in view.settings["bands"]]
        columns: dict[CellSource, Column] = {
            "t": Column(unit, "time"),
            "at_risk": Column(tr("At risk"), "count"),
            "cumulative_deaths": Column(tr("Events so far"), "count"),
            **({} if method == "observed" else {"observed": Column(tr("Observed, %"), "percent")}),
            with_limits(estimate): Column(f"{name}, % ({view.limits})", "percent"),
        }
        shown.append(view.tabulate(tr("{measure} at chosen times", measure=name), summary, columns))

        quantiles = _of_method(view, QUANTILES, method)
        columns = {
            "probability": Column(tr("Quantile, %"), "percent", 0),
            "t": Column(unit, "number", 2),
            "t_lower": Column(tr("Lower"), "number", 2, view.limits),
            "t_upper": Column(tr("Upper"), "number", 2, view.limits),
        }
        shown.append(
            view.tabulate(
                tr("{measure}: quantiles", measure=name), quantiles, columns, [tr("An empty cell is not reached.")]
            )
        )

    means = view.screened(MEANS)
    columns = {
        "patients": Column(tr("Patients"), "count"),
        "deaths": Column(tr("Events"), "count"),
        "t_end": Column(tr("Restricted to"), "number", 2),
        with_limits("mean"): Column(tr("Mean ({limits})", limits=view.limits), "number", 2),
    }
    return [*shown, view.tabulate(tr("Restricted mean of observed survival time"), means, columns)]


def explorable(view: AnalysisView) -> Explorable | None:
    """At the chosen times alone: the steps of the whole curve are single deaths."""
    methods = view.settings["methods"] or ["observed"]
    offers = [Offer(tr(_NAMES[each]), _of_method(view, SUMMARY, each), estimate_of(each)) for each in methods]
    return offered(view, offers, "t")


def _of_method(view: AnalysisView, table: ResultTable, method: str) -> pl.DataFrame:
    return view.screened(table).filter(pl.col("method") == method)


def _drawn(view: AnalysisView, curve: pl.DataFrame) -> pl.DataFrame:
    """The rows up to the last that is not withheld, and that more than `plot_cutoff` patients outlast."""
    wanted = pl.col("withheld").is_null()
    if (cutoff := view.settings["plot_cutoff"]) is not None:
        wanted &= pl.col("at_risk") - pl.col("deaths") - pl.col("censored") > cutoff
    return curve.filter(pl.col("t") <= pl.col("t").filter(wanted).max())


def _figure(view: AnalysisView, method: str, estimate: str, curve: pl.DataFrame, summary: pl.DataFrame) -> Figure:
    panel_keys, line_keys = view.facets(curve)
    panels, summaries = list(view.strata(curve, panel_keys)), dict(view.strata(summary, panel_keys))
    plots = []
    for name, rows in panels[:MOST_PANELS]:
        lines: list[Series] = []
        for label, part in view.strata(rows, line_keys):
            part = _drawn(view, part)
            lines.append(series(label, part, "t", estimate if line_keys else with_limits(estimate), "steps"))
            marks = part.filter(pl.col("censored") > 0)
            # Each mark is one patient's exit, which rules on small counts do not allow.
            if 0 < len(marks) <= _MOST_MARKS and not view.run.rules.min_count:
                lines.append(series(label, marks, "t", estimate, "points"))
        starts = dict(view.strata(rows.filter(pl.col("t") == 0), line_keys))
        at_risk = {
            label: sorted((_at_risk(starts.get(label, part)) | _at_risk(part)).items())
            for label, part in view.strata(summaries[name], line_keys)
            if len(part) <= 12
        }
        plots.append(replace(survival_plot(view, name, lines), at_risk=at_risk))
    notes = [] if line_keys else [tr("Shading shows the {limits} at each time.", limits=view.limits)]
    if any(line.draw == "points" for plot in plots for line in plot.series):
        notes.append(tr("Points mark censored times."))
    title = tr(_NAMES[method])
    return Figure(title, tr("{measure} against time.", measure=title), plots, [*notes, *panels_note(len(panels))])


def _at_risk(rows: pl.DataFrame) -> dict[float, float | Withheld | None]:
    return {t: Withheld(why) if why else n for t, n, why in rows.select("t", "at_risk", "withheld").rows()}


def _band_figure(view: AnalysisView, method: str, band: str, curve: pl.DataFrame) -> Figure:
    edges = _of_method(view, BANDS, method).filter(pl.col("band") == band)
    edges = edges.select(*view.keys, "t", "estimate", "lower", "upper")
    rows = curve.join(edges, [*view.keys, "t"], nulls_equal=True, maintain_order="left")
    panels = list(view.strata(rows))
    plots = [
        survival_plot(view, name, [series("", _drawn(view, part), "t", ("estimate", "lower", "upper"), "steps")])
        for name, part in panels[:MOST_PANELS]
    ]
    title = tr(_BANDS[band], measure=tr(_NAMES[method]), level=percent(view.settings["level"]))
    return Figure(title, tr("{measure} against time.", measure=title), plots, panels_note(len(panels)))
