"""Survival against time since diagnosis: the estimate with its limits, and beside observed and expected survival."""

from dataclasses import replace
from fractions import Fraction

import polars as pl

from registry_surv.analyses._shared.names import METHOD_NAMES
from registry_surv.analyses.life_table.report.results import SHOWN_AT_RISK, Results
from registry_surv.analyses.life_table.report.tables import design_notes
from registry_surv.language import listed, sentence_case
from registry_surv.publish.document import Block, Figure, Paragraph, Plot, Series, Withheld
from registry_surv.publish.view import CellSource, cell, series, with_limits

MOST_PANELS = 48
_AT_RISK_STEPS = (1 / 12, 0.25, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000)


def too_many(results: Results, what: str) -> list[Block]:
    return [Paragraph(f"{results.view.title} has too many strata for {what} of each; the tables give its figures.")]


def _drawable(results: Results, frame: pl.DataFrame) -> pl.DataFrame:
    """The latest period, without an open last interval."""
    return results.latest(frame).filter(pl.col("t_end").is_finite())


def _panel_keys(results: Results, frame: pl.DataFrame, keys: list[str]) -> list[str]:
    """A single period is named in the title instead."""
    return [key for key in keys if key != results.period or frame[key].n_unique() > 1]


def from_the_start(
    results: Results, label: str, frame: pl.DataFrame, source: CellSource, at_start: float = 1.0
) -> Series:
    """A series with its known value where follow-up starts, unless its first interval is not shown."""
    line = series(label, frame, "t_end", source)
    start = float(Fraction(results.view.settings.get("conditional_on") or 0))
    one = [None if line.y[0] is None else at_start]
    lower, upper = (None if limit is None else [*one, *limit] for limit in (line.lower, line.upper))
    return replace(line, x=[start, *line.x], y=[*one, *line.y], lower=lower, upper=upper)


def _at_risk(results: Results, frame: pl.DataFrame) -> list[tuple[float, float | Withheld | None]]:
    """The number at risk in the intervals that start at round times."""
    ends = [end for end in results.ends if end < float("inf")]
    step = next((step for step in _AT_RISK_STEPS if ends[-1] / step <= 5.001), ends[-1])
    start = float(Fraction(results.view.settings.get("conditional_on") or 0))
    numbers = []
    for row, time in zip(frame.iter_rows(named=True), [start, *frame["t_end"]], strict=False):
        if time == start or abs(time / step - round(time / step)) < 1e-6:
            count = cell(row, SHOWN_AT_RISK)
            numbers.append((time, count if isinstance(count, int | float | Withheld) else None))
    return numbers


def curves(results: Results) -> list[Block]:
    if results.place and not results.first:
        return []
    view, frame = results.view, _drawable(results, results.main)
    if frame.is_empty():
        return []
    panel_keys, line_keys = view.facets(frame)
    if line_keys == ["sex"] and frame["sex"].n_unique() > 2:
        frame = frame.filter(~results.is_total("sex"))  # it would only hide the other two
    panel_keys = _panel_keys(results, frame, panel_keys)
    if len(list(view.strata(frame, panel_keys))) > MOST_PANELS:
        return too_many(results, "a curve")
    plots = []
    for title, rows in view.strata(frame, panel_keys):
        lines = list(view.strata(rows, line_keys))
        drawn = [from_the_start(results, label, part, with_limits(results.measure)) for label, part in lines]
        at_risk = {label: _at_risk(results, part) for label, part in lines}
        plots.append(
            Plot(title, drawn, view.time_label, results.axis_label, percent=True, y_range=(0, 1), at_risk=at_risk)
        )
    by = listed([view.run.heading(key).lower() for key in panel_keys + line_keys])
    alt = (
        f"{sentence_case(results.name())} against time since diagnosis{f', by {by}' if by else ''}, with confidence "
        "bands and numbers at risk. The tables of survival give the same estimates."
    )
    notes = [f"Bands are {view.limits}s. At risk: patients followed in the interval that starts at that time."]
    return [Figure(results.title(results.name(), frame), alt, plots, [*notes, *design_notes(results, frame)])]


def components(results: Results) -> list[Block]:
    """Observed, expected and relative survival together. Pohar Perme's method has no expected survival."""
    if results.measure == "observed" or (results.place and not results.first):
        return []
    view = results.view
    method = next((method for method in results.methods if method != "pohar_perme"), "pohar_perme")
    frame = _drawable(results, results.life_table.filter(pl.col("method") == method))
    if results.one_row_each(frame).height > 12:
        frame = results.totals_of(frame, ["sex"] if "sex" in view.keys else view.keys[-1:])
    if results.one_row_each(frame).height > MOST_PANELS:
        return too_many(results, "a figure")
    if frame.is_empty():
        return []
    lines: dict[str, CellSource] = {"Net": with_limits("relative"), "Observed": "observed"}
    note = "Observed survival counts all deaths. Net survival is that if the cancer were the only cause of death."
    if method != "pohar_perme":
        lines = {"Relative": with_limits("relative"), "Observed": "observed", "Expected": "expected"}
        note = (
            "Observed survival counts all deaths. Expected survival is that of people like the patients in the general "
            f"population ({METHOD_NAMES[method]}). Relative survival is their ratio."
        )
    fixed = [key for key in view.keys if key != results.period and frame[key].n_unique() == 1]
    keys = [key for key in _panel_keys(results, frame, view.keys) if key not in fixed]
    plots = [
        Plot(
            title,
            [from_the_start(results, label, rows, source) for label, source in lines.items()],
            view.time_label,
            "Survival (%)",
            percent=True,
            y_range=(0, 1),
        )
        for title, rows in view.strata(frame, keys)
    ]
    first, *others = (label.lower() for label in lines)
    what = f"{listed([*others, first])} survival"
    alt = f"{sentence_case(what)} against time since diagnosis. The life tables give the same figures."
    among = f" ({next(view.strata(frame, fixed))[0]})" if fixed else ""
    notes = [f"{note} The band is its {view.limits}.{' Not standardised.' if results.standardised else ''}"]
    return [Figure(results.title(what + among, frame), alt, plots, [*notes, *design_notes(results, frame)])]
