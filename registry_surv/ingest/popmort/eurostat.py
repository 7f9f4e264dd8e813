"""Eurostat's demo_mlifetable, as TSV (years across) or SDMX-CSV (one value a row)."""

import re
from collections import defaultdict
from collections.abc import Iterator

from registry_surv.codes import code_key, matching
from registry_surv.errors import DataError, suggest
from registry_surv.ingest.popmort.labels import read_age
from registry_surv.ingest.popmort.sheets import Entry, Row, Sheet, cell, check_width, number
from registry_surv.spec.source import Sex

_INDICATORS = ("PROBDEATH", "PROBSURV", "DEATHRATE")
_SEXES: dict[str, Sex] = {"M": "male", "F": "female"}
_DIMENSIONS = ("indic_de", "sex", "age", "geo")
_TIME_ACROSS = re.compile(r"\\time([_ ]period)?$")
Values = dict[str, tuple[float, str]]
"""Each indicator's value, and its place in the file."""


def is_header(row: Row) -> bool:
    return any(_TIME_ACROSS.search(name) for name in row) or {"time_period", "obs_value", "geo"} <= set(row)


def read(sheet: Sheet, header: int) -> Iterator[Entry]:
    tables: dict[tuple[str, Sex, str], dict[str, Values]] = defaultdict(lambda: defaultdict(dict))
    wanted = {code_key(geo): geo for name, geos in sheet.select.items() if name.lower() == "geo" for geo in geos}
    countries = set()
    for (indicator, sex, age, geo), years, row, place in _series(sheet, header):
        countries.add(geo)
        if indicator in _INDICATORS and sex in _SEXES and (not wanted or code_key(geo) in wanted):
            for column, year in years.items():
                if (value := number(row, column, place)) is None:
                    continue
                values = tables[geo, _SEXES[sex], year][age]
                if indicator in values:
                    raise DataError(f"{place} repeats {values[indicator][1]}. Keep one value for each age and year.")
                values[indicator] = value, place
    if absent := [str(geo) for geo in wanted.values() if not matching(geo, countries)]:
        raise DataError(f"{sheet.file.name} has no geo {absent[0]}. {suggest(absent[0], sorted(countries))}")
    if not tables:
        raise DataError(
            f"{sheet.file.name} has no values of {', '.join(_INDICATORS)} for the sexes M and F. "
            "Download demo_mlifetable with one of these indicators, and with codes rather than labels."
        )
    for (geo, sex, year), ages in tables.items():
        oldest = max((span[0] for age in ages if (span := read_age(age))), default=0)
        for age, values in ages.items():
            # A table that goes on to 95 may also sum up the ages from 85.
            if age.startswith("Y_GE") and (span := read_age(age)) and span[0] < oldest:
                continue
            qx, prob, rate = (values[name][0] if name in values else None for name in _INDICATORS)
            qx = 1 - prob if qx is None and prob is not None else qx
            yield Entry(sex, year, age, qx, rate, next(iter(values.values()))[1], geo)


def _series(sheet: Sheet, header: int) -> Iterator[tuple[list[str], dict[int, str], Row, str]]:
    """For each row: its indicator, sex, age and geo; the year of each column of values; the row; its place."""
    names = [name.lower() for name in sheet.head[header]]
    key_cells = next((at + 1 for at, name in enumerate(names) if _TIME_ACROSS.search(name)), 0)
    dimensions = _TIME_ACROSS.sub("", ",".join(names[:key_cells])).split(",") if key_cells else names
    if not set(_DIMENSIONS) <= set(dimensions):
        raise DataError(
            f"{sheet.file.name} is a Eurostat table, but not the life table: it lacks the dimension "
            f"{next(name for name in _DIMENSIONS if name not in dimensions)}. Life expectancy (demo_mlexpec) and "
            "counts of deaths cannot serve as population mortality. Download demo_mlifetable."
        )
    positions = [dimensions.index(name) for name in _DIMENSIONS]
    years = {at: name for at, name in enumerate(names) if at >= key_cells and name}
    for place, row in sheet.rows_from(header + 1):
        if sum(map(bool, row)) == 1 or row == sheet.head[header]:
            continue
        check_width(row, names, place)
        key = ",".join(row[:key_cells]).split(",") if key_cells else row
        if not key_cells:
            years = {names.index("obs_value"): cell(row, names.index("time_period"))}
        # A download with both codes and labels writes 'M:Males'.
        yield [cell(key, at).partition(":")[0].strip().upper() for at in positions], years, row, place
