"""The patient flow, the changes and a trace as the terminal prints them: with labels and headings, and no keys."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from registry_surv.estimates.tables import END, START, OverTime
from registry_surv.report.sections.run_summary import flow_words
from registry_surv.report.stored import StoredRun, in_words
from registry_surv.report.view import AnalysisView
from registry_surv.run.headline import key_words, time_words, with_labels
from registry_surv.run.manifest import read_manifest
from registry_surv.run.results import open_results

_TRACED = {START: "From", END: "To", "person_years": "Person-years", "pohar_perme_weight": "Pohar Perme weight"}


def flow_in_words(flow: pl.DataFrame, titles: Mapping[str, str | None]) -> pl.DataFrame:
    width = len(f"{max(flow['rows']):,}")
    rows = [
        (
            (titles[name] or in_words(name)) if name else "Whole run",
            in_words(step),
            flow_words(reason or ""),
            f"{count:{width},}",
        )
        for name, step, reason, count in flow.select("analysis", "step", "reason", "rows").rows()
    ]
    return pl.DataFrame(rows, ["Analysis", "Step", "Reason", "Rows".rjust(width)], orient="row")


def intervals_in_words(intervals: pl.DataFrame, *, in_years: bool) -> pl.DataFrame:
    """A time that is not whole months keeps its digits, since the trace is for checking on paper."""

    def text(time: float) -> str:
        is_months = abs(12 * time - round(12 * time)) < 1e-6 and round(12 * time) % 6
        amount, unit = (round(12 * time), "month") if is_months else (time, "year")
        return f"{amount:.6g} {unit}{'s' * (amount != 1)}" if time else "0"

    times = [name for name in (START, END) if in_years and name in intervals]
    intervals = intervals.with_columns(pl.Series(name, map(text, intervals[name]), pl.String) for name in times)
    return intervals.rename(lambda name: _TRACED.get(name) or in_words(name))


def changes_in_words(changes: pl.DataFrame, run: Path) -> pl.DataFrame:
    """Some changes of counts and estimates, with `analysis`, `item` and `measure` as the later run names them."""
    with open_results(run) as db:
        stored = with_labels(db, read_manifest(run))
        words = [_change(stored, row) for row in changes.iter_rows(named=True)]
    return changes.with_columns(pl.DataFrame(words, ["analysis", "item", "measure"], orient="row"))


def _change(run: StoredRun, row: Mapping[str, Any]) -> tuple[str, str, str]:
    if (name := row["analysis"]) is None:
        title = "Whole run"
    else:
        view = AnalysisView(run.for_analysis(name), name)
        title = view.title
    if row["position"] is None:
        return title, ": ".join(map(flow_words, row["item"].split(": ", 1))), in_words(row["measure"])
    table, position = run.declared(name, row["table_name"]), json.loads(row["position"])
    assert table, "only declared tables are compared"
    measure = next((each.label for each in table.compared if each.name == row["measure"]), "") or row["measure"]
    if row["measure"] == "survival" and isinstance(table.headline, OverTime) and callable(table.headline.name):
        measure, keys = table.headline.name(view, position), [key for key in position if key != "method"]
    else:
        keys = list(position)
    measure = in_words(measure)
    if table.time in keys and position[table.time] is not None:
        measure += f" at {time_words(view, position[table.time])}"
    if row["stratum"] is None:  # it names a patient, and has been taken out
        return title, row["item"], measure
    parts = [view.standalone_label(*each) for each in json.loads(row["stratum"]).items()]
    parts += [f"was {row['old_period']}"] if row["old_period"] else []
    keys = [key for key in keys if key not in (table.time, START) and position[key] not in (None, "", 0)]
    for key in keys:
        words = key_words(view, table, key, position)
        parts.append(words if isinstance(position[key], str) else f"{in_words(key).lower()} {words}")
    return title, ", ".join(filter(None, parts)) or "All", measure
