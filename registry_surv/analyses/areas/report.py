"""The report section of `areas`. Units stay in the order of their labels, so that no table is a league table."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression import report as regression
from registry_surv.analyses._shared.standards.words import further_sentences, standard_fields
from registry_surv.analyses.areas.tables import (
    FEWEST_IN_A_FUNNEL,
    FUNNEL,
    SPREAD,
    SURVIVAL,
    UNITS,
    VARIATION,
    adjusts_for,
)
from registry_surv.estimates.schema import ESTIMAND, ROW
from registry_surv.language import listed, percent, sentence_case, tr, tr_count
from registry_surv.report.charts import figure, forest_alt
from registry_surv.report.document import Block, Forest, Paragraph, Plot, ReportTable, Series
from registry_surv.report.names import column_words, measure_name, standard_columns
from registry_surv.report.rows import cell, own_labels, published, wide_rows
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import AnalysisView
from registry_surv.stats.funnel import spread
from registry_surv.stats.limits import z_for
from registry_surv.stats.regression.summary import chi_square_p

_CONTROL_LEVELS = (0.95, 0.998)
_MOST_FOREST_ROWS, _MOST_FORESTS, _MOST_NAMES, _MOST_PRINTED = 60, 2, 20, 500


def blocks(view: AnalysisView) -> list[Block]:
    if not view.has(UNITS):
        return regression.failures(view)
    return [
        *regression.failures(view),
        *_findings(view),
        *_explanations(view),
        *_forests(view),
        *_funnels(view),
        *_tables(view),
    ]


def _column(view: AnalysisView) -> str:
    return column_words(view, [view.settings["unit"]])


def _alpha(view: AnalysisView) -> float:
    return 1 - float(view.settings["level"])


def _variation(view: AnalysisView) -> dict[str, dict[str, Any]]:
    """The wide row of each stratum whose variation may be shown."""
    rows = wide_rows(view, VARIATION, published(view, VARIATION)).drop_nulls("tau")
    return {name: own.row(0, named=True) for name, own in view.strata(rows) if own.height}


def _findings(view: AnalysisView) -> Iterator[Paragraph]:
    """With many strata, one would be said to vary when none did, so they share the error rate."""
    variation = _variation(view)
    ranges = dict(view.strata(published(view, SPREAD))) if view.has(SPREAD) else {}
    for name, row in variation.items():
        if row["p_value"] * len(variation) >= _alpha(view):
            sentences = [tr("The differences by {column} could be chance.", column=_column(view))]
        else:
            sentences = [tr("Survival differs by {column} more than chance would explain.", column=_column(view))]
            last = ranges[name].filter(pl.col("time") == pl.max("time")) if name in ranges else None
            if last is not None and last["estimate"].count() == len(SPREAD.figures):
                ends = {key: percent(value, 1) for key, value in last.select(ESTIMAND, "estimate").rows()}
                sentences.append(
                    tr(
                        "At {time}, {survival} is {average} in the average unit. With chance set aside, about {level} "
                        "of units are estimated to lie between {low} and {high}.",
                        time=view.time_name(last["time"][0]),
                        survival=measure_name(view, last.row(0, named=True)),
                        level=view.level,
                        **ends,
                    )
                )
        if not row["is_proportional"]:
            sentences.append(
                tr(
                    "The differences are not the same early and late in follow-up. So one ratio for each unit "
                    "misleads, and the false discovery rates do not hold."
                )
            )
        yield regression.of_stratum(name, " ".join(sentences))


def _explanations(view: AnalysisView) -> list[Block]:
    adjusted = adjusts_for(view.settings["terms"])
    fairness = (
        tr(
            "The figures allow for {columns}. Any other difference between the patients, or in how they are "
            "registered, can still look like a difference in care.",
            columns=standard_columns(view, adjusted),
        )
        if adjusted
        else tr("The figures allow for no difference between the units' patients, not even in age.")
    )
    shrinking = tr(
        "A raw figure rests on the unit's own deaths, and in a small unit chance moves it far. A shrunk figure is "
        "pulled toward the average, the more so the fewer patients the unit has and the more alike the units are. "
        "Shrunk figures are nearer to the truth on the whole. But a unit that truly stands out is pulled toward the "
        "rest too, and its shrunk limits will often miss its true figure. So read both, and do not rank the units."
    )
    unit = tr("A unit is one {column}.", column=_column(view))
    return [Paragraph(f"{unit} {fairness}", tr("What is compared")), Paragraph(shrinking, tr("Raw and shrunk"))]


def _forests(view: AnalysisView) -> list[Block]:
    """Raw beside shrunk, at the last time."""
    if not view.has(SURVIVAL) or (figures := published(view, SURVIVAL)).is_empty():
        return []
    figures = figures.filter(pl.col("time") == pl.max("time"))
    strata = list(view.strata(figures.with_columns(__unit=own_labels(view, SURVIVAL, figures))))
    name = measure_name(view, figures.row(0, named=True) | {"measure": "net_survival"})
    what = tr("{survival} by {column}", survival=name, column=_column(view))
    what = tr("{measure} at {time}", measure=what, time=view.time_name(figures["time"][0]))
    panels = [
        Forest(
            ", ".join(filter(None, [stratum, heading])),
            [(row["__unit"], cell(row)) for row in rows.filter(pl.col(ESTIMAND) == estimand).to_dicts()],
            f"{sentence_case(name)} (%)",
            percent=True,
            digits=3,
        )
        for stratum, rows in strata
        if len(strata) <= _MOST_FORESTS and rows[ROW].n_unique() <= _MOST_FOREST_ROWS
        for estimand, heading in (("raw", tr("Raw")), ("shrunk", tr("Shrunk")))
    ]
    return figure(sentence_case(what), forest_alt(what), panels)


def _funnels(view: AnalysisView) -> list[Block]:
    if not view.has(FUNNEL):
        return []
    figures, variation, alpha = published(view, FUNNEL, "ratio"), _variation(view), _alpha(view)
    points = wide_rows(view, FUNNEL, figures).with_columns(__unit=own_labels(view, FUNNEL, figures)).drop_nulls("ratio")
    plots, findings = [], []
    for name, rows in view.strata(points):
        if name not in variation or rows.is_empty():
            continue
        mean, tau = variation[name]["funnel_mean"], variation[name]["funnel_tau"]
        stands_out = rows["overdispersed_q"] < alpha
        named = rows["__unit"].set(~stands_out | (stands_out.sum() > _MOST_NAMES), "").to_list()
        x = rows["information"].to_numpy()
        grid = np.geomspace(x.min() / 1.1, x.max() * 1.05, 48)
        limits = [
            Series(tr("{level} limits", level=percent(level)), grid.tolist(), y.tolist(), draw="guide")
            for level in _CONTROL_LEVELS
            for y in (mean + sign * z_for(level) * spread(grid, tau) for sign in (-1, 1))
        ]
        heading = sentence_case(view.run.heading(view.settings["unit"]))
        own = Series(heading, x.tolist(), rows["ratio"].to_list(), draw="points", names=named)
        plots.append(Plot(name, [own, *limits], tr("Information"), tr("Ratio in the funnel"), reference=mean))
        found = " ".join(_standing_out(rows.filter(stands_out), _can_stand_out(rows.height, alpha)))
        findings.append(regression.of_stratum(name, found))
    how = tr(
        "Each point is a unit of {least} patients or more whose figures may be shown. Its height is about its raw "
        "excess hazard ratio, so a higher point has more deaths; information grows with its size. The limits allow "
        "both for chance and for the usual variation between units. A unit is said to stand out only at a false "
        "discovery rate under {rate}, since a few of many fall outside any limits. That rate is for each panel "
        "alone, and the true one may be three times as high.",
        least=FEWEST_IN_A_FUNNEL,
        rate=percent(alpha),
    )
    title = tr("funnel plot of {what}", what=tr("excess mortality by {column}", column=_column(view)))
    return [*figure(sentence_case(title), sentence_case(title), plots, [how]), *findings]


def _can_stand_out(units: int, alpha: float) -> bool:
    """An outlier adds to the overdispersion that it is judged by, so its z stays under (n - 1) / sqrt(n)."""
    return bool(units * chi_square_p((units - 1) ** 2 / units, 1) < alpha)


def _standing_out(rows: pl.DataFrame, is_possible: bool) -> Iterator[str]:
    higher, lower = (rows.filter(sign * pl.col("overdispersed_z") > 0)["__unit"].to_list() for sign in (1, -1))
    if higher:
        yield tr("These stand out with higher excess mortality: {names}.", names=listed(higher))
    if lower:
        yield tr("These stand out with lower excess mortality: {names}.", names=listed(lower))
    if rows.is_empty() and is_possible:
        yield tr("None of the units that are drawn stands out from the usual variation.")
    elif rows.is_empty():
        yield tr(
            "With so few units the funnel cannot tell whether one stands out, however far off. See the raw figures."
        )


def _tables(view: AnalysisView) -> Iterator[Block]:
    by_unit = [
        *figures_tables(
            view,
            SURVIVAL,
            title=tr("Net survival of each unit"),
            counts=["patients"],
            headings={"raw": tr("Raw"), "shrunk": tr("Shrunk")},
        ),
        *figures_tables(
            view,
            UNITS,
            title=tr("Excess hazard ratio of each unit"),
            counts=["patients", "deaths"],
            notes=[tr("A ratio above 1 is more excess mortality than in the average unit.")],
            headings={"raw_ratio": tr("Raw"), "shrunk_ratio": tr("Shrunk")},
        ),
        *figures_tables(view, FUNNEL, title=tr("Each unit in the funnel"), in_appendix=True),
    ]
    long: list[ReportTable] = [table for table in by_unit if len(table.rows) > _MOST_PRINTED]
    if long:
        yield Paragraph(
            tr_count(
                "A table of over {count} row is not printed. The workbook and the open data have every unit.",
                "A table of over {count} rows is not printed. The workbook and the open data have every unit.",
                _MOST_PRINTED,
            )
        )
    yield from (replace(table, place="workbook") if table in long else table for table in by_unit)
    yield from figures_tables(view, VARIATION, title=tr("Variation between units"), counts=["patients", "deaths"])
    headings = {"average": tr("Average unit"), "low": tr("Low end"), "high": tr("High end")}
    ends = tr(
        "By the model, the true figures of {level} of units lie between the two ends. Those are left out where the "
        "differences could be chance.",
        level=view.level,
    )
    yield from figures_tables(view, SPREAD, title=tr("Range of net survival"), headings=headings, notes=[ends])


def methods(view: AnalysisView) -> str:
    settings = view.settings
    sentences = [
        tr(
            "The log of the excess hazard, constant within each interval, was modelled by Estève's likelihood, with a "
            "normal random intercept for each {column}.",
            column=_column(view),
        ),
        *([tr("The other terms are {terms}.", terms=regression.terms_text(view))] if settings["terms"] else []),
        tr(
            "A raw figure is the unit's own maximum of that likelihood, with likelihood-ratio limits, and a shrunk one "
            "is from its posterior."
        ),
        tr("The limits allow for the error in the model's parameters.")
        if settings["shrunk_limits"] == "full"
        else tr("The limits take the model's parameters as known."),
        tr("Survival is that of one common mix of patients, those of all the units together."),
    ]
    if standardise := settings["standardise"]:
        fields = standard_fields(view, standardise)
        sentences.append(tr("Patients are also weighted to standardise for {columns}, with {weights}.", **fields))
        sentences += further_sentences(view, standardise)
    funnel = tr(
        "The funnel has each unit's score in the model without units, with overdispersion by restricted maximum "
        "likelihood, and the false discovery rates of Benjamini and Hochberg."
    )
    return " ".join([*sentences, funnel])
