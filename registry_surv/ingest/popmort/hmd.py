"""Human Mortality Database: period life tables (one sex a file) and period death rates (both sexes)."""

from collections.abc import Iterator

from registry_surv.ingest.popmort.sheets import Entry, Row, Sheet, WrongTableError, cell, check_width, is_data, number

_LIFE_TABLE = ["year", "age", "mx", "qx", "ax", "lx", "dx", "lx", "tx", "ex"]
_DEATH_RATES = ["year", "age", "female", "male", "total"]


def is_header(row: Row) -> bool:
    return sorted(filter(None, row)) in (sorted(_LIFE_TABLE), sorted(_DEATH_RATES))


def names_its_quantity(sheet: Sheet, header: int) -> bool:
    title = sheet.title(header).lower()
    return "qx" in map(str.lower, sheet.head[header]) or any(mark in title for mark in ("(period", "(cohort"))


def read(sheet: Sheet, header: int) -> Iterator[Entry]:
    names = [name.lower() for name in sheet.head[header]]
    title = sheet.title(header)
    _check_title(sheet, title.lower())
    country = title.split(",")[0] if "(period" in title.lower() and "," in title else None
    only_sex = sheet.only_sex(title) if "qx" in names else None
    if not names_its_quantity(sheet, header):
        sheet.notes.append(
            f"{sheet.file.name} has the header of HMD's death rates, but not their title. It is read as deaths per "
            "person-year. Confirm that with `quantity: rate`, or set `quantity: qx` for probabilities of dying."
        )
    for place, row in sheet.rows_from(header + 1):
        if not is_data(row, names.index("year")):
            continue
        check_width(row, names, place)
        year, age = cell(row, names.index("year")), cell(row, names.index("age"))
        if year.endswith(("+", "-")):
            raise WrongTableError(
                f"{place}: a year such as '{year}' marks a file of population counts, not of mortality."
            )
        if only_sex:
            qx, rate = (number(row, names.index(name), place) for name in ("qx", "mx"))
            yield Entry(only_sex, year, age, qx, rate, place, country)
        else:
            yield Entry("male", year, age, None, number(row, names.index("male"), place), place, country)
            yield Entry("female", year, age, None, number(row, names.index("female"), place), place, country)


def _check_title(sheet: Sheet, title: str) -> None:
    """Refuse HMD's cohort tables, counts and life expectancies, which have the same header."""
    if "(cohort" in title or any(mark in sheet.file.name.lower() for mark in ("cmx_", "ltcoh")):
        raise WrongTableError(
            f"{sheet.file.name} is a cohort table, whose years are years of birth. Use the period table."
        )
    if any(other in title for other in ("deaths (", "exposure to risk", "population size", "life expectancy")):
        raise WrongTableError(
            f"{sheet.file.name} holds neither life tables nor death rates. Use Mx_1x1, or mltper and fltper."
        )
