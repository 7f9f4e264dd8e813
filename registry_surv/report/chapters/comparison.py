"""Sites or regions side by side at one time, in forest and funnel plots."""

import math

import numpy as np
import polars as pl

from registry_surv.language import in_a_sentence, listed, number, percent, sentence_case, tr
from registry_surv.report.chapters.chance import IS_TESTED, alpha_of, are_weighted_alike, groups_of, weighting_note
from registry_surv.report.chapters.curves import MOST_PANELS, bands_note
from registry_surv.report.chapters.headline import weighting_notes
from registry_surv.report.chapters.overview import among
from registry_surv.report.chapters.survival import SurvivalResults
from registry_surv.report.charts import forest_alt
from registry_surv.report.document import Block, Cell, Estimate, Figure, Forest, Plot, Series
from registry_surv.report.rows import at_time, series

_MOST_FOREST_ROWS = 200
_LEAST_UNITS = 3
_FEWEST_IN_A_FUNNEL = 30
_IS_PLOTTED = IS_TESTED & (pl.col("patients") >= _FEWEST_IN_A_FUNNEL)
_CONTROL_LEVELS = (0.95, 0.998)


def comparison(results: SurvivalResults, *, with_forest: bool = True) -> list[Block]:
    frame = results.latest(results.main, always=True)
    sizes = {key: frame[key].n_unique() for key in results.view.keys if key not in ("sex", results.period)}
    if not sizes:
        return []
    key = results.place if results.place in sizes else max(sizes, key=sizes.__getitem__)
    assert key is not None
    if sizes[key] < _LEAST_UNITS:
        return []
    others = [other for other in results.view.keys if other not in (key, results.period)]
    forest = _forest(results, frame, key, others) if with_forest else []
    return [*forest, *(_funnel(results, frame, key, others) if results.place else [])]


def _what(results: SurvivalResults, key: str) -> str:
    column = in_a_sentence(results.view.run.heading(key))
    return tr("{survival} by {column}", survival=results.name_at(results.compare_at), column=column)


def _forest(results: SurvivalResults, frame: pl.DataFrame, key: str, others: list[str]) -> list[Block]:
    view = results.view
    frame = view.sexes_apart(frame) if "sex" in others else frame
    if len(list(view.strata(frame, others))) > 6:
        frame = view.totals_of(frame, [other for other in others if other != "sex"])
    if results.one_row_each(frame).height > _MOST_FOREST_ROWS:
        return []
    place = view.keys.index(key)
    panels = {
        title: {stratum[place]: estimate for stratum, estimate in results.cells_at(part, results.compare_at).items()}
        for title, part in view.strata(frame, others)
    }
    values = frame[key].unique(maintain_order=True).to_list()
    totals = frame.filter(view.is_total(key))[key].unique().to_list()
    # Stages and age groups keep their own order. A long list has none, and reads best from high to low.
    if results.place == key or len(values) > 8:
        values.sort(key=lambda value: (value in totals, -_mean([panel.get(value) for panel in panels.values()])))
    forests = []
    for title, panel in panels.items():
        total = panel.get(totals[0]) if totals and results.place == key else None
        rows = [(view.label(key, value), panel.get(value)) for value in values]
        reference = total.value if isinstance(total, Estimate) else None
        forests.append(Forest(title, rows, results.axis_label, percent=True, reference=reference))
    line = [tr("The upright line is the total.")] * any(forest.reference is not None for forest in forests)
    notes = [" ".join([bands_note(results), *line]), *results.design_notes(frame), *weighting_notes(frame)]
    return [Figure(results.title(_what(results, key), frame), forest_alt(_what(results, key)), forests, notes)]


def _mean(cells: list[Cell]) -> float:
    values = [cell.value for cell in cells if isinstance(cell, Estimate)]
    return sum(values) / len(values) if values else -1


def _funnel(results: SurvivalResults, frame: pl.DataFrame, key: str, others: list[str]) -> list[Block]:
    view = results.view
    frame = frame.filter(at_time(results.compare_at))
    if len(list(view.strata(frame, others))) > MOST_PANELS:
        frame = view.totals_of(frame, ["sex"] if "sex" in others else others)
    panels = list(view.strata(frame, others))
    if len(panels) > MOST_PANELS:
        return []
    drawn = [_funnel_panel(results, title, rows, key, name_all=len(panels) <= 2) for title, rows in panels]
    if not (plots := [each[0] for each in drawn if each]):
        return []
    points = sum(len(plot.series[0].x) for plot in plots)
    outside = {name: is_pulled for each in drawn if each for name, is_pulled in each[1].items()}
    sentences = [
        tr("Each point is one {column}.", column=in_a_sentence(view.run.heading(key))),
        tr("The level line is the mean, weighted by precision.")
        if frame.filter(view.is_total(key)).is_empty()
        else tr("The level line is the total."),
        tr("Precision is from the standard error that an estimate would have at that level."),
        tr(
            "By chance alone, at most 1 point in 20 falls outside the 95% limits and 1 in 500 outside the 99.8% "
            "limits. Among these {points} points, the chance of any outside the 99.8% limits is then at most {chance}.",
            points=number(points),
            chance=percent(min(1, math.ceil(100 * points * (1 - _CONTROL_LEVELS[1]) - 1e-9) / 100)),
        ),
        tr("The limits allow for no other difference between patients."),
    ]
    found = tr("Outside the 99.8% limits: {names}.", names=listed(list(outside))) if outside else ""
    if pulled := [name for name, is_pulled in outside.items() if is_pulled]:
        found += " " + tr(
            "These may be outside only because others pull the level line away: {names}.", names=listed(pulled)
        )
    notes = [" ".join([*sentences, found or tr("No point is outside the 99.8% limits.")])]
    units = frame.filter(~view.overlaps_others(key), pl.col(key).is_not_null()).drop_nulls("estimate")
    if not all(are_weighted_alike(rows) for _, rows in view.strata(units, others)):
        notes.append(weighting_note())
    if units.filter(~_IS_PLOTTED.fill_null(False)).height:
        notes.append(
            tr(
                "Estimates from fewer than {least} patients, without an error, or to be read with care are left out.",
                least=_FEWEST_IN_A_FUNNEL,
            )
        )
    if len(plots) < len(panels):
        notes.append(tr("A panel is left out where fewer than {least} estimates can be shown.", least=_LEAST_UNITS))
    alt = f"{tr('Funnel plot of {what} against precision.', what=_what(results, key))} {found}".strip()
    return [Figure(results.title(tr("funnel plot of {what}", what=_what(results, key)), frame), alt, plots, notes)]


def _funnel_panel(
    results: SurvivalResults, title: str, frame: pl.DataFrame, key: str, *, name_all: bool
) -> tuple[Plot, dict[str, bool]] | None:
    """Estimates against precision, with control limits around the target; and the names outside the wider limits.

    Each name says whether it would be inside limits around the mean of those that could be alike.
    """
    view = results.view
    units = frame.filter(~view.overlaps_others(key), pl.col(key).is_not_null())
    total = frame.filter(view.is_total(key))["estimate"]
    if (shown := units.filter(_IS_PLOTTED)).height < _LEAST_UNITS or total.has_nulls():
        return None
    groups = groups_of(shown)
    target = float(total[0]) if len(total) else groups.mean
    errors, is_outside = groups.se_at(target), groups.p_values(target) < 1 - _CONTROL_LEVELS[1]
    labels = pl.Series([view.label(key, value) for value in shown[key]])
    names = labels if name_all and shown.height <= 12 else labels.set(pl.Series(~is_outside), "")
    points = Series(
        sentence_case(view.run.heading(key)),
        ((100 * errors) ** -2).tolist(),
        groups.survival.tolist(),
        draw="points",
        names=names.to_list(),
        withheld=series("", units).withheld,
    )
    grid = np.geomspace(1.15 * errors.max(), errors.min() / 1.05, 32)
    guides = [
        Series(tr("{level} limits", level=percent(level)), ((100 * grid) ** -2).tolist(), y.tolist(), draw="guide")
        for level in _CONTROL_LEVELS
        for y in groups.limits(target, grid, 1 - level)
    ]
    plot = Plot(title, [points, *guides], tr("Precision (1/SE²)"), results.axis_label, percent=True, reference=target)
    alike, is_pulled = ~groups.apart(alpha_of(results)), np.zeros(shown.height, dtype=bool)
    if 1 < alike.sum() < len(alike):
        is_pulled = alike & (groups.p_values(groups.only(alike).mean) >= 1 - _CONTROL_LEVELS[1])
    return plot, {among(labels[i], title): bool(is_pulled[i]) for i in np.flatnonzero(is_outside).tolist()}
