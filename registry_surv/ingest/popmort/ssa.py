"""US Social Security Administration: period life tables, one sex a file."""

from collections.abc import Iterator

from registry_surv.ingest.popmort.sheets import Entry, Row, Sheet, WrongTableError, cell, check_width, is_data, number


def is_header(row: Row) -> bool:
    return {"year", "x", "q(x)"} <= set(row) and row.count("q(x)") == 1 and "sex" not in row


def read(sheet: Sheet, header: int) -> Iterator[Entry]:
    names = [name.lower() for name in sheet.head[header]]
    title = sheet.title(header)
    description = f"{title} {sheet.file.name}".lower()
    if "cohort life" in description or "cohlifetables" in description:
        raise WrongTableError(
            f"{sheet.file.name} is a cohort table, whose years are years of birth. Use PerLifeTables."
        )
    if any(word in description for word in ("alt2", "alternative", "intermediate", "projected")):
        sheet.notes.append(f"{sheet.file.name} holds projected mortality, not observed.")
    sex = sheet.only_sex(title)
    year, age, qx = (names.index(name) for name in ("year", "x", "q(x)"))
    mx = next((at for at, name in enumerate(names) if name in ("m(x)", "mx")), None)
    for place, row in sheet.rows_from(header + 1):
        if is_data(row, year):
            check_width(row, names, place)
            yield Entry(sex, cell(row, year), cell(row, age), number(row, qx, place), number(row, mx, place), place)
