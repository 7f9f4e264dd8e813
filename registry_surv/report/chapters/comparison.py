"""Sites or regions side by side at one time, in forest and funnel plots."""

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.language import in_a_sentence, listed, percent, sentence_case, tr
from registry_surv.report.chapters.curves import MOST_PANELS, bands_note
from registry_surv.report.chapters.survival import SurvivalResults
from registry_surv.report.charts import forest_alt
from registry_surv.report.document import Block, Cell, Estimate, Figure, Forest, Plot, Series
from registry_surv.report.rows import at_time, series
from registry_surv.stats.limits import Transform, survival_limits

_MOST_FOREST_ROWS = 200
_LEAST_UNITS = 3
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
    notes = [" ".join([bands_note(results), *line]), *results.design_notes(frame)]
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
    if not (plots := [plot for plot in drawn if plot]):
        return []
    sentences = [
        tr("Each point is one {column}.", column=in_a_sentence(view.run.heading(key))),
        tr("The level line is the mean, weighted by precision.")
        if frame.filter(view.is_total(key)).is_empty()
        else tr("The level line is the total."),
        tr(
            "By chance alone, 1 point in 20 falls outside the 95% limits and 1 in 500 outside the 99.8% limits. "
            "Points outside the 95% limits are named. The limits allow for no other difference between patients."
        ),
    ]
    notes = [" ".join(sentences)]
    if len(plots) < len(panels):
        notes.append(tr("A panel is left out where fewer than {least} estimates can be shown.", least=_LEAST_UNITS))
    named = [
        f"{name}{f' ({plot.title})' if plot.title else ''}" for plot in plots for name in plot.series[0].names if name
    ]
    alt = tr("Funnel plot of {what} against precision.", what=_what(results, key))
    alt += f" {tr('Named points: {names}.', names=listed(named))}" if named else ""
    return [Figure(results.title(tr("funnel plot of {what}", what=_what(results, key)), frame), alt, plots, notes)]


def _funnel_panel(
    results: SurvivalResults, title: str, frame: pl.DataFrame, key: str, *, name_all: bool
) -> Plot | None:
    """Estimates against precision, with control limits around the target."""
    view = results.view
    units = frame.filter(~view.is_total(key), pl.col(key).is_not_null())
    units = units.with_columns(pl.when(pl.col("se") > 0).then((100 * pl.col("se")) ** -2).alias("__precision"))
    shown = units.drop_nulls(["estimate", "__precision"])
    if shown.height < _LEAST_UNITS:
        return None
    estimates, precisions = shown["estimate"].to_numpy(), shown["__precision"].to_numpy()
    total = frame.filter(view.is_total(key))["estimate"].drop_nulls()
    if frame.select(view.is_total(key).any()).item() and total.is_empty():
        return None
    target = float(total[0] if len(total) else np.average(estimates, weights=precisions))

    # The log-log scale cannot reach 100%, which net survival near that passes by chance.
    scale: Transform = "log-log" if target < 0.9 else "plain"

    def control(precision: Floats, level: float) -> tuple[Floats, Floats]:
        return survival_limits(target, precision**-0.5 / 100, level, scale, ceiling=np.inf)

    lower, upper = control(precisions, _CONTROL_LEVELS[0])
    named = (estimates < lower) | (estimates > upper) | (name_all and shown.height <= 12)
    names = [view.label(key, value) if is_named else "" for value, is_named in zip(shown[key], named, strict=True)]
    reasons = series("", units, "__precision").withheld
    heading = sentence_case(results.view.run.heading(key))
    lines = [Series(heading, precisions.tolist(), estimates.tolist(), draw="points", names=names, withheld=reasons)]
    grid = np.geomspace(0.6 * precisions.min(), 1.1 * precisions.max(), 16)
    for level in _CONTROL_LEVELS:
        lines += [
            Series(tr("{level} limits", level=percent(level)), grid.tolist(), y.tolist(), draw="guide")
            for y in control(grid, level)
        ]
    return Plot(title, lines, tr("Precision (1/SE²)"), results.axis_label, percent=True, reference=target)
