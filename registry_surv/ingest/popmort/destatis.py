"""Destatis GENESIS table 12621-0001. The download page lets sex and period run down the rows or across the columns."""

import re
from collections.abc import Iterator
from typing import cast

from registry_surv.errors import DataError
from registry_surv.ingest.popmort.sheets import Entry, Row, Sheet, cell, is_number, number, sex_in
from registry_surv.spec.source import Sex

_AGE = re.compile(r"[0-9]{1,3}\s*(jahre?|years?)(\sund\smehr|\sand\sover)?", re.IGNORECASE)
_PERIOD = re.compile(r"[0-9]{4}/([0-9]{2}|[0-9]{4})")
_MEASURE = re.compile(r"\[([a-zA-Z])\([xX]\)\]")


def is_header(row: Row) -> bool:
    return bool(row) and re.search(r"(tabelle|table): 12621-0001", row[0]) is not None


def _label(text: str) -> dict[str, str]:
    """What a heading says about the cells under or beside it."""
    if measure := _MEASURE.search(text):
        return {"measure": measure[1].lower()}
    if _PERIOD.fullmatch(text):
        return {"period": text}
    if text.lower() in ("insgesamt", "total"):
        return {"sex": "total"}
    return {"sex": sex} if " " not in text and (sex := sex_in(text)) else {}


def _spread(headings: dict[int, dict[str, str]]) -> dict[int, dict[str, str]]:
    """The columns of q(x). A heading holds until the next of its kind, and a column of flags has none of its own."""
    held: dict[str, str] = {}
    columns = {}
    for column in sorted(headings):
        columns[column] = held = held | headings[column]
    return {column: labels for column, labels in columns.items() if labels.get("measure") == "q"}


def read(sheet: Sheet, header: int) -> Iterator[Entry]:
    headings: dict[int, dict[str, str]] = {}
    beside: dict[str, str] = {}
    for place, row in sheet.rows_from(header + 1):
        if row[0].startswith("___"):  # the footnotes explain the measures, and must not pass for headings
            return
        age = next((at for at, text in enumerate(row[:3]) if _AGE.fullmatch(text)), None)
        for at, text in enumerate(row[:age]):
            if (label := _label(text)) and (at == 0 or age is not None):
                beside |= label
            elif label:
                headings.setdefault(at, {}).update(label)
        if age is None:
            if any(is_number(cell(row, column)) for column in _spread(headings)):
                raise DataError(f"{place} has a value but no age, such as '70 Jahre'.")
            continue
        if not (columns := _spread(headings)):
            raise DataError(f"{sheet.file.name} has no column of q(x). Download it with Sterbewahrscheinlichkeit.")
        for column, above in columns.items():
            labels = beside | above
            if not {"sex", "period"} <= labels.keys():
                raise DataError(f"{place} has no heading that gives its sex and period. Download the file again.")
            if labels["sex"] != "total":
                qx = number(row, column, place)
                yield Entry(cast(Sex, labels["sex"]), labels["period"], cell(row, age), qx, None, place)
