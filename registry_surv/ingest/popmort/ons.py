"""UK Office for National Statistics: a sheet for each period, with males and females side by side."""

import re
from collections.abc import Iterator

from registry_surv.errors import DataError
from registry_surv.ingest.popmort.labels import read_period
from registry_surv.ingest.popmort.sheets import Entry, Row, Sheet, cell, check_width, is_data, number, sex_in

_TITLE_PERIOD = re.compile(r"for the years? ([0-9]{4})(?: ?(?:-|\u2013|to) ?([0-9]{4}))?", re.IGNORECASE)


def is_header(row: Row) -> bool:
    return row.count("qx") == 2 and row.count("mx") == 2 and row[0] in ("age", "x")


def has_headings(sheet: Sheet, header: int) -> bool:
    """Whether the sexes and the period are where the ONS has them."""
    is_dated = read_period(sheet.name or "") or _TITLE_PERIOD.search(sheet.title(header))
    return bool(is_dated) and any(sex_in(text) for row in sheet.head[:header] for text in row)


def read(sheet: Sheet, header: int) -> Iterator[Entry]:
    names = [name.lower() for name in sheet.head[header]]
    above = next((row for row in reversed(sheet.head[:header]) if any(map(sex_in, row))), [])
    columns = {}
    for qx, mx in zip(*([at for at, name in enumerate(names) if name == own] for own in ("qx", "mx")), strict=True):
        sex = next((sex for text in reversed(above[: qx + 1]) if (sex := sex_in(text))), None)
        if sex is None or sex in columns:
            raise DataError(f"{sheet.file.name} lacks the row above the header that says Males and Females.")
        columns[sex] = max(at for at in range(qx) if names[at] in ("age", "x")), qx, mx
    period = _period(sheet, sheet.title(header))
    for place, row in sheet.rows_from(header + 1):
        if is_data(row):
            check_width(row, names, place)
            for sex, (age, qx, mx) in columns.items():
                yield Entry(sex, period, cell(row, age), number(row, qx, place), number(row, mx, place), place)


def _period(sheet: Sheet, title: str) -> str:
    if sheet.name and (span := read_period(sheet.name)) and span[0] > 1000:
        return sheet.name
    if found := _TITLE_PERIOD.search(title):
        return "-".join(filter(None, found.groups()))
    raise DataError(f"{sheet.file.name} does not say which years it is for. Name the sheet for them, as 2021-2023.")
