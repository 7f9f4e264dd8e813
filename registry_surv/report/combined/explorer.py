"""What the explorer may show of a combined analysis: its compared shares over time, with the registry as a choice."""

from collections.abc import Sequence
from typing import Any, Literal

import polars as pl

from registry_surv.language import sentence_case, tr
from registry_surv.report.combined import summary
from registry_surv.report.combined.alike import COMPARED, FIGURE, REGISTRY
from registry_surv.report.combined.matching import first
from registry_surv.report.combined.mean import MEAN
from registry_surv.report.combined.words import AnalysisWords, Row, registry_heading, registry_name
from registry_surv.report.document import Choice, Explorable, ExplorerSeries, StratumLine
from registry_surv.report.explorer import explanations
from registry_surv.report.explorer.series import measure_code
from registry_surv.report.rows import patients_heading
from registry_surv.spec.report import Report

_PROFILE = "__profile"


def explorable(words: AnalysisWords, report: Report) -> Explorable | None:
    combination, strata = words.combination, words.compared.strata
    shares = [code for code, each in combination.measures.items() if each.start is not None]
    rows = words.compared.rows.filter(
        pl.col(COMPARED).any().over(FIGURE),
        pl.col("measure").is_in(shares) & (pl.col("measure") != "expected_survival"),
        pl.col("time").is_finite() & (pl.col("time") > 0),
    ).filter(pl.col("time_start").eq_missing(pl.min("time_start")))
    if rows.is_empty():
        return None
    profile = pl.concat_str(pl.lit(None), "level", "detail", separator=", ", ignore_nulls=True)
    rows = rows.with_columns(profile.alias(_PROFILE), pl.col(*strata, "event", "period").fill_null(""))
    periods = words.periods(rows.filter(pl.col("period") != ""))
    of_periods = [name for name in strata if rows[name].equals(rows["period"].alias(name))]
    keys = [*(name for name in strata if name not in of_periods), *["period"] * bool(periods)]
    keys += [name for name in ("event", _PROFILE) if rows[name].n_unique() > 1]
    values = {
        key: list(dict.fromkeys([*periods * (key == "period"), *rows[key].unique(maintain_order=True)])) for key in keys
    }
    values[REGISTRY] = combination.names
    times = rows["time"].unique().sort().to_list()
    counts = words.compared.rows.filter(measure="patients_diagnosed").with_columns(
        pl.col(*strata, "period").fill_null("")
    )
    sizes = dict(
        counts.group_by(pl.concat_list(REGISTRY, *strata, "period").list.join("\n")).agg(pl.max("estimate")).rows()
    )
    parts = rows.with_columns(__weighted=pl.col("standard").is_not_null()).partition_by(
        "measure", "method", "__weighted"
    )
    limits = tr(
        "The confidence limits ({limits}) give the range in which the true figure is likely to lie: the wider it "
        "is, the less certain the estimate.",
        limits=words.limits,
    )
    heading = patients_heading(bool(sizes) or not rows["design"].is_in(["period", "hybrid"]).any())
    return Explorable(
        words.compared.matched.name,
        words.title,
        [_choice(words, key, own, periods) for key, own in values.items()],
        [_series(words, part, values, times, sizes) for part in parts],
        {time: sentence_case(words.time_name(time)) for time in times},
        [time for time in times if any(abs(time - wanted) < 5e-4 for wanted in report.times)] or times[-1:],
        max((time for time in times if time <= report.compare_at + 5e-4), default=times[0]),
        words.time_label,
        words.limits,
        heading,
        {
            "limits": limits,
            "patients": tr("Counts are as published, and may be rounded."),
            "standards": "",
            "chance": "",
        },
    )


def _choice(words: AnalysisWords, key: str, codes: list[str], periods: Sequence[str]) -> Choice:
    if key == REGISTRY:
        names = list(map(registry_name, codes))
        totals = [place for place, code in enumerate(codes) if code == MEAN]
        column = words.combination.column
        return Choice(f"by.{column}", codes, registry_heading(words.combination), names, names, totals, "registry")
    labels, names = ([name(key, code) for code in codes] for name in (words.label, words.standalone_label))
    if key == _PROFILE:
        return Choice("profile", codes, tr("Profile or group"), labels, names)
    if key == "period":
        totals = list(range(len(periods), len(codes)))
        return Choice(
            "by.period", codes, words.heading(key), labels, names, totals, "period", list(range(len(periods)))
        )
    role: Literal["cancer", "sex", "other"] = "other"
    totals = []
    for own in (each for each in words.compared.matched.columns if each.name == key):
        totals = [place for place, code in enumerate(codes) if code in own.values and first(own.values[code]).is_total]
        split = first(own.splits)
        role = "cancer" if split.topic == "sites" else "sex" if split.common_name == "sex" else "other"
    return Choice(f"by.{key}", codes, words.heading(key), labels, names, totals, role)


def _series(
    words: AnalysisWords,
    rows: pl.DataFrame,
    values: dict[str, list[str]],
    times: Sequence[float],
    sizes: dict[str, float | None],
) -> ExplorerSeries:
    combination, top = words.combination, rows.row(0, named=True)
    places = {key: {code: place for place, code in enumerate(own)} for key, own in values.items()}
    found: dict[tuple[int, ...], dict[float, Row]] = {}
    for row in rows.iter_rows(named=True):
        found.setdefault(tuple(own[row[key]] for key, own in places.items()), {})[row["time"]] = row
    notes = [text for text in (summary.no_test(), summary.notice(combination)) if text]
    lines = {}
    for stratum, own in found.items():
        one = next(iter(own.values()))
        key = "\n".join(one[name] for name in (REGISTRY, *words.compared.strata, "period"))
        patients = sizes.get(key) if sizes else max(each["patients"] or 0 for each in own.values()) or None
        said = [*notes, *[summary.mean_text(combination)] * (one[REGISTRY] == MEAN)]
        lines[stratum] = StratumLine(patients, [words.cell(own.get(time)) for time in times], said, _years(one))
    measure = combination.measures[top["measure"]]
    assert measure.start is not None
    return ExplorerSeries(
        measure_code(top["measure"], top["method"], top["__weighted"]),
        words.measure_name(top),
        lines,
        [tr(measure.meaning)],
        explanations.of_oddity(top["measure"]),
        bool(measure.start),
        (top["time_start"] or 0.0, measure.start),
    )


def _years(row: Row) -> Any:
    if not (row["period_start"] and row["period_end"]):
        return None
    return row["period_start"].year, row["period_end"].year, "diagnosed" if row["design"] == "cohort" else "followed"
