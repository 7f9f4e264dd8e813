"""US National Center for Health Statistics: one table for each sex, group and year, named only in its title."""

import re
from collections.abc import Iterator

from registry_surv.errors import DataError
from registry_surv.ingest.popmort.labels import read_age
from registry_surv.ingest.popmort.sheets import Entry, Row, Sheet, cell, check_width, is_data, number

_TITLE = re.compile(r"life table for (.{1,80}?): (.{1,60}?),? ([0-9]{4}(?:[-\u2013][0-9]{4})?)", re.IGNORECASE)


def is_header(row: Row) -> bool:
    """Whether a row has the symbols qx, lx, dx, Lx, Tx and ex after the column of ages."""
    symbols = [re.sub(r"[\s()]|^n", "", name) for name in row[1:] if name]
    return symbols[:6] == ["qx", "lx", "dx", "lx", "tx", "ex"]


def has_title(sheet: Sheet, header: int) -> bool:
    return _TITLE.search(sheet.title(header)) is not None


def read(sheet: Sheet, header: int) -> Iterator[Entry]:
    if not (title := _TITLE.search(sheet.title(header))):
        raise DataError(
            f"{sheet.file.name} has lost the title that gives its sex and year, such as 'Life table for males: "
            "United States, 2018'. Restore it, or give popmort.files, popmort.years and popmort.columns."
        )
    who, area, year = title.groups()
    sex = sheet.only_sex(f"{who}:" if "population" not in who.lower() else "both sexes")
    group = re.sub(r"\b(fe)?males\b", "", who, flags=re.IGNORECASE).strip() or "all"
    names = sheet.head[header]
    qx, *_, life_expectancy = [at for at, name in enumerate(names) if at and name][:6]
    for place, row in sheet.rows_from(header + 1):
        if is_data(row):
            check_width(row, names, place)
            age = read_age(row[0])
            # In the open age, deaths over person-years is one over the expectation of life.
            years_left = number(row, life_expectancy, place) if age and age[1] is None else None
            rate = 1 / years_left if years_left else None
            yield Entry(sex, year, cell(row, 0), number(row, qx, place), rate, place, area, group)
