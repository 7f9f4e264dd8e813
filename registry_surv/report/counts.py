"""Round every count in a document: it has the same patients in many tables, and each is a sum to subtract from."""

import math
from collections.abc import Sequence
from dataclasses import replace

from registry_surv.disclosure.rounding import ROUNDED_TO, rounded_count, smallest_count_shown
from registry_surv.language import tr
from registry_surv.report.document import (
    Block,
    Cell,
    Document,
    Figure,
    Gallery,
    Paragraph,
    Plot,
    ReportTable,
    Section,
    Withheld,
)
from registry_surv.spec.report import Rules


def public_count(count: float, rules: Rules) -> float | Withheld:
    """A count as a report may print it."""
    if (shown := rounded_count(count, rules)) is not None:
        return shown
    least = smallest_count_shown(rules)
    return Withheld(tr("a count below {least}", least=least), f"<{least}")


def public_share(part: float, whole: float, rules: Rules) -> float | None:
    """The share of the published counts, since that of the exact ones would give them away."""
    top, bottom = public_count(part, rules), public_count(whole, rules)
    return None if isinstance(top, Withheld) or isinstance(bottom, Withheld) or not bottom else top / bottom


def protect_counts(block: Block, rules: Rules) -> Block:
    """The block with its count columns and numbers at risk as they may be published."""
    if not rules.min_count:
        return block
    if isinstance(block, ReportTable):
        return _protect_table(block, rules)
    if isinstance(block, Gallery):
        return Gallery([_protect_figure(figure, rules) for figure in block.figures])
    return _protect_figure(block, rules) if isinstance(block, Figure) else block


def _protect_figure(figure: Figure, rules: Rules) -> Figure:
    plots = [_protect_plot(panel, rules) for panel in figure.panels if isinstance(panel, Plot)]
    if any(plot.at_risk for plot in plots):
        note = tr("Numbers at risk are rounded to the nearest {unit}, so they may not add up.", unit=ROUNDED_TO)
        return replace(figure, panels=plots, notes=[*figure.notes, note])
    return figure


def _protect_table(table: ReportTable, rules: Rules) -> ReportTable:
    counts = [index for index, column in enumerate(table.columns) if column.style == "count"]
    if not counts:
        return table

    def protect(row: Sequence[Cell]) -> list[Cell]:
        cells = list(row)
        for index in counts:
            if isinstance(count := cells[index], int | float) and math.isfinite(count):
                cells[index] = public_count(count, rules)
        return cells

    note = tr("Counts are rounded to the nearest {unit}, so they may not add up.", unit=ROUNDED_TO)
    return replace(table, rows=[protect(row) for row in table.rows], notes=[*table.notes, note])


def _protect_plot(plot: Plot, rules: Rules) -> Plot:
    at_risk = {
        label: [(time, public_count(n, rules) if isinstance(n, int | float) else n) for time, n in numbers]
        for label, numbers in plot.at_risk.items()
    }
    return replace(plot, at_risk=at_risk)


def publishable(document: Document, rules: Rules) -> Document:
    """The document with its counts protected, and without what is empty."""
    return replace(document, sections=_publishable(document.sections, rules))


def _publishable(sections: Sequence[Section], rules: Rules) -> list[Section]:
    protected = [
        replace(
            section,
            blocks=[protect_counts(block, rules) for block in section.blocks if not _empty(block)],
            pages=_publishable(section.pages, rules),
        )
        for section in sections
    ]
    return [section for section in protected if section.blocks or section.pages]


def _empty(block: Block) -> bool:
    if isinstance(block, ReportTable):
        return not block.rows
    return not block.panels if isinstance(block, Figure) else isinstance(block, Paragraph) and not block.text
