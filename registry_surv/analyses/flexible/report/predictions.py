"""The part of the report on predictions: survival, life lost, avoidable deaths and contrasts."""

from dataclasses import replace
from typing import Any

import polars as pl

from registry_surv.analyses._shared.figures import figure
from registry_surv.analyses._shared.regression.report import curve_plots
from registry_surv.analyses.flexible import tables
from registry_surv.analyses.flexible.report.words import (
    EXTRAPOLATIONS,
    hazard_name,
    profile_name,
    survival_name,
    time_name,
)
from registry_surv.language import tr
from registry_surv.publish.document import Block, Column, Explorable, Plot, ReportTable
from registry_surv.publish.explorer.offer import Offer, offered
from registry_surv.publish.rules import public_count
from registry_surv.publish.view import CAUTION, AnalysisView, with_limits
from registry_surv.tables import ResultTable

Columns = dict[Any, Column]
_BEYOND = "after the end of follow-up, so it rests on the model alone"
_TOTALS = pl.col("^(total_.*|avoidable_deaths.*|deaths)$")


def blocks(view: AnalysisView) -> list[Block]:
    if not view.has(tables.SUMMARY):
        return []
    return [*_survival(view), *_curves(view), *_life_lost(view), *_avoidable(view), *_contrasts(view)]


def explorable(view: AnalysisView) -> Explorable | None:
    """Survival from diagnosis at the chosen times, for each profile and group."""
    if not view.has(tables.SUMMARY):
        return None
    rows = _rows(view, tables.SUMMARY).filter(pl.col("given") == pl.col("given").min())
    offer = Offer(survival_name(view), rows, "survival", patients=lambda row: None)
    return offered(view, [offer], "t", own_keys={"profile": tr("Profile or group")})


def _rows(view: AnalysisView, table: ResultTable) -> pl.DataFrame:
    """Screened rows, with names in words, and a caution where a figure is extrapolated."""
    frame = view.screened(table)
    named = (
        pl.col(key).replace({n: profile_name(n) for n in frame[key].unique()})
        for key in ("profile", "reference")
        if key in frame
    )
    frame = frame.with_columns(named)
    if "extrapolated" in frame:
        frame = frame.with_columns(pl.when("extrapolated").then(pl.lit(_BEYOND)).alias(CAUTION))
    if "patients" in frame:
        # A total over its mean would give back the exact number of patients.
        shown = [n and public_count(n, view.run.rules) for n in frame["patients"]]
        rounded = pl.Series([n if isinstance(n, int | float) else None for n in shown], dtype=pl.Float64)
        frame = frame.with_columns(_TOTALS * rounded / pl.col("patients"))
    return frame


def _table(view: AnalysisView, frame: pl.DataFrame, title: str, columns: Columns, *notes: str) -> list[ReportTable]:
    leading: Columns = {"profile": Column("For"), "reference": Column("Against")}
    if view.settings["given"]:
        leading["given"] = Column("Alive at", "time")
    present = {
        source: column
        for source, column in (leading | columns).items()
        if (name := source if isinstance(source, str) else source[0]) in frame
        and (frame[name].count() or frame["withheld"].count())
    }
    return [view.tabulate(title, frame, present, notes)] if frame.height else []


def _percent(view: AnalysisView, name: str, heading: str) -> Columns:
    return {with_limits(name): Column(f"{heading}, % ({view.limits})", "percent")}


def _number(view: AnalysisView, name: str, heading: str, digits: int = 2) -> Columns:
    return {with_limits(name): Column(f"{heading} ({view.limits})", "number", digits)}


def _survival(view: AnalysisView) -> list[Block]:
    time, survival, summary = time_name(view), survival_name(view), _rows(view, tables.SUMMARY)
    at: Columns = {"t": Column(time, "time")}
    own = _percent(view, "survival", survival) | _percent(view, "uncured_survival", "Among the uncured")
    shown: list[Block] = [*_table(view, summary, survival, at | own)]
    if "death_cancer" in summary:
        fates = {
            "all_cause_survival": "Alive",
            "death_cancer": "Died of the cancer",
            "death_other": "Died of other causes",
        }
        crude = {source: each for fate in fates.items() for source, each in _percent(view, *fate).items()}
        adjusted = ", with the reference population's rates" * bool(view.settings["reference_population"])
        shown += _table(view, summary, f"Crude probabilities of death{adjusted}", at | crude)
    if view.has(tables.CURE):
        shown += _table(view, _rows(view, tables.CURE), "Cure fractions", _percent(view, "cure", "Cured"))
    if view.has(tables.MEANS):
        means = _number(view, "mean", survival) | _number(view, "all_cause_mean", "From all causes")
        shown += _table(view, _rows(view, tables.MEANS), "Restricted means", {"t": Column("Up to", "time")} | means)
    if view.has(tables.QUANTILES):
        columns = {"probability": Column("With the event, %", "percent", 0)} | _number(view, "t", time)
        columns |= _number(view, "uncured_t", "Among the uncured") | _number(view, "all_cause_t", "From all causes")
        rows = _rows(view, tables.QUANTILES).with_columns(
            pl.when(~pl.col("extrapolated")).then(pl.col(with_limits("t")))
        )
        rows = rows.drop(CAUTION).filter(pl.any_horizontal(pl.col("^(.*_)?t$").is_not_null()))
        shown += _table(view, rows, "Quantiles", columns, "One that is not reached in the follow-up is left out.")
    return shown


def _curves(view: AnalysisView) -> list[Block]:
    survival, rows = survival_name(view), _rows(view, tables.CURVE).with_columns(line="profile")
    if list(view.settings["standardise"]) == ["all"] and not view.settings["profiles"]:
        return []  # the figure of the fit has this curve
    template = Plot("", [], view.time_label, f"{survival} (%)", percent=True, y_range=(0, 1))
    plots = curve_plots(view, rows, "t", "survival", "line", template)
    return figure(f"Predicted {survival.lower()}", "A curve for each profile and group, with limits.", plots)


def _total_note(view: AnalysisView) -> list[str]:
    return ["Totals are for the number of patients as it is rounded here."] * bool(view.run.rules.min_count)


def _life_lost(view: AnalysisView) -> list[Block]:
    if not view.has(tables.LIFE_LOST):
        return []
    every_way = _rows(view, tables.LIFE_LOST)
    rows = every_way.filter(extrapolation="spline")
    horizon: Columns = {"horizon": Column("Up to, years", "time")} if rows["horizon"].n_unique() > 1 else {}
    expectations: Columns = {
        "without_cancer": Column("Without the cancer", "number", 1, "Years of life"),
        "with_cancer": Column("With it", "number", 1, "Years of life"),
        **_number(view, "life_lost", "Years lost", 1),
        "proportion_lost": Column("Lost, %", "percent"),
    }
    totals: Columns = {"patients": Column("Patients", "count")} | _number(view, "total_life_lost", "Years lost", 0)
    totals |= _number(view, "total_life_gained", "Years gained by the change", 0)
    ways = rows.with_columns(every_way.filter(extrapolation=way)["life_lost"].alias(way) for way in EXTRAPOLATIONS)
    side_by_side: Columns = {"life_lost_in_follow_up": Column("Within the follow-up", "number", 1)}
    side_by_side |= {way: Column(words, "number", 1, "With extrapolation") for way, words in EXTRAPOLATIONS.items()}
    groups = rows.filter(pl.col("profile").is_in([profile_name(name) for name in view.settings["standardise"]]))
    return [
        *_table(view, rows, "Loss in life expectancy", horizon | expectations, *rows["note"].unique()),
        *_table(view, groups, "Years of life lost in all", horizon | totals, *_total_note(view)),
        *_table(view, ways, "Years lost under each way of extrapolating", horizon | side_by_side),
    ]


def _avoidable(view: AnalysisView) -> list[Block]:
    if not view.has(tables.AVOIDABLE_DEATHS):
        return []
    columns: Columns = {
        "t": Column("By year", "time"),
        "patients": Column("Patients", "count"),
        "deaths": Column("Deaths", "count"),
        **_number(view, "avoidable_deaths", "Avoidable", 0),
        "share_of_excess": Column("Of the excess deaths, %", "percent"),
    }
    notes = ["These deaths are postponed: with time the figure falls to 0.", *_total_note(view)]
    if (years := view.settings["avoidable_deaths"]["years"]) != 1:
        notes.append(f"Deaths are for one year of diagnosis, and the patients are those of all {years:g}.")
    return [*_table(view, _rows(view, tables.AVOIDABLE_DEATHS), "Avoidable deaths", columns, *notes)]


def _contrasts(view: AnalysisView) -> list[Block]:
    if not view.has(tables.CONTRASTS):
        return []
    rows, time, hazard = _rows(view, tables.CONTRASTS), time_name(view), hazard_name(view)
    at: Columns = {"t": Column(time, "time")}
    points = {with_limits("difference"): Column(f"Difference, points ({view.limits})", "percent")}
    times = _number(view, "difference", f"Difference, {time.lower()}")
    kinds = [
        ("survival", f"Differences in {survival_name(view).lower()}", at | points),
        ("all_cause_survival", "Differences in survival from all causes", at | points),
        ("cure", "Differences in the cure fraction", points),
        ("hazard", f"{hazard} ratios over time", at | _number(view, "ratio", "Ratio")),
        ("mean", "Differences in the restricted mean", {"t": Column("Up to", "time")} | times),
        ("life_lost", "Differences in years of life lost", {"t": Column("Up to, years", "time")} | times),
    ]
    main = rows.filter(pl.col("extrapolation").fill_null("spline") == "spline")
    shown = [each for name, title, own in kinds for each in _table(view, main.filter(measure=name), title, own)]
    curve = _rows(view, tables.CONTRAST_CURVE).filter(measure="hazard")
    curve = curve.with_columns(line=pl.format("{} against {}", "profile", "reference"))
    template = Plot("", [], view.time_label, f"{hazard} ratio", log_y=True, reference=1)
    plots = curve_plots(view, curve, "t", "ratio", "line", template)
    return [
        *shown[:1],
        *(replace(table, place="appendix") for table in shown[1:]),
        *figure(f"{hazard} ratios over time", "Each ratio over the follow-up, with limits, on a log scale.", plots),
    ]
