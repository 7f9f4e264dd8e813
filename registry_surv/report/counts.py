"""Round every count in a document: it has the same patients in many tables, and each is a sum to subtract from."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from registry_surv.disclosure.rounding import ROUNDED_TO, rounded_count, smallest_count_shown
from registry_surv.language import tr
from registry_surv.report.document import Block, Figure, Gallery, Paragraph, Plot, ReportTable, Section, Withheld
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
    if isinstance(block, ReportTable) and any(counts := [column.style == "count" for column in block.columns]):
        rows = [
            [_protected(cell, rules) if is_count else cell for cell, is_count in zip(row, counts, strict=True)]
            for row in block.rows
        ]
        note = tr("Counts are rounded to the nearest {unit}, so they may not add up.", unit=ROUNDED_TO)
        return replace(block, rows=rows, notes=[*block.notes, note])
    if isinstance(block, Gallery):
        return Gallery([_protect_figure(figure, rules) for figure in block.figures])
    return _protect_figure(block, rules) if isinstance(block, Figure) else block


def _protected(cell: Any, rules: Rules) -> Any:
    return public_count(cell, rules) if isinstance(cell, int | float) and math.isfinite(cell) else cell


def _protect_figure(figure: Figure, rules: Rules) -> Figure:
    plots = [
        replace(plot, at_risk={line: [(t, _protected(n, rules)) for t, n in own] for line, own in plot.at_risk.items()})
        for plot in figure.panels
        if isinstance(plot, Plot)
    ]
    note = tr("Numbers at risk are rounded to the nearest {unit}, so they may not add up.", unit=ROUNDED_TO)
    return replace(figure, panels=plots, notes=[*figure.notes, note]) if any(p.at_risk for p in plots) else figure


def publishable(sections: Sequence[Section], rules: Rules) -> list[Section]:
    """The sections with their counts protected, and without what is empty."""
    kept = []
    for section in sections:
        blocks = [protect_counts(block, rules) for block in section.blocks if not _empty(block)]
        kept.append(replace(section, blocks=blocks, pages=publishable(section.pages, rules)))
    return [section for section in kept if section.blocks or section.pages]


def _empty(block: Block) -> bool:
    if isinstance(block, ReportTable):
        return not block.rows
    return not block.panels if isinstance(block, Figure) else isinstance(block, Paragraph) and not block.text
