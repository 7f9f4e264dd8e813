"""The table of changes: one row for each input, setting, count or estimate that differs between two runs."""

import json
import math
from collections.abc import Iterator, Mapping
from statistics import median
from typing import Any

import polars as pl

from registry_surv.estimates.analysis import AnalysisEstimates, Stratum
from registry_surv.estimates.comparison import ComparedFigure, Place, compared_figures
from registry_surv.estimates.results import RunResults
from registry_surv.estimates.schema import TESTED
from registry_surv.estimates.tables import Table
from registry_surv.run.comparison.periods import Periods, growth
from registry_surv.run.comparison.settings import changed_inputs, changed_settings
from registry_surv.spec.thresholds import Thresholds

Row = dict[str, Any]
PRECISION = 1e-9
"""Sums made in another order differ in their last digits. Closer figures than this are the same."""
_SET_BY_DATES = ("excluded: diagnosed_after_follow_up_end", "excluded: not followed under the design")
_RULES = "over both runs, for the publication rules"
_COLUMNS: dict[str, tuple[type[pl.DataType], str]] = {
    "part": (pl.String, "input, setting, count or estimate"),
    "analysis": (pl.String, "Null for the whole run"),
    "table_name": (pl.String, "The table that the figure is from"),
    "item": (pl.String, "The input's role, the setting's key, or the figure's stratum and row"),
    "measure": (pl.String, "The figure's column; survival is relative or net, unless the method is observed"),
    "old": (pl.Float64, "The figure in the earlier run"),
    "new": (pl.Float64, "The figure in the later run"),
    "change": (pl.Float64, "new - old"),
    "status": (pl.String, "changed, new or gone"),
    "flagged": (pl.Boolean, "Whether the change needs review"),
    "old_text": (pl.String, "The file or the setting in the earlier run"),
    "new_text": (pl.String, "The file or the setting in the later run"),
    "scale": (pl.String, "Which threshold applies: proportion, relative, count or p_value"),
    "stratum": (pl.String, "The stratum's columns and values, as JSON"),
    "position": (pl.String, "The row's other keys, as JSON"),
    "old_period": (pl.String, "The earlier run's period, where the period has moved"),
    **{column: (pl.Float64, f"The least {name} {_RULES}") for name, column in TESTED.items()},
    "largest_se": (pl.Float64, f"The largest standard error {_RULES}"),
}


def changes_table(old: RunResults, new: RunResults, thresholds: Thresholds) -> Table:
    rows = [*_texts(old, new), *_run_counts(old, new, thresholds)]
    for name in new.analyses:
        if _comparable(old, new, name):
            rows += _analysis(old, new, name, thresholds)
    frame = pl.DataFrame(rows, schema={name: kind for name, (kind, _) in _COLUMNS.items()})
    comments = {name: comment for name, (_, comment) in _COLUMNS.items()}
    return Table(frame, "One row for each thing that differs from the earlier run", comments)


def _status(old: object, new: object) -> str:
    return "new" if old is None else "gone" if new is None else "changed"


def _comparable(old: RunResults, new: RunResults, name: str) -> bool:
    if name not in old.analyses or name not in new.analyses:
        return False
    before, after = old.analyses[name], new.analyses[name]
    return before.settings["kind"] == after.settings["kind"] and set(before.keys) == set(after.keys)


def _stratum_columns(run: RunResults, name: str) -> list[str]:
    """As the analysis spells them."""
    analysis = run.analyses[name]
    return [*analysis.settings["by"], *analysis.keys[len(analysis.settings["by"]) :]]


def _counts_of_the_run(run: RunResults) -> dict[tuple[str | None, str, str], int]:
    """The patient flow and the measures of quality, by analysis, table and item."""
    steps = run.run_table("patient_flow").select("analysis", "step", "reason", "rows").rows()
    quality = run.run_table("data_quality").select("measure", "value").rows()
    return {
        **{(name, "patient_flow", f"{step}: {why}" if why else step): rows for name, step, why, rows in steps},
        **{(None, "data_quality", measure): value for measure, value in quality},
    }


def _texts(old: RunResults, new: RunResults) -> Iterator[Row]:
    def row(part: str, item: str, was: str | None, now: str | None, flagged: bool = False) -> Row:
        return {
            "part": part,
            "item": item,
            "old_text": was,
            "new_text": now,
            "status": _status(was, now),
            "flagged": flagged,
        }

    for difference in changed_inputs(old.manifest["inputs"], new.manifest["inputs"]):
        yield row("input", *difference)
    before, after = ({**run.manifest["pipeline"], "analyses": {}} for run in (old, new))
    for name in new.analyses if "partial" in new.manifest else dict.fromkeys([*old.analyses, *new.analyses]):
        if _comparable(old, new, name):
            before["analyses"][name], after["analyses"][name] = old.analyses[name].settings, new.analyses[name].settings
        else:
            # None of the earlier figures can be checked, and that must not pass for no change.
            was, now = _outline(old, name), _outline(new, name)
            yield row("setting", f"analyses.{name}", was, now, flagged=was is not None) | {"analysis": name}
    for difference in changed_settings(before, after):
        yield row("setting", *difference)
    was, now = (run.manifest["versions"]["registry-surv"] for run in (old, new))
    if was != now:
        yield row("setting", "registry-surv version", was, now)


def _outline(run: RunResults, name: str) -> str | None:
    if name not in run.analyses:
        return None
    columns = _stratum_columns(run, name)
    return str(run.analyses[name].settings["kind"]) + (f" by {', '.join(columns)}" if columns else "")


def _run_counts(old: RunResults, new: RunResults, thresholds: Thresholds) -> Iterator[Row]:
    before, after = _counts_of_the_run(old), _counts_of_the_run(new)
    was_closed, closed = (run.manifest["pipeline"]["patients"]["follow_up_end"] for run in (old, new))
    for key in dict.fromkeys([*after, *before]):
        analysis, table, item = key
        # An earlier release did not count the oldest, and person-years are no count of rows.
        if item.startswith("person_years") or (item == "above_max_age" and not (key in before and key in after)):
            continue
        was, now = before.get(key, 0), after.get(key, 0)
        if was != now and (analysis is None or _comparable(old, new, analysis)):
            place = {"part": "count", "analysis": analysis, "table_name": table, "item": item, "measure": "rows"}
            values = {"old": was, "new": now, "change": now - was, "status": "changed", "scale": "count"}
            expected = item in _SET_BY_DATES and was_closed != closed
            yield place | values | {"flagged": not expected and thresholds.exceeded("count", was, now)}


def _analysis(old: RunResults, new: RunResults, name: str, thresholds: Thresholds) -> Iterator[Row]:
    columns, analysis = _stratum_columns(new, name), new.analyses[name]
    before, after = (compared_figures(run.analyses[name], analysis.keys, old.analyses[name]) for run in (old, new))
    settings, window = analysis.settings, old.analyses[name].settings.get("window")
    # Times that are chosen to suit the data may differ from run to run.
    own_times = any(each.times_setting and not settings.get(each.times_setting) for each in analysis.tables)
    calendar = analysis.keys.index(analysis.period) if analysis.period else None
    old_window = " to ".join(window) if window and settings.get("window") not in (None, window) else None
    has_prevalent = _period_windows(analysis)
    for was, now, expected in _paired(before, after, calendar):
        stratum = was if now is None else now
        assert stratum is not None
        moved = {a: b for a, b in zip(now or (), was or (), strict=False) if a != b}
        labels = [f"{value} (was {moved[value]})" if value in moved else value or "missing" for value in stratum]
        common: Row = {"analysis": name, "stratum": _json(dict(zip(columns, stratum, strict=True)))}
        common["old_period"] = next(iter(moved.values()), old_window)
        has_moved = common["old_period"] is not None
        longer = next((growth(b, a) for a, b in moved.items()), 1.0)
        earlier, later = ({} if was is None else before[was]), ({} if now is None else after[now])
        places = list(dict.fromkeys([*later, *earlier]))
        whole = was is None or now is None
        for place in places[:1] if whole else places:  # a stratum that came or went is one row: its size
            a, b = earlier.get(place), later.get(place)
            grows = bool(longer != 1 and a and a.value and b and _is_a_sum(analysis, place))
            if (row := _figure_row(place, a, b, even_if_same=grows)) is None:
                continue
            if row["status"] == "changed":
                due = row["old"]
                if grows:
                    # A period design also has patients from before the window, who do not grow with its length.
                    due = median([due, due * longer, row["new"]]) if has_prevalent & moved.keys() else due * longer
                values = due, row["new"], row["largest_se"], settings["level"]
                flagged = thresholds.exceeded(place.scale, *values, moved=has_moved)
            elif whole:
                flagged = not expected and thresholds.is_too_many_to_lose(row["old"] or row["new"])
            elif a and row["status"] == "gone" and not (own_times and b is None):
                flagged = thresholds.is_too_many_to_lose(a.fewest_at_risk, moved=has_moved)
            else:  # longer follow-up brings new estimates every year
                flagged = False
            item = ", ".join([*labels, *(_key_text(*key) for key in place.keys if key[1] not in (None, ""))])
            yield common | row | {"item": item or "all", "flagged": flagged}


def _is_a_sum(analysis: AnalysisEstimates, place: Place) -> bool:
    """Whether a figure grows with the number of patients."""
    if place.scale == "count":
        return True
    estimand = analysis.table(place.table).estimands[place.measure]
    return estimand.sums_patients or (isinstance(estimand.measure, str) and estimand.measure == "avoidable_deaths")


def _period_windows(analysis: AnalysisEstimates) -> set[str]:
    """The labels of the windows that have the period design."""
    return (
        set(analysis.strata.filter(design="period")[analysis.period])
        if analysis.settings.get("windows") and analysis.period
        else set()
    )


def _paired(
    before: Mapping[Stratum, object], after: Mapping[Stratum, object], calendar: int | None
) -> Iterator[tuple[Stratum | None, Stratum | None, bool]]:
    """Each old and new stratum, and whether one without a partner is to be expected as the calendar moves on."""
    periods = Periods({}, set())
    if calendar is not None:
        periods = Periods.match({stratum[calendar] for stratum in before}, {stratum[calendar] for stratum in after})
    used = set()
    for stratum in after:
        partner, expected = stratum, False
        if calendar is not None:
            period = stratum[calendar]
            partner = (*stratum[:calendar], periods.earlier.get(period, period), *stratum[calendar + 1 :])
            expected = period in periods.expected
        used.add(partner)
        yield (partner if partner in before else None), stratum, expected
    for stratum in (stratum for stratum in before if stratum not in used):
        yield stratum, None, calendar is not None and stratum[calendar] in periods.expected


def _figure_row(
    place: Place, old: ComparedFigure | None, new: ComparedFigure | None, *, even_if_same: bool
) -> Row | None:
    """None if the figure is the same in both runs."""
    was, now = (None if figure is None else figure.value for figure in (old, new))
    both = was is not None and now is not None
    is_close = was is not None and now is not None and math.isclose(was, now, rel_tol=PRECISION, abs_tol=1e-12)
    if (was == now or is_close) and not even_if_same:
        return None
    present = [figure for figure in (old, new) if figure]
    row: Row = {
        "part": "count" if place.scale == "count" else "estimate",
        "table_name": place.table,
        "measure": place.measure,
        "scale": place.scale,
        "position": _json(dict(place.keys)),
        "old": was,
        "new": now,
        "status": _status(was, now),
        "largest_se": max((figure.se for figure in present if figure.se is not None), default=None),
    }
    row["change"] = row["new"] - row["old"] if both else None
    counts = [figure.counts for figure in present if figure.counts]
    if len(counts) == len(present):
        row |= {name: min(each[name] or 0 for each in counts) for name, own in counts[0].items() if own is not None}
    return row


def _key_text(name: str, value: object) -> str:
    return f"{name} = {value:.4g}" if isinstance(value, float) else str(value)


def _json(values: Mapping[str, object]) -> str:
    return json.dumps(values, ensure_ascii=False, default=str)
