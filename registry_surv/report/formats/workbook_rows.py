"""Put a table's rows into a sheet that XlsxWriter has made.

A national report's life tables have 200,000 cells, and passing each through the library took longer than all the other
formats together. So it writes one row of empty cells with their formats, and that row is replaced here.
"""

import re
from collections.abc import Sequence
from functools import cache
from html import escape

from registry_surv.report.printing import one_line

SheetColumn = Sequence[str | float | None]
_LONGEST_TEXT = 32_767


def with_rows(sheet: bytes, columns: Sequence[SheetColumn]) -> bytes:
    """The sheet's XML, with its last row replaced by the values of `columns` in that row's formats."""
    head, _, rest = sheet.decode().rpartition("<row ")
    pattern, _, tail = rest.partition("</row>")
    blanks = re.findall(r'<c r="([A-Z]+)(\d+)"( s="\d+")?', pattern)
    first = int(blanks[0][1])
    numbers = [str(row) for row in range(first, first + len(columns[0]))]
    text = cache(_text)
    cells = [
        [
            ""
            if value is None
            # A text is always a string, so '=1+1' is no formula.
            else f'<c r="{letter}{row}"{look} t="inlineStr">{text(value)}</c>'
            if isinstance(value, str)
            else f'<c r="{letter}{row}"{look}><v>{value:.16G}</v></c>'
            for row, value in zip(numbers, column, strict=True)
        ]
        for (letter, _, look), column in zip(blanks, columns, strict=True)
    ]
    rows = (f'<row r="{row}">{"".join(line)}</row>' for row, *line in zip(numbers, *cells, strict=True))
    head = re.sub(r'(?<=<dimension ref=")[^"]*', f"A1:{blanks[-1][0]}{numbers[-1]}", head, count=1)
    return "".join([head, *rows, tail]).encode()


def _text(value: str) -> str:
    """Excel reads _x0041_ as a character's code, unless its first underscore is itself written so."""
    plain = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", one_line(value)[:_LONGEST_TEXT])
    spaces = ' xml:space="preserve"' if plain != plain.strip() else ""
    return f"<is><t{spaces}>{escape(plain, quote=False)}</t></is>"
