"""The report's section for `describe`: a row for each characteristic, and two columns for each stratum."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from registry_surv.analyses.describe.tables import DESCRIBE, LEVELS, MEANS, MEDIANS, variable_name
from registry_surv.disclosure.primary import smallest_label
from registry_surv.disclosure.rounding import rounded_count
from registry_surv.estimates.schema import DECIMALS, ESTIMAND, ROW, key_of
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import tr
from registry_surv.report.counts import public_share
from registry_surv.report.document import Block, Cell, Column, Estimate, ReportTable, Withheld
from registry_surv.report.printing import cell_parts, number_text
from registry_surv.report.rows import cell, published, wide_rows
from registry_surv.report.view import AnalysisView
from registry_surv.spec.groups import Group

_STRATA_IN_A_TABLE, _MOST_TABLES_ON_THE_PAGE = 4, 3
_LEAST_FOR_ROUNDED_SHARES = 200  # from here, rounding the counts moves a percentage by under 5 points
Row = Mapping[str, Any]
Line = tuple[float, str, str, str | None]
"""A printed row: its place, its two labels, and the code of its level."""
Entry = tuple[Line, Row, list[Cell]]


def methods(view: AnalysisView) -> str:
    said = [tr("Percentages are of all the patients in a column, those with a missing value included.")]
    if view.has(MEDIANS) or view.has(MEANS):
        said.append(tr("Medians, quartiles and means are of the known values."))
    if view.settings["follow_up"]:
        said.append(tr("Follow-up ends at death or censoring, so early deaths shorten it."))
    return " ".join(said)


def blocks(view: AnalysisView) -> list[Block]:
    sizes = published(view, DESCRIBE, "patients")
    size_of = dict(zip((_stratum(view, row) for row in sizes.to_dicts()), sizes["estimate"], strict=True))
    lines: dict[Line, dict[tuple[Any, ...], list[Cell]]] = {}
    for line, row, cells in (*_overall(view, size_of), *_numbers(view), *_levels(view, size_of)):
        lines.setdefault(line, {})[_stratum(view, row)] = cells
    strata, notes, tables = list(size_of), _notes(view), list[Block]()
    is_long = len(strata) > _STRATA_IN_A_TABLE * _MOST_TABLES_ON_THE_PAGE
    for first in range(0, len(strata), _STRATA_IN_A_TABLE):
        own, columns = strata[first : first + _STRATA_IN_A_TABLE], [Column(tr("Characteristic")), Column(tr("Level"))]
        for name in (_heading(view, stratum) for stratum in own):
            digits = 0 if view.run.rules.min_count else 1
            columns += [Column(tr("Number"), "count", over=name), Column("%", "percent", digits, over=name)]
        rows: list[list[Cell]] = [
            [*line[1:3], *(each for stratum in own for each in lines[line].get(stratum, [None, None]))]
            for line in sorted(lines, key=lambda line: line[0])
        ]
        title = tr("Characteristics of the patients")
        title = tr("{title} (continued)", title=title) if first else title
        tables.append(ReportTable(title, columns, rows, notes, place="appendix" if is_long else "page"))
    return tables


def _stratum(view: AnalysisView, row: Row) -> tuple[Any, ...]:
    return tuple(row[key] for key in view.keys)


def _heading(view: AnalysisView, stratum: tuple[Any, ...]) -> str:
    """A total that is called just "all" is not named, unless `where` has cut it down."""
    named = (
        view.standalone_label(key, value)
        for key, value in zip(view.keys, stratum, strict=True)
        if not value == view.total_label(key) == "all" or (key, value) in view.analysis.cut_labels
    )
    return ", ".join(named) or tr("Total")


def _notes(view: AnalysisView) -> list[str]:
    notes, rules = [methods(view), *view.selected_by], view.run.rules
    if view.analysis.people:
        notes.append(tr("A person with several tumours is counted once for each, except under “People”."))
    variables = view.analysis.rows(LEVELS).frame["variable"].unique() if view.has(LEVELS) else pl.Series()
    groups = filter(None, (view.analysis.groups.get(key_of(name)) for name in variables))
    if any(Group.model_validate(group).overlapping() for group in groups):
        notes.append(tr("Some levels take in others, so the percentages can add up to more than 100."))
    if view.run.suppressions[view.name].leaves_out_labels:
        least = smallest_label(rules)
        notes.append(tr("Groups of fewer than {least} patients are left out, and are not named.", least=least))
    return notes + [tr("Percentages are worked out from the rounded counts.")] * bool(rules.min_count)


def _count_and_share(view: AnalysisView, row: Row, size: float | None) -> list[Cell]:
    rules = view.run.rules
    if row["estimate"] is None or size is None:
        return [cell(row, "estimate"), None]
    if rules.min_count and (rounded_count(size, rules) or 0) < _LEAST_FOR_ROUNDED_SHARES:
        return [row["estimate"], Withheld(tr("the counts are too small for a percentage, once they are rounded"))]
    return [row["estimate"], public_share(row["estimate"], size, rules)]


def _overall(view: AnalysisView, size_of: Mapping[tuple[Any, ...], float | None]) -> Iterator[Entry]:
    opening = {"patients": tr("Patients")} | ({"people": tr("People")} if view.analysis.people else {})
    outcomes = {"deaths": tr("Died of any cause"), "cancer_deaths": tr("Died of the cancer")}
    outcomes["lost_to_follow_up"] = tr("Lost to follow-up")
    for row in published(view, DESCRIBE).to_dicts():
        if (name := row[ESTIMAND]) in opening:
            yield (0, opening[name], "", None), row, [cell(row, "estimate"), None]
        elif name in outcomes:
            cells = _count_and_share(view, row, size_of[_stratum(view, row)])
            yield (float("inf"), tr("Outcome"), outcomes[name], None), row, cells
        elif name == "person_years" and not view.run.rules.min_count:
            heading = tr("Person-years") if view.in_years else tr("Person-time")
            years = cell(row, "estimate") if row["estimate"] is None else round(row["estimate"])
            yield (float("inf"), heading, "", None), row, [years, None]


def _with_variable(view: AnalysisView, table: ResultTable, name: str) -> list[dict[str, Any]]:
    figures = published(view, table, name) if view.has(table) else pl.DataFrame()
    return (
        figures.hstack(wide_rows(view, table, figures)[["variable", "position"]]).to_dicts() if figures.height else []
    )


def _levels(view: AnalysisView, size_of: Mapping[tuple[Any, ...], float | None]) -> Iterator[Entry]:
    codes = view.analysis.rows(LEVELS).frame["level"] if view.has(LEVELS) else pl.Series()
    for row in _with_variable(view, LEVELS, "patients"):
        if (code := codes[row[ROW]]) is not None:
            label = view.label(row["variable"], code)
        else:
            label = tr("Missing, or in no group") if key_of(row["variable"]) in view.analysis.groups else tr("Missing")
        cells = _count_and_share(view, row, size_of.get(_stratum(view, row)))
        yield (row["position"], variable_name(view, row), label, code), row, cells


def _numbers(view: AnalysisView) -> Iterator[Entry]:
    """As text, since their columns are those of counts and percentages."""
    for table, label in ((MEDIANS, tr("Median (quartiles)")), (MEANS, tr("Mean (standard deviation)"))):
        for rows in zip(*(_with_variable(view, table, name) for name in table.figures), strict=True):
            row, digits = rows[0], rows[0][DECIMALS]
            cells = [cell(row, "estimate"), None]
            if row["estimate"] is not None:
                column = Column("", "number", max(digits, 0))
                value, *spread = (each["estimate"] and round(each["estimate"], digits) for each in rows)
                text, quartiles = cell_parts(Estimate(value, *spread), column)
                cells = [text, quartiles if table is MEDIANS else f"({number_text(spread[0], column)})"]
            yield (row["position"], variable_name(view, row), label, None), row, cells
