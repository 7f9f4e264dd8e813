"""The text of a patient file that may be repeated in a message, a log or a written pipeline: headers, and codes.

A reader takes a row as its header only if `is_header` says so, so the names of a table's columns may always be quoted.
Any cell under them must pass `may_quote`.
"""

import re
from collections.abc import Collection, Mapping, Sequence

from registry_surv.ingest.likeness import VALUE, SampleRows

SHARED_BY = 20
"""Text that so many rows share is not about one patient."""
MOST_CODES = 15
"""A column with more values than this is not one of codes."""

_CODE = re.compile(r"[\w ()/+.,<>=*?'-]{1,60}")
# These could only be codes, so they say nothing about a patient however few rows have them.
_PLAIN_CODE = re.compile(
    r"-?\d\d?|\w|(fe)?males?|(wo)?m[ae]n|alive|dead|died|deceased|lost|emigrated|censored|unknown|other|yes|no|true|false",
    re.IGNORECASE,
)


def may_quote(cell: object, rows: int) -> bool:
    """Whether a cell's text, which `rows` rows of its column hold, is known to be a code."""
    text = str(cell)
    return bool(_PLAIN_CODE.fullmatch(text) or (rows >= SHARED_BY and _CODE.fullmatch(text)))


def quotable(counts: Mapping[object, int]) -> list[object]:
    """Those of a column's values that may be listed, given the rows of each. A column of many values has none."""
    cells = [cell for cell in counts if cell is not None]
    return [cell for cell in cells if may_quote(cell, counts[cell])] if len(cells) <= MOST_CODES else []


def is_header(cells: Sequence[str], below: SampleRows, expected: Collection[str] = ()) -> bool:
    """Whether a row is known to hold names: more of its cells stand out from the rows below than resemble them.

    `expected` holds those of its cells that the pipeline names as columns.
    """
    if not below.rows:
        return not any(map(VALUE.fullmatch, cells))
    years = {int(cell) for cell in cells if re.fullmatch(r"(18|19|20|21)\d\d", cell, re.ASCII)}
    # A table may have a column for each year.
    series = {str(year) for year in years if len(years) > 2 and not years.isdisjoint({year - 1, year + 1})}
    names = ["" if cell in series else cell for cell in cells]
    pairs = zip(below.columns, names, strict=False)
    apart = sum(column.is_unlike(cell) or (cell in expected and not column.is_like(cell)) for column, cell in pairs)
    return apart > below.alike(names)
