"""Publication rules: which estimates are withheld, and how counts are protected.

Estimates are screened row by row. Counts are protected once, over the whole document, by rounding, since a report holds
the same patients in many tables and each is a sum to subtract from. Estimates and limits give exact counts back, so
they need cover as well: see cover.py.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import polars as pl

from registry_surv.language import short_number, tr, tr_later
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

NO_RULES = Rules(name="none", min_count=0)
ROUNDED_TO = 10
AS_COVER = tr_later("with the other figures, it would give away one that is withheld")
TOO_FEW = {
    "patients": tr_later("fewer than {least} patients"),
    "at_risk": tr_later("fewer than {least} patients at risk"),
    "deaths": tr_later("fewer than {least} deaths"),
    "interval_deaths": tr_later("fewer than {least} deaths in the interval"),
}


def smallest_label(rules: Rules) -> int:
    """The fewest patients whose stratum or level is named. Even where counts are exact, one is too few."""
    return max(rules.min_count, 2)


def least_counts(rules: Rules, *, limits_reveal_deaths: bool = False) -> dict[str, int]:
    """The least that passes, for each quantity of a `RowCounts` that adds up over strata."""
    return {
        "patients": max(rules.min_patients, rules.min_count),
        "at_risk": max(rules.min_at_risk, rules.min_count),
        "deaths": max(rules.min_deaths, rules.min_count * limits_reveal_deaths),
        "interval_deaths": rules.min_interval_deaths,
    }


def too_few_in_a_group(rules: Rules, group: str = "") -> str:
    least = rules.min_group_patients
    if not group:
        return tr("fewer than {least} patients in one group of the standard", least=least)
    return tr("fewer than {least} patients in one {group}", least=least, group=group)


def broken_rules(sizes: pl.DataFrame, rules: Rules, *, limits_reveal_deaths: bool | pl.Series = False) -> pl.Series:
    """The first rule that each row breaks, or null. `sizes` has those fields of a `RowCounts` that the rows have."""

    def below(quantity: str, least: int) -> pl.Expr:
        return pl.col(quantity).fill_null(0) < least if least and quantity in sizes else pl.lit(False)

    def too_few(quantity: str, least: int) -> pl.Expr:
        return pl.when(below(quantity, least)).then(pl.lit(tr(TOO_FEW[quantity], least=least)))

    broken = [
        too_few("patients", rules.min_patients),
        pl.when(below("group_patients", rules.min_group_patients)).then(pl.lit(too_few_in_a_group(rules))),
        too_few("at_risk", rules.min_at_risk),
        too_few("deaths", rules.min_deaths),
        too_few("interval_deaths", rules.min_interval_deaths),
        # An estimate from a handful of patients gives away their number and their fates.
        too_few("patients", rules.min_count),
        too_few("at_risk", rules.min_count),
    ]
    if "se" in sizes and rules.max_se is not None:
        reason = tr("standard error above {points} percentage points", points=short_number(100 * rules.max_se))
        broken.append(pl.when(pl.col("se").fill_nan(None) > rules.max_se).then(pl.lit(reason)))
    broken.append(pl.when(pl.lit(limits_reveal_deaths)).then(too_few("deaths", rules.min_count)))
    return sizes.with_columns(withheld=pl.coalesce(broken))["withheld"]


def withhold(frame: pl.DataFrame, reasons: pl.Expr | pl.Series, keep: Collection[str]) -> pl.DataFrame:
    """Add the reasons as `withheld`, and blank the numbers of each row that has one."""
    frame = frame.with_columns(withheld=reasons)
    numbers = [name for name, dtype in frame.schema.items() if dtype.is_numeric() and name not in keep]
    return frame.with_columns(pl.when(pl.col("withheld").is_null()).then(name).alias(name) for name in numbers)


def smallest_count_shown(rules: Rules) -> int:
    """`min_count`, raised to where the rounding changes: 5, 15, 25, ...

    Every published count then stands for a range that starts on a multiple of 5 and ends on an even number that is
    not one. The bounds that a sum puts on one of its terms can therefore never meet.
    """
    half = ROUNDED_TO // 2
    return math.ceil((rules.min_count - half) / ROUNDED_TO) * ROUNDED_TO + half


def public_count(count: float, rules: Rules) -> float | Withheld:
    """A count as it may be published. A zero is withheld like any small count, or the others would be known as 1+."""
    if not rules.min_count:
        return count
    if count < (least := smallest_count_shown(rules)):
        return Withheld(tr("a count below {least}", least=least), f"<{least}")
    return math.floor(count / ROUNDED_TO + 0.5) * ROUNDED_TO


def possible_counts(count: float, rules: Rules) -> tuple[float, float]:
    """The least and the most that a reader of the published count could take it for."""
    if not rules.min_count:
        return count, count
    if isinstance(public := public_count(count, rules), Withheld):
        return 0, smallest_count_shown(rules) - 1
    return public - ROUNDED_TO / 2, public + ROUNDED_TO / 2 - 1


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
