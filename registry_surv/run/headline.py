"""The few figures of each analysis that a finished run prints and a notebook shows, in words that a person reads."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from registry_surv.analyses import KINDS
from registry_surv.estimates.results import RunResults
from registry_surv.estimates.schema import DECIMALS, ROW, WINDOW
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import MINUS, sentence_case
from registry_surv.report.document import Cell, Column, Withheld
from registry_surv.report.names import measure_name
from registry_surv.report.printing import DASH, cell_text
from registry_surv.report.rows import cell, own_labels, published
from registry_surv.report.stored import StoredRun
from registry_surv.report.tables import figures_table
from registry_surv.report.view import AnalysisView
from registry_surv.run.results import opened_results
from registry_surv.spec.report import Report

_TIMES = (1.0, 5.0, 10.0)
_MOST_ROWS = 24
# Choosing rows makes all the figures of a table and reads those behind it, which takes several times their memory.
_LARGEST_TABLE = 200_000
_LABEL = "__label"
Columns = list[tuple[Column, list[Cell]]]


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
    with opened_results(run) as results:
        yield from headlines_of(results)


def without_rules(results: RunResults, *keys: str) -> StoredRun:
    """The run with its report's names for columns and values, and any other `keys` of it."""
    report = results.pipeline.get("report") or {}
    return StoredRun(results, Report(**{key: report.get(key, {}) for key in ("headings", "labels", *keys)}), KINDS)


def headlines_of(results: RunResults) -> Iterator[Headline]:
    """For each analysis, some rows of its main table. They are exact: no publication rule applies to them."""
    run, chosen = without_rules(results), without_rules(results, "strata")
    for name, analysis in results.analyses.items():
        view = AnalysisView(run, name)
        names = [table.name for table in KINDS[analysis.settings["kind"]].tables if view.has(table)]
        is_large = results.most_rows(name) > _LARGEST_TABLE
        listed = [] if is_large else [table for table in analysis.with_estimates if table.listed]
        main = next((table for table in listed if table.is_headline), next(iter(listed), None))
        if name in results.manifest.get("of_single_patients", []):
            yield Headline(name, view.title, None, names, names_patients=True)
        elif main is None or analysis.rows(main).frame.is_empty():
            yield Headline(name, view.title, None, names)
        else:
            figures = published(view, main, main.listed[0])
            is_survival = (
                main.time and not main.steps and figures.height and analysis.measures[figures["measure"][0]].start
            )
            title, columns, is_part = (
                _over_time(view, chosen, main, figures) if is_survival else _as_a_table(view, main)
            )
            yield Headline(name, title, _printed(columns), [main.name], is_part)


def _printed(columns: Columns) -> pl.DataFrame:
    """In plain characters, which every console has. A user's column may have the heading of one of ours."""
    named: dict[str, list[str]] = {}
    for column, cells in columns:
        heading = column.heading
        while heading in named:
            heading += " "
        texts = ["" if isinstance(each, Withheld) else cell_text(each, column) for each in cells]
        named[heading] = (
            texts if column.style == "text" else [text.replace(DASH, "-").replace(MINUS, "-") for text in texts]
        )
    return pl.DataFrame(named, dict.fromkeys(named, pl.String))


def _as_a_table(view: AnalysisView, table: ResultTable) -> tuple[str, Columns, bool]:
    """A column has one heading, so only the rows of one measure are shown: a model's ratios, and not its intercept."""
    figures = published(view, table)
    every = figures.unique(ROW, keep="first", maintain_order=True)
    if every.is_empty():
        return view.title, [], False
    main = every.sort(pl.col("measure") == "exp_coefficient", maintain_order=True)["measure"][0]
    rows = every.filter(measure=main)[ROW].head(_MOST_ROWS)
    figures = figures.filter(pl.col(ROW).is_in(rows.implode()))
    if view.analysis.measures[main].unit == "ratio":  # that for one year of age needs a third decimal
        figures = figures.with_columns(pl.col(DECIMALS) + 1)
    shown = figures_table(view, table, figures, counts=["deaths"] * table.spans_add_up)
    cells = map(list, zip(*shown.rows, strict=True))
    title = f"{view.title} ({figures['detail'][0]})" if "detail" in table.parts else view.title
    return title, list(zip(shown.columns, cells, strict=True)), len(rows) < every.height


def _over_time(
    view: AnalysisView, chosen: StoredRun, table: ResultTable, figures: pl.DataFrame
) -> tuple[str, Columns, bool]:
    """One row for each stratum, method and profile, with a column for each of a few times."""
    has_later_starts = figures["time_start"].n_unique() > 1
    figures = figures.filter(pl.col("time_start") == pl.min("time_start"))
    present = figures["time"].unique().sort().to_list()
    times = [t for t in _TIMES if t in present] or present[-3:]
    if len(times) == 1 and table.times_setting:  # times that suit the data, such as 2, 4, ... 10, meet ours by chance
        times = sorted({present[0], present[(len(present) - 1) // 2], present[-1]})
    line = [*view.keys, "method", _LABEL]
    figures = figures.filter(pl.col("time").is_in(times))
    figures = figures.with_columns(own_labels(view, table, figures).alias(_LABEL))
    whole = figures.unique(line, keep="first", maintain_order=True)
    lines = _narrowed(view, chosen, whole).head(_MOST_ROWS)
    found = {
        (*(row[key] for key in line), row["time"]): cell(row)
        for row in figures.join(lines, line, "semi", nulls_equal=True).to_dicts()
    }
    rows = lines.to_dicts()
    # What all the rows have in common is said once, in the title.
    names = [measure_name(view, row, with_method=True) for row in rows]
    title = f"{view.title}: {names[0] if len(set(names)) == 1 else 'survival'}, % ({view.limits})"
    varying = [key for key in view.keys if lines[key].n_unique() > 1]
    if shared := [view.standalone_label(key, rows[0][key]) for key in view.keys if key not in varying]:
        title += f"; {', '.join(shared)}"
    if view.given:
        title += f"; of those alive at {view.time_name(view.given)}, with times from diagnosis"
    columns: Columns = [(Column(view.run.heading(key)), [view.label(key, row[key]) for row in rows]) for key in varying]
    columns += [(Column("Profile"), [row[_LABEL] for row in rows])] * any(row[_LABEL] for row in rows)
    columns += [(Column("Measure"), [sentence_case(name) for name in names])] * (len(set(names)) > 1)
    for t in times:
        cells = [found.get((*(row[key] for key in line), t)) for row in rows]
        columns.append((Column(sentence_case(view.time_name(t)), "percent"), cells))
    return title, columns, has_later_starts or lines.height < whole.height


def _narrowed(view: AnalysisView, chosen: StoredRun, frame: pl.DataFrame) -> pl.DataFrame:
    """Of too many rows, those of the first method, the last period, the report's strata, and then the totals."""
    keep = [pl.col("method") == frame["method"][0], *[pl.col(WINDOW) == pl.col(WINDOW).max()] * (WINDOW in view.keys)]
    keys = sorted((key for key in view.keys if key != WINDOW), key=lambda key: frame[key].n_unique())
    for key in (key for key in keys if key in chosen.strata):
        values = [value for value in frame[key].unique() if chosen.place_in_strata(key, value) is not None]
        keep.append(pl.col(key).is_in(values, nulls_equal=True))
    totals = [key for key in keys if view.total_label(key)]
    keep += map(view.is_total, totals[:-1] if totals == keys else totals)  # one key stays, to have something to compare
    for condition in keep:
        if frame.height > _MOST_ROWS and (fewer := frame.filter(condition)).height:
            frame = fewer
    return frame
