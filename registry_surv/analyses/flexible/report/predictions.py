"""The part of the report on predictions: survival, life lost, avoidable deaths and contrasts."""

import re
from dataclasses import replace
from typing import Any

import polars as pl

from registry_surv.analyses._shared.figures import figure
from registry_surv.analyses._shared.names import hazard_ratio, profile_name, survival_name, time_heading
from registry_surv.analyses._shared.regression.report import curve_plots, in_report_words
from registry_surv.analyses.flexible import tables
from registry_surv.disclosure.rules import public_count
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import short_number, tr, tr_later
from registry_surv.report.document import Block, Column, Explorable, Plot, ReportTable
from registry_surv.report.explorer.offer import Offer, offered
from registry_surv.report.view import CAUTION, AnalysisView, with_limits

Columns = dict[Any, Column]
_BEYOND = tr_later("after the end of follow-up, so it rests on the model alone")
_EXTRAPOLATIONS = {
    "spline": tr_later("As the model goes on"),
    "no_excess": tr_later("No excess hazard"),
    "constant": tr_later("Constant excess hazard"),
}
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
    frame = in_report_words(frame, {"profile": profile_name, "reference": profile_name})
    if "extrapolated" in frame:
        frame = frame.with_columns(pl.when("extrapolated").then(pl.lit(tr(_BEYOND))).alias(CAUTION))
    if "patients" in frame:
        # A total over its mean would give back the exact number of patients.
        shown = [n and public_count(n, view.run.rules) for n in frame["patients"]]
        rounded = pl.Series([n if isinstance(n, int | float) else None for n in shown], dtype=pl.Float64)
        frame = frame.with_columns(_TOTALS * rounded / pl.col("patients"))
    return frame


def _table(view: AnalysisView, frame: pl.DataFrame, title: str, columns: Columns, *notes: str) -> list[ReportTable]:
    leading: Columns = {"profile": Column(tr("For")), "reference": Column(tr("Against"))}
    if view.settings["given"]:
        leading["given"] = Column(tr("Alive at"), "time")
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
    time, survival, summary = time_heading(view), survival_name(view), _rows(view, tables.SUMMARY)
    at: Columns = {"t": Column(time, "time")}
    own = _percent(view, "survival", survival) | _percent(view, "uncured_survival", tr("Among the uncured"))
    shown: list[Block] = [*_table(view, summary, survival, at | own)]
    if "death_cancer" in summary:
        fates = {
            "all_cause_survival": tr("Alive"),
            "death_cancer": tr("Died of the cancer"),
            "death_other": tr("Died of other causes"),
        }
        crude = {source: each for fate in fates.items() for source, each in _percent(view, *fate).items()}
        title = tr("Crude probabilities of death")
        if view.settings["reference_population"]:
            title = tr("Crude probabilities of death, with the reference population's rates")
        shown += _table(view, summary, title, at | crude)
    if view.has(tables.CURE):
        shown += _table(view, _rows(view, tables.CURE), tr("Cure fractions"), _percent(view, "cure", tr("Cured")))
    if view.has(tables.MEANS):
        means = _number(view, "mean", survival) | _number(view, "all_cause_mean", tr("From all causes"))
        shown += _table(
            view, _rows(view, tables.MEANS), tr("Restricted means"), {"t": Column(tr("Up to"), "time")} | means
        )
    if view.has(tables.QUANTILES):
        columns = {"probability": Column(tr("With the event, %"), "percent", 0)} | _number(view, "t", time)
        columns |= _number(view, "uncured_t", tr("Among the uncured")) | _number(
            view, "all_cause_t", tr("From all causes")
        )
        rows = _rows(view, tables.QUANTILES).with_columns(
            pl.when(~pl.col("extrapolated")).then(pl.col(with_limits("t")))
        )
        rows = rows.drop(CAUTION).filter(pl.any_horizontal(pl.col("^(.*_)?t$").is_not_null()))
        shown += _table(
            view, rows, tr("Quantiles"), columns, tr("One that is not reached in the follow-up is left out.")
        )
    return shown


def _curves(view: AnalysisView) -> list[Block]:
    survival, rows = survival_name(view), _rows(view, tables.CURVE).with_columns(line="profile")
    if list(view.settings["standardise"]) == ["all"] and not view.settings["profiles"]:
        return []  # the figure of the fit has this curve
    template = Plot("", [], view.time_label, f"{survival} (%)", percent=True, y_range=(0, 1))
    plots = curve_plots(view, rows, "t", "survival", "line", template)
    title = tr("Predicted net survival") if view.settings["net"] else tr("Predicted survival")
    return figure(title, tr("A curve for each profile and group, with limits."), plots)


def _total_note(view: AnalysisView) -> list[str]:
    return [tr("Totals are for the number of patients as it is rounded here.")] * bool(view.run.rules.min_count)


def _oldest_rates(note: str) -> str:
    """The stored note names the highest age, and then the last year if the rates have years."""
    match re.findall(r"\d+", note):
        case [age]:
            return tr("The rates of age {age} serve all older ages.", age=age)
        case [age, year]:
            return tr(
                "The rates of age {age} serve all older ages, and those of {year} all later years.", age=age, year=year
            )
    return note


def life_lost(view: AnalysisView) -> pl.DataFrame | None:
    """Over the longest horizon, by the model's own extrapolation."""
    if not view.has(tables.LIFE_LOST):
        return None
    return _rows(view, tables.LIFE_LOST).filter(pl.col("horizon") == pl.max("horizon"), extrapolation="spline")


def _life_lost(view: AnalysisView) -> list[Block]:
    if not view.has(tables.LIFE_LOST):
        return []
    every_way = _rows(view, tables.LIFE_LOST)
    rows = every_way.filter(extrapolation="spline")
    horizon: Columns = {"horizon": Column(tr("Up to, years"), "time")} if rows["horizon"].n_unique() > 1 else {}
    expectations: Columns = {
        "without_cancer": Column(tr("Without the cancer"), "number", 1, tr("Years of life")),
        "with_cancer": Column(tr("With it"), "number", 1, tr("Years of life")),
        **_number(view, "life_lost", tr("Years lost"), 1),
        "proportion_lost": Column(tr("Lost, %"), "percent"),
    }
    totals: Columns = {"patients": Column(tr("Patients"), "count")} | _number(
        view, "total_life_lost", tr("Years lost"), 0
    )
    totals |= _number(view, "total_life_gained", tr("Years gained by the change"), 0)
    ways = rows.with_columns(every_way.filter(extrapolation=way)["life_lost"].alias(way) for way in _EXTRAPOLATIONS)
    side_by_side: Columns = {"life_lost_in_follow_up": Column(tr("Within the follow-up"), "number", 1)}
    side_by_side |= {
        way: Column(tr(words), "number", 1, tr("With extrapolation")) for way, words in _EXTRAPOLATIONS.items()
    }
    groups = rows.filter(pl.col("profile").is_in([profile_name(name) for name in view.settings["standardise"]]))
    return [
        *_table(
            view,
            rows,
            tr("Loss in life expectancy"),
            horizon | expectations,
            *map(_oldest_rates, rows["note"].unique()),
        ),
        *_table(view, groups, tr("Years of life lost in all"), horizon | totals, *_total_note(view)),
        *_table(view, ways, tr("Years lost under each way of extrapolating"), horizon | side_by_side),
    ]


def _avoidable(view: AnalysisView) -> list[Block]:
    if not view.has(tables.AVOIDABLE_DEATHS):
        return []
    columns: Columns = {
        "t": Column(tr("Years"), "time"),
        "patients": Column(tr("Patients"), "count"),
        "deaths": Column(tr("Deaths"), "count"),
        **_number(view, "avoidable_deaths", tr("Avoidable"), 0),
        "share_of_excess": Column(tr("Of the excess deaths, %"), "percent"),
    }
    notes = [tr("These deaths are postponed: with time the figure falls to 0."), *_total_note(view)]
    if (years := view.settings["avoidable_deaths"]["years"]) != 1:
        notes.append(
            tr(
                "Deaths are for one year of diagnosis, and the patients are those of all {years}.",
                years=short_number(years),
            )
        )
    return [*_table(view, _rows(view, tables.AVOIDABLE_DEATHS), tr("Avoidable deaths"), columns, *notes)]


def _contrasts(view: AnalysisView) -> list[Block]:
    if not view.has(tables.CONTRASTS):
        return []
    rows, time, hazard = _rows(view, tables.CONTRASTS), time_heading(view), hazard_ratio(excess=view.settings["net"])
    over_time = tr("{ratios} over time", ratios=hazard.many)
    at: Columns = {"t": Column(time, "time")}
    points = {with_limits("difference"): Column(tr("Difference, points ({limits})", limits=view.limits), "percent")}
    times = _number(view, "difference", tr("Difference, years") if view.in_years else tr("Difference, time"))
    kinds = [
        (
            "survival",
            tr("Differences in net survival") if view.settings["net"] else tr("Differences in survival"),
            at | points,
        ),
        ("all_cause_survival", tr("Differences in survival from all causes"), at | points),
        ("cure", tr("Differences in the cure fraction"), points),
        ("hazard", over_time, at | _number(view, "ratio", tr("Ratio"))),
        ("mean", tr("Differences in the restricted mean"), {"t": Column(tr("Up to"), "time")} | times),
        ("life_lost", tr("Differences in years of life lost"), {"t": Column(tr("Up to, years"), "time")} | times),
    ]
    main = rows.filter(pl.col("extrapolation").fill_null("spline") == "spline")
    shown = [each for name, title, own in kinds for each in _table(view, main.filter(measure=name), title, own)]
    curve = _rows(view, tables.CONTRAST_CURVE).filter(measure="hazard")
    pairs = curve.select("profile", "reference").rows()
    names = [tr("{profile} against {reference}", profile=profile, reference=other) for profile, other in pairs]
    curve = curve.with_columns(line=pl.Series(names, dtype=pl.String))
    template = Plot("", [], view.time_label, hazard.one, log_y=True, reference=1)
    plots = curve_plots(view, curve, "t", "ratio", "line", template)
    return [
        *shown[:1],
        *(replace(table, place="appendix") for table in shown[1:]),
        *figure(over_time, tr("Each ratio over the follow-up, with limits, on a log scale."), plots),
    ]
