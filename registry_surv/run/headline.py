"""The few figures of each analysis that a finished run prints and a notebook shows, in words that a person reads."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from registry_surv.analyses import KINDS
from registry_surv.estimates.tables import END, START, TIME, OverTime, Position, ResultTable
from registry_surv.language import sentence_case
from registry_surv.report.document import Column
from registry_surv.report.printing import number_text
from registry_surv.report.stored import WINDOW, StoredRun, in_words
from registry_surv.report.view import AnalysisView, with_limits
from registry_surv.run.manifest import read_manifest
from registry_surv.run.results import open_results
from registry_surv.spec.report import Report
from registry_surv.sql import Database, fetch, identifier

_TIMES = (1.0, 5.0, 10.0)
_MOST_ROWS = 24
_MEASURE = "__measure"
_SPANS = {TIME: "Time", START: "From", END: "To", "given": "Alive at"}
_HEADINGS = {"chi_square": "Chi-square", "df": "df", "p_value": "p", "se": "SE", "r_squared": "R-squared", **_SPANS}


@dataclass(frozen=True)
class Headline:
    analysis: str
    title: str
    frame: pl.DataFrame | None = None
    tables: Sequence[str] = ()
    """The one that `frame` is from, or without a frame all that the analysis has."""
    is_part: bool = False
    names_patients: bool = False

    def source(self, prefix: str) -> str:
        """A sentence that says where to find more. `prefix` stands before the name of a table."""
        tables = ", ".join(prefix + table for table in self.tables)
        if self.frame is not None:
            return f"{'These are some rows of' if self.is_part else 'From'} the table {tables}."
        return f"Its tables are {tables}." + " They name single patients, so no rows are shown." * self.names_patients


def headlines(run: Path) -> Iterator[Headline]:
    with open_results(run) as db:
        yield from headlines_in(db, read_manifest(run))


def with_labels(db: Database, manifest: Mapping[str, Any]) -> StoredRun:
    """The run with its report's names for columns and values and its `strata`, and without its rules."""
    report = manifest["pipeline"].get("report") or {}
    names = Report(**{key: report.get(key, {}) for key in ("headings", "labels", "strata")})
    return StoredRun(db, manifest, names, KINDS)


def headlines_in(db: Database, manifest: Mapping[str, Any]) -> Iterator[Headline]:
    """For each analysis, some rows of its main table. They are exact: no publication rule applies to them."""
    run = with_labels(db, manifest)
    for name in manifest["pipeline"]["analyses"]:
        view = AnalysisView(run.for_analysis(name), name)
        tables = [table for table in view.kind.tables if view.has(table)]
        names = [table.name for table in tables]
        main = next((table for table in tables if table.headline), None)
        if name in manifest.get("of_single_patients", []):
            yield Headline(name, view.title, None, names, names_patients=True)
        elif main is None or (frame := _published(view, db, main)).is_empty():
            yield Headline(name, view.title, None, names)
        else:
            title, shown, is_part = (_over_time if isinstance(main.headline, OverTime) else _columns)(view, main, frame)
            yield Headline(name, title, shown.head(_MOST_ROWS), [main.name], is_part or shown.height > _MOST_ROWS)


def _published(view: AnalysisView, db: Database, table: ResultTable) -> pl.DataFrame:
    """Without the labels that `where` has made false, as in the report."""
    frame = fetch(db, f"FROM {identifier(view.name)}.{identifier(table.name)}")
    frame = frame.with_columns(pl.col(pl.Enum, pl.Categorical).cast(pl.String))
    for key in view.keys:
        if unpublished := view.run.unpublished(key):
            frame = frame.filter(~pl.col(key).is_in(unpublished, nulls_equal=True))
    return frame


def key_words(view: AnalysisView, table: ResultTable, key: str, row: Position) -> str:
    """What to call the value that a row has in one of its keys."""
    if key in view.keys:
        return view.run.label(key, row[key])
    if row[key] is None:
        return ""
    if key in _SPANS:
        return time_words(view, row[key])
    if key in table.key_words:
        return sentence_case(table.key_words[key](view, row))
    return f"{row[key]:g}" if isinstance(row[key], float) else in_words(str(row[key]))


def time_words(view: AnalysisView, time: float) -> str:
    return view.time_name(time) if view.in_years and 0 < time < float("inf") else f"{time:g}"


def _heading(view: AnalysisView, column: str) -> str:
    return view.run.heading(column) if column in view.keys else _HEADINGS.get(column) or in_words(column)


def _estimate_text(value: float | None, lower: float | None, upper: float | None, *, percent: bool) -> str:
    def text(number: float | None) -> str:
        return "?" if number is None else f"{100 * number:z.1f}" if percent else f"{number:.4g}"

    if value is None:
        return ""
    between = " to " if (lower or 0) < 0 else "-"
    return text(value) + ("" if lower is None and upper is None else f" ({text(lower)}{between}{text(upper)})")


def _named(columns: Sequence[tuple[str, Sequence[Any] | pl.Series]]) -> pl.DataFrame:
    """A user's column may have the heading of one of ours. A space tells them apart."""
    named: dict[str, Sequence[Any] | pl.Series] = {}
    for heading, cells in columns:
        while heading in named:
            heading += " "
        named[heading] = cells
    return pl.DataFrame(named)


def _columns(view: AnalysisView, table: ResultTable, frame: pl.DataFrame) -> tuple[str, pl.DataFrame, bool]:
    assert not isinstance(table.headline, OverTime)
    frame = frame.head(_MOST_ROWS + 1)
    rows, names = frame.to_dicts(), [name for name in dict.fromkeys([*view.keys, *table.headline]) if name in frame]
    estimates = [name for name in names if set(with_limits(name)) <= set(names)]
    limits = {limit for name in estimates for limit in with_limits(name)[1:]}
    columns: list[tuple[str, Sequence[Any] | pl.Series]] = []
    for name in (name for name in names if name not in limits):
        heading = _heading(view, name)
        if name in estimates:
            percent = any(each.name == name and each.scale == "proportion" for each in table.compared)
            cells = [_estimate_text(*(row[part] for part in with_limits(name)), percent=percent) for row in rows]
            columns.append((f"{heading}{', %' * percent} ({view.limits})", cells))
        elif name in (*view.keys, *table.keys, *_SPANS) or frame[name].dtype == pl.String:
            columns.append((heading, [key_words(view, table, name, row) for row in rows]))
        elif name == "p_value" and frame[name].count():
            columns.append((heading, ["" if p is None else number_text(p, Column("", "p_value")) for p in frame[name]]))
        elif frame[name].count():
            columns.append((heading, frame[name]))
    return view.title, _named(columns), False


def _over_time(view: AnalysisView, table: ResultTable, frame: pl.DataFrame) -> tuple[str, pl.DataFrame, bool]:
    """One row for each stratum and value of the other keys, with a column for each of a few times."""
    headline, time = table.headline, table.time
    assert time and isinstance(headline, OverTime), "a headline over time needs a key that is a time"
    own = [key for key in table.keys if key not in (time, START)]
    present = frame[time].unique().sort().to_list()
    times = [t for t in _TIMES if t in present] or present[-3:]
    if len(times) == 1 and table.times_setting:  # times that suit the data, such as 2, 4, ... 10, meet ours by chance
        times = sorted({present[0], present[(len(present) - 1) // 2], present[-1]})
    figure = pl.struct(__value=headline.value, __lower=headline.lower, __upper=headline.upper)
    cells = [figure.filter(pl.col(time) == t).first().alias(f"__{t}") for t in times]
    whole = frame.group_by(*view.keys, *own, __all=pl.repeat(0, pl.len()), maintain_order=True).agg(cells)
    rows = _narrowed(view, whole, own).head(_MOST_ROWS + 1).to_dicts()
    for row in rows:
        row[_MEASURE] = headline.name if isinstance(headline.name, str) else headline.name(view, row)
    # What all the rows have in common is said once, in the title.
    measures = {row[_MEASURE] for row in rows}
    title = f"{view.title}: {rows[0][_MEASURE] if len(measures) == 1 else 'survival'}, % ({view.limits})"
    varying = [key for key in (*view.keys, *own) if key != "method" and len({row[key] for row in rows}) > 1]
    if shared := [view.standalone_label(key, rows[0][key]) for key in view.keys if key not in varying]:
        title += f"; {', '.join(shared)}"
    if view.given:
        title += f"; of those alive at {view.time_name(view.given)}, with times from diagnosis"
    varying += [key for key in own if key not in (*varying, "method") and rows[0][key]]
    columns = [(_heading(view, key), [key_words(view, table, key, row) for row in rows]) for key in varying]
    columns += [("Measure", [sentence_case(row[_MEASURE]) for row in rows])] * (len(measures) > 1)
    for t in times:
        figures = [(row[f"__{t}"] or dict.fromkeys("vlu")).values() for row in rows]
        heading = sentence_case(view.time_name(t))
        columns.append((heading, [_estimate_text(*figure, percent=True) for figure in figures]))
    return title, _named(columns), len(rows) < whole.height


def _narrowed(view: AnalysisView, frame: pl.DataFrame, own: Sequence[str]) -> pl.DataFrame:
    """Of too many rows, those of the first method, the last period, the report's strata, and then the totals."""
    keep = [pl.col(key) == frame[key][0] for key in own if key == "method"]
    keep += [pl.col(WINDOW) == pl.col(WINDOW).max()] * (WINDOW in view.keys)
    keys = sorted((key for key in view.keys if key != WINDOW), key=lambda key: frame[key].n_unique())
    for key in (key for key in keys if key.lower() in view.run.strata):
        chosen = [value for value in frame[key].unique() if view.run.place_in_strata(key, value) is not None]
        keep.append(pl.col(key).is_in(chosen, nulls_equal=True))
    totals = {key: total for key in keys if (total := view.total_label(key))}
    if len(totals) == len(keys) > 0:  # one key stays, so that there is something to compare
        del totals[keys[-1]]
    keep += [pl.col(key).cast(pl.String) == total for key, total in totals.items()]
    for condition in keep:
        if frame.height > _MOST_ROWS and (fewer := frame.filter(condition)).height:
            frame = fewer
    return frame
