"""The report's section for a `curve` analysis."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.figures import MOST_PANELS, panels_note, survival_plot
from registry_surv.analyses._shared.names import limits_words
from registry_surv.analyses._shared.survival import estimate_of
from registry_surv.analyses.curve.tables import BANDS, CURVE, MEANS, QUANTILES, SUMMARY
from registry_surv.language import tr
from registry_surv.publish.document import Block, Column, Explorable, Figure, Series, Withheld
from registry_surv.publish.explorer.offer import Offer, offered
from registry_surv.publish.view import AnalysisView, CellSource, series, with_limits
from registry_surv.tables import ResultTable

_MOST_MARKS = 200
_NAMES = {
    "observed": "Observed survival",
    "ederer2": "Relative survival (Ederer II)",
    "pohar_perme": "Net survival (Pohar Perme)",
    "kaplan_meier": "Kaplan-Meier",
    "breslow": "Breslow",
    "fleming_harrington": "Fleming-Harrington",
    "hall_wellner": "Hall-Wellner",
    "equal_precision": "equal-precision",
    "greenwood": "Greenwood's formula",
    "aalen": "Aalen's formula",
    "peto": "Peto's formula",
    "peto_remaining": "Peto's formula, with the number left after each time",
}


def methods(view: AnalysisView) -> str:
    settings = view.settings
    scale = limits_words(settings["limits"], net=bool(settings["methods"]))
    errors = "the infinitesimal jackknife (robust)" if settings.get("robust") else _NAMES[settings["variance"]]
    text = (
        f"Observed survival is the {_NAMES[settings['estimator']]} estimate, with standard errors by "
        f"{errors} and confidence limits on {scale}."
    )
    if "ederer2" in settings["methods"]:
        text += " Relative survival divides it by Ederer II expected survival."
    if "pohar_perme" in settings["methods"]:
        text += " Net survival weights each patient by the inverse of their expected survival (Pohar Perme)."
    if settings["methods"]:
        text += " Population rates change at every birthday and New Year."
    return text + " The limits of a quantile are the times at which the curve's limits reach it."


def blocks(view: AnalysisView) -> list[Block]:
    shown: list[Block] = []
    unit = "Years" if view.in_years else "Time"
    for method in view.settings["methods"] or ["observed"]:
        estimate = estimate_of(method)
        curve, summary = (_of_method(view, table, method) for table in (CURVE, SUMMARY))
        shown.append(_figure(view, method, estimate, curve, summary))
        shown += [_band_figure(view, method, band, curve) for band in view.settings["bands"]]
        columns: dict[CellSource, Column] = {
            "t": Column(unit, "time"),
            "at_risk": Column("At risk", "count"),
            "cumulative_deaths": Column("Events so far", "count"),
            **({} if method == "observed" else {"observed": Column("Observed, %", "percent")}),
            with_limits(estimate): Column(f"{_NAMES[method]}, % ({view.limits})", "percent"),
        }
        shown.append(view.tabulate(f"{_NAMES[method]} at chosen times", summary, columns))

        quantiles = _of_method(view, QUANTILES, method)
        columns = {
            "probability": Column("Quantile, %", "percent", 0),
            "t": Column(unit, "number", 2),
            "t_lower": Column("Lower", "number", 2, view.limits),
            "t_upper": Column("Upper", "number", 2, view.limits),
        }
        shown.append(
            view.tabulate(f"{_NAMES[method]}: quantiles", quantiles, columns, ["An empty cell is not reached."])
        )

    means = view.screened(MEANS)
    columns = {
        "patients": Column("Patients", "count"),
        "deaths": Column("Events", "count"),
        "t_end": Column("Restricted to", "number", 2),
        with_limits("mean"): Column(f"Mean ({view.limits})", "number", 2),
    }
    return [*shown, view.tabulate("Restricted mean of observed survival time", means, columns)]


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
    notes = [] if line_keys else [f"Shading shows the {view.limits} at each time."]
    if any(line.draw == "points" for plot in plots for line in plot.series):
        notes.append("Points mark censored times.")
    return Figure(_NAMES[method], f"{_NAMES[method]} against time", plots, [*notes, *panels_note(len(panels))])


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
    title = f"{_NAMES[method]} with its {100 * view.settings['level']:g}% {_NAMES[band]} band"
    return Figure(title, f"{title}, against time", plots, panels_note(len(panels)))
