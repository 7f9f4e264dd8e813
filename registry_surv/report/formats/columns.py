"""The type size and the column widths at which a table fits a printed page. Lengths are points."""

from dataclasses import dataclass

from registry_surv.report.fonts import text_width
from registry_surv.report.printing import PrintedTable

PAD = 3.5
_SIZE, _LEAST_COMFORTABLE = 7.5, 6.0
_NARROWEST_TEXT = 9
"""In units of the type size: a longer label may be wrapped, but not within a word."""


@dataclass(frozen=True)
class ColumnFit:
    """With `is_stacked`, limits stand under their estimates."""

    size: float
    widths: list[float]
    is_stacked: bool


def fit_columns(table: PrintedTable, width: float) -> ColumnFit:
    fit = _fit(table, width, is_stacked=False)
    return fit if fit.size >= _LEAST_COMFORTABLE else _fit(table, width, is_stacked=True)


def _fit(table: PrintedTable, width: float, *, is_stacked: bool) -> ColumnFit:
    columns = table.columns
    texts = [
        {line for cell in cells for line in (cell if is_stacked else [" ".join(cell).strip()])}
        for cells in zip(*(row.cells for _, rows in table.parts for row in rows), strict=True)
    ]
    cells = [max((text_width(text, 1) for text in column), default=0) for column in texts]
    whole = [max(cell, text_width(column.heading, 1, True)) for cell, column in zip(cells, columns, strict=True)]
    least = []
    for column, its_texts, cell in zip(columns, texts, cells, strict=True):
        if column.style == "text":
            word = max((text_width(word, 1) for text in its_texts for word in text.split(" ")), default=0)
            cell = min(cell, max(_NARROWEST_TEXT, min(word, 2 * _NARROWEST_TEXT)))
        least.append(max(1, cell, *(text_width(word, 1, True) for word in column.heading.split(" "))))
    room = max(width / 2, width - (2 * PAD + 0.2) * len(columns))
    size = min(_SIZE, room / sum(least))
    # Spare room goes first to unwrap the cells, then the headings, and what is left is shared.
    widths = [size * unit for unit in least]
    over = [(text_width(words, 1, True) + 1) / span for words, span in table.spans for _ in range(span)]
    for wanted in (cells, whole, over or whole):
        short = [max(0, size * unit - has) for unit, has in zip(wanted, widths, strict=True)]
        share = min(1, (room - sum(widths)) / sum(short)) if any(short) else 0
        widths = [has + share * more for has, more in zip(widths, short, strict=True)]
    return ColumnFit(size, [has + (width - sum(widths)) / len(widths) for has in widths], is_stacked)
