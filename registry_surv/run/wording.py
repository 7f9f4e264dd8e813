"""The patient flow, the changes and a trace as the terminal prints them: with labels and headings, and no keys."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from registry_surv.analyses import KINDS
from registry_surv.estimates.tables import END, START
from registry_surv.language import in_words
from registry_surv.report.names import figure_name
from registry_surv.report.sections.run_summary import flow_words, step_words
from registry_surv.report.stored import StoredRun
from registry_surv.report.view import AnalysisView
from registry_surv.run.headline import without_rules
from registry_surv.run.results import opened_results

_TRACED = {START: "From", END: "To", "person_years": "Person-years", "pohar_perme_weight": "Pohar Perme weight"}


def flow_in_words(flow: pl.DataFrame, titles: Mapping[str, str | None]) -> pl.DataFrame:
    width = len(f"{max(flow['rows']):,}")
    rows = [
        (
            (titles[name] or in_words(name)) if name else "Whole run",
            *step_words(step, reason),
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
    with opened_results(run) as results:
        stored = without_rules(results)
        words = [_change(stored, row) for row in changes.iter_rows(named=True)]
    return changes.with_columns(pl.DataFrame(words, ["analysis", "item", "measure"], orient="row"))


def _change(run: StoredRun, row: Mapping[str, Any]) -> tuple[str, str, str]:
    title = AnalysisView(run, name).title if (name := row["analysis"]) else "Whole run"
    if row["position"] is None:
        return title, ": ".join(map(flow_words, row["item"].split(": ", 1))), in_words(row["measure"])
    view, measure, keys = AnalysisView(run, name), in_words(row["measure"]), list[str]()
    table = KINDS[view.settings["kind"]].table(row["table_name"])
    assert table, "only declared tables are compared"
    if (position := json.loads(row["position"])) or row["part"] == "estimate":
        measure, keys = figure_name(view, table, row["measure"], position)
    if row["stratum"] is None:  # it names a patient, and has been taken out
        return title, row["item"], measure
    parts = [view.standalone_label(*each) for each in json.loads(row["stratum"]).items()]
    parts += [f"was {row['old_period']}"] if row["old_period"] else []
    return title, ", ".join([*parts, *keys]) or "All", measure


def protocol_in_words(decisions: Mapping[str, Any]) -> Iterator[str]:
    """From a manifest's record of its protocol."""

    def written(value: Any) -> str:
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key}: {written(own)}" for key, own in value.items()) + "}"
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        return value if isinstance(value, str) else json.dumps(value)

    yield f"The protocol {decisions['name']} sets:"
    yield from (f"  {key}: {written(value)}" for key, value in decisions["decided"].items())
    if decisions["not_applied"]:
        yield "It leaves out:"
        yield from (f"  {key}: {reason}" for key, reason in decisions["not_applied"].items())
    if decisions["replaced"]:
        yield f"The pipeline's own keys win for {', '.join(decisions['replaced'])}."
