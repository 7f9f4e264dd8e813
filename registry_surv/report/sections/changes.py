"""The section on what changed since the earlier run.

An estimate appears only if the rules let it through in both runs. A count appears as it is published, and whether it
appears at all is decided from the published counts: that it moved by so much could otherwise undo the rounding.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import polars as pl

from registry_surv.disclosure.changes import publishable_changes
from registry_surv.disclosure.rounding import possible_counts
from registry_surv.estimates.schema import key_of
from registry_surv.estimates.tables import END, START, TIME, ResultTable
from registry_surv.language import day, in_words, tr, tr_label, tr_later, with_colon
from registry_surv.report.counts import publishable
from registry_surv.report.document import Block, Cell, Column, Document, Paragraph, ReportTable, Section, Style
from registry_surv.report.names import figure_name
from registry_surv.report.notice import notice
from registry_surv.report.sections.methods import about
from registry_surv.report.sections.run_summary import flow_words
from registry_surv.report.stored import StoredRun
from registry_surv.report.view import AnalysisView
from registry_surv.spec.thresholds import Thresholds

TITLE = tr_later("Changes since the earlier run")
Row = Mapping[str, Any]
_MOST_ROWS_ON_THE_PAGE = 40
_MOST_ROWS_IN_PRINT = 400
_WHOLE_RUN = tr_later("The registry's file")
_INPUTS = {
    "pipeline": tr_later("Pipeline file"),
    "patients": tr_later("Patients file"),
    "link": tr_later("Linked file"),
    "popmort": tr_later("Population mortality file"),
    "reference_population": tr_later("Reference population file"),
}
_COUNTS = {
    "patients": tr_later("Patients"),
    "records": tr_later("Records"),
    "at_risk": tr_later("At risk"),
    "deaths": tr_later("Deaths"),
    "cumulative_deaths": tr_later("Deaths"),
    "events": tr_later("Events"),
    "imputed_dates": tr_later("Imputed dates"),
    "zero_survival": tr_later("Zero survival"),
    "lost_to_follow_up": tr_later("Lost to follow-up"),
    "old_survivors": tr_later("Very old survivors"),
}
# Conditions may name patients, and paths may name people and servers.
_CONFIDENTIAL_KEY = re.compile(r"exclusions|\bwhere$|\b(path|files|catalog|link)\b|^first_tumour|^derive")
# Under rules, only settings that cannot hold a value from the patient file are quoted, and no key that is a label.
_PLAIN_KEY = re.compile(
    r"^(registry-surv version|parameters\.year|patients\.(follow_up_end|time_unit|days_per_year)"
    r"|popmort\.(table|carry_forward|max_age)|groups\.[^.]+\.(from|breaks)|analyses\.[^.]+"
    r"|analyses\.[^.]+\.(by|breaks|methods|terms|times|level|limits|event|design|window|windows\.\w+|conditional_on"
    r"|interval_survival|expected_rates|robust|standardise\.(over|method|sparse)))$"
)
_BY_LABEL = re.compile(
    r"(?<=\.codes)\..*|(?<=\.weights)\..*|(?<=\.weights_for)\..*|(?<=\.profiles)\..*|(?<=\.scores)\..*"
)
_PATH = re.compile(r"\\|(?<!\d)/|/(?!\d)")


def blocks(run: StoredRun) -> list[Block]:
    has_changes = run.results.has("run", "changes")
    return _blocks(run, run.results.run_table("changes"), run.manifest["comparison"]) if has_changes else []


def document_of(run: StoredRun, changes: pl.DataFrame, comparison: Mapping[str, Any]) -> Document:
    """The section as a report of its own."""
    sections = publishable([Section(tr(TITLE), _blocks(run, changes, comparison))], run.rules)
    return Document(tr_label(run.report.title), sections, tr_label(run.report.subtitle), notice(run), about(run))


def _blocks(run: StoredRun, changes: pl.DataFrame, comparison: Mapping[str, Any]) -> list[Block]:
    thresholds, earlier = Thresholds(**comparison["thresholds"]), comparison["earlier"]
    rows = [row for row in publishable_changes(run.suppressions, changes) if _in_report(run, row)]
    counts = [row for row in rows if row["part"] == "count"]
    estimates = _main_estimates(run, [row for row in rows if row["part"] == "estimate" and row["flagged"]])
    flagged = [*_estimate_tables(run, estimates), _stratum_counts(run, counts, thresholds)]
    date = day(earlier["started"][:10])
    opening = [
        tr("This run is compared with that of {date} ({name}).", date=date, name=earlier["name"]),
        thresholds.describe(),
    ]
    if changes.is_empty():
        return [Paragraph(" ".join([*opening, tr("Nothing changed.")]))]
    is_any = any(table.rows for table in flagged)
    opening.append(tr("The main flagged figures follow.") if is_any else tr("No stratum has a main figure flagged."))
    if run.report.rules:
        opening.append(tr("Figures that the publication rules withhold in either run are left out."))
    tables = [_texts(run, rows), _run_counts(run, counts, thresholds), *flagged]
    return [Paragraph(" ".join(opening)), *map(_placed, tables)]


def _named(names: Mapping[str, str], name: str) -> str:
    return tr(names[name]) if name in names else in_words(name)


def _placed(table: ReportTable) -> ReportTable:
    if len(table.rows) <= _MOST_ROWS_ON_THE_PAGE:
        return table
    return replace(table, place="appendix" if len(table.rows) <= _MOST_ROWS_IN_PRINT else "workbook")


def _table(run: StoredRun, row: Row) -> ResultTable:
    """It may be one that only the earlier run has."""
    kind = run.kinds[run.pipeline["analyses"][row["analysis"]]["kind"]]
    return next(each for each in kind.tables if each.name == row["table_name"])


def _columns(*names: str, style: Style = "count", digits: int = 1) -> list[Column]:
    """Those that name a row, then its two values."""
    return [*map(Column, names), *(Column(side, style, digits) for side in (tr("Earlier"), tr("Now")))]


def _in_report(run: StoredRun, row: Row) -> bool:
    """Whether the report's `analyses` and `strata` show this row."""
    if run.report.analyses and row["analysis"] not in (None, *run.shown):
        return False
    stratum = [(key_of(column), value) for column, value in json.loads(row["stratum"] or "{}").items()]
    if any(value in run.results.analyses[row["analysis"]].unpublished(key) for key, value in stratum):
        return False
    return all(run.place_in_strata(key, value) is not None for key, value in stratum if key in run.strata)


def _texts(run: StoredRun, rows: Sequence[Row]) -> ReportTable:
    def shown(row: Row) -> list[Cell]:
        texts = [row["old_text"], row["new_text"]]
        if row["part"] == "input":
            return [_named(_INPUTS, row["item"]), *texts]
        item = _BY_LABEL.sub("", row["item"]) if run.report.rules else row["item"]
        may_hold_values = run.report.rules and not _PLAIN_KEY.search(row["item"])
        if may_hold_values or _CONFIDENTIAL_KEY.search(item) or any(text and _PATH.search(text) for text in texts):
            texts = [texts[0] and tr("not shown"), texts[1] and (tr("changed") if texts[0] else tr("added"))]
        return [item, *(text and text[:200] for text in texts)]

    own = (row for row in rows if row["part"] in ("input", "setting") and row["item"].split(".")[0] != "report")
    columns = _columns(tr("Input or setting"), style="text")
    note = tr("After a file's name is the start of its checksum.")
    return ReportTable(tr("Inputs and settings that changed"), columns, list(map(shown, own)), [note])


def _published_change(run: StoredRun, row: Row, thresholds: Thresholds) -> bool | None:
    """Whether a count is beyond the threshold for all that its published values could be; None if they are equal."""
    if row["status"] != "changed":
        return bool(row["flagged"])
    old, new = (possible_counts(row[side], run.rules) for side in ("old", "new"))
    if old == new:
        return None
    closest = (old[1], new[0]) if old < new else (old[0], new[1])
    beyond = thresholds.exceeded("count", *closest, moved=bool(row["old_period"]))
    return beyond and bool(row["flagged"] or row["stratum"])  # the calendar explains some counts of the whole run


def _run_counts(run: StoredRun, counts: Sequence[Row], thresholds: Thresholds) -> ReportTable:
    rows: list[list[Cell]] = []
    for row in (row for row in counts if row["stratum"] is None):
        if (flagged := _published_change(run, row, thresholds)) is not None:
            owner = AnalysisView(run, row["analysis"]).title if row["analysis"] else tr(_WHOLE_RUN)
            name = reduce(with_colon, map(flow_words, row["item"].split(": ", 1)))
            rows.append([owner, name, row["old"], row["new"], tr("yes") if flagged else ""])
    rows.sort(key=lambda row: row[0] != tr(_WHOLE_RUN))
    columns = [*_columns(tr("Analysis"), tr("Records")), Column(tr("Flagged"))]
    return ReportTable(tr("Numbers of records that changed"), columns, rows)


def _stratum_counts(run: StoredRun, counts: Sequence[Row], thresholds: Thresholds) -> ReportTable:
    rows: list[list[Cell]] = [
        [*_names(run, row), _named(_COUNTS, row["measure"]), *_values(row, tr("no stratum"))]
        for row in counts
        if row["stratum"] is not None and _published_change(run, row, thresholds)
    ]
    return ReportTable(tr("Flagged counts"), _columns(tr("Analysis"), tr("Stratum"), tr("Count")), rows, split_by=1)


def _main_estimates(run: StoredRun, rows: Sequence[Row]) -> list[Row]:
    """Of each curve that the report leads with, the rows at the report's times or else the largest change."""
    curves: dict[tuple[Any, ...], list[tuple[float | None, Row]]] = {}
    for row in rows:
        settings, position = run.pipeline["analyses"][row["analysis"]], json.loads(row["position"])
        if not _table(run, row).is_main(settings, position):
            continue
        others = [value for name, value in position.items() if name not in (TIME, END, START)]
        time = next((position[name] for name in (TIME, END) if name in position), None)
        curves.setdefault((row["analysis"], row["stratum"], row["measure"], *others), []).append((time, row))
    chosen = []
    for curve in curves.values():
        at_times = [row for time, row in curve if time and any(abs(time - t) < 5e-4 for t in run.report.times)]
        chosen += at_times or [max((row for _, row in curve), key=lambda row: abs(row["change"] or 0))]
    return chosen


def _estimate_tables(run: StoredRun, rows: Sequence[Row]) -> Iterator[ReportTable]:
    layouts: list[tuple[str, str, Style, int]] = [
        ("proportion", tr("Flagged survival estimates, %"), "percent", 1),
        ("relative", tr("Flagged rates, ratios and times"), "number", 2),
        ("p_value", tr("Flagged tests"), "p_value", 3),
    ]
    for scale, title, style, digits in layouts:
        own = [row for row in rows if row["scale"] == scale]
        if any(_table(run, row).spans_add_up and (row["old"] or 0) < 1 for row in own):
            digits = 4  # rates
        cells = [
            [*_names(run, row), _estimate_name(run, row), *_values(row, tr("no estimate")), row["change"]]
            for row in own
        ]
        columns = _columns(tr("Analysis"), tr("Stratum"), tr("Estimate"), style=style, digits=digits)
        columns += [Column(tr("Change, points"), style, digits)] * (scale == "proportion")
        yield ReportTable(title, columns, [row[: len(columns)] for row in cells], split_by=1)


def _values(row: Row, absent: str) -> list[Cell]:
    return [absent if row[side] is None else row[side] for side in ("old", "new")]


def _names(run: StoredRun, row: Row) -> list[Cell]:
    """The analysis's title and the stratum's."""
    view = AnalysisView(run, row["analysis"])
    name = ", ".join(view.standalone_label(*each) for each in json.loads(row["stratum"]).items()) or tr("All")
    if row["old_period"]:
        name = tr("{stratum} (earlier {period})", stratum=name, period=row["old_period"])
    return [view.title, name]


def _estimate_name(run: StoredRun, row: Row) -> str:
    view = AnalysisView(run, row["analysis"])
    measure, keys = figure_name(view, _table(run, row), row["measure"], json.loads(row["position"]))
    return ", ".join([measure, *keys])
