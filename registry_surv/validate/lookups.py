"""Lookup tables for columns of codes, such as ICD-O-3. Each distinct combination is classified once, in Python."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import polars as pl

from registry_surv.errors import count_of
from registry_surv.ingest import icd_o3
from registry_surv.spec.icd_o3 import ALL_MALIGNANT, Tumour, TumourColumns
from registry_surv.spec.names import Spellings
from registry_surv.sql import Database, identifier, registered

Cells = tuple[str | None, ...]
ValueLabels = Mapping[str, Mapping[str, str]]
"""For each labelled column, the label of each code."""
Resolved = Mapping[str, tuple[str, Sequence[object]]]
"""For each column of a lookup, its SQL type and its value for each combination."""
_MOST_CODES = 100_000  # in one column; several may have more combinations

T = TypeVar("T")
_YEAR = "diagnosis_year"


class UnusableCodesError(Exception):
    """The codes in some columns cannot be classified. The caller adds the pipeline key that named them."""


@dataclass(frozen=True)
class Combinations:
    columns: list[str]
    rows: dict[Cells, int]
    """Each combination, as text, and the number of rows that have it."""

    @classmethod
    def of(cls, db: Database, relation: str, columns: list[str]) -> "Combinations":
        most = _MOST_CODES * len(columns) ** 2
        cells = ", ".join(f"{identifier(column)}::VARCHAR" for column in columns)
        found = db.execute(f"SELECT {cells}, count(*) FROM {relation} GROUP BY ALL ORDER BY ALL LIMIT {most + 2}")
        rows = {row[:-1]: row[-1] for row in found.fetchall()}
        if len(rows.keys() - {(None,) * len(columns)}) > most:
            raise UnusableCodesError(
                f"{' with '.join(columns)} has over {most:,} different values, which is the limit for codes"
            )
        return cls(columns, rows)

    def codes(self, position: int) -> dict[str, int]:
        """The rows that have each code of one column."""
        counts: dict[str, int] = {}
        for cells, count in self.rows.items():
            if (code := cells[position]) is not None:
                counts[code] = counts.get(code, 0) + count
        return counts

    def create_lookup(self, db: Database, table: str, values: Resolved) -> str:
        """Make the table, and return the join from the patients, as `p`, to it, as `g`."""
        keys = {f"code_{n}": [cells[n] for cells in self.rows] for n in range(len(self.columns))}
        texts = {name: [None if each is None else str(each) for each in column] for name, (_, column) in values.items()}
        frame = pl.DataFrame(keys | texts, schema=dict.fromkeys([*keys, *texts], pl.String))
        typed = ", ".join([*keys, *(f"{name}::{kind} AS {name}" for name, (kind, _) in values.items())])
        with registered(db, f"{table} frame", frame) as source:
            db.execute(f"CREATE OR REPLACE TEMP TABLE {table} AS SELECT {typed} FROM {source}")
        pairs = zip(keys, self.columns, strict=True)
        same = " AND ".join(f"g.{key} IS NOT DISTINCT FROM p.{identifier(column)}::VARCHAR" for key, column in pairs)
        return f"LEFT JOIN {table} g ON {same}"


@dataclass(frozen=True)
class Tumours:
    combinations: Combinations
    tumours: list[Tumour]
    """One for each combination."""
    warnings: list[str]


def read_tumours(
    db: Database, relation: str, named: TumourColumns, labels: ValueLabels, *, behaviour: bool, year: bool = False
) -> Tumours:
    """Parse each combination of ICD-O-3 codes. `behaviour` and `year` say whether the rules need those."""
    known = Spellings(db.table(relation).columns)
    if year and _YEAR not in known:
        raise UnusableCodesError("these groups need diagnosis_date or diagnosis_year in patients.columns")
    columns = known.of_each(named.names())
    found = Combinations.of(db, relation, [*columns, known.of(_YEAR)] if year else columns)
    site_rows, has_column = found.codes(0), len(columns) == 3
    dotted = icd_o3.is_dotted(site_rows)
    is_labelled = any(map(icd_o3.topography, labels.get(columns[0], {}).values()))
    warnings = [] if dotted or is_labelled else list(_two_digit_warnings(columns[0], site_rows))
    sites = _read(site_rows, labels.get(columns[0], {}), partial(icd_o3.topography, dotted=dotted))
    types = _read(found.codes(1), labels.get(columns[1], {}), icd_o3.morphology)
    behaviours = _read(found.codes(2), labels.get(columns[2], {}), icd_o3.behaviour) if has_column else {}
    if behaviour and named.behaviour is None and types and all(inside is None for _, inside in types.values()):
        raise UnusableCodesError(
            f"{columns[1]} has no behaviour in its codes, as 8500/3 has. Name the column that holds it under "
            "'behaviour', or write 'behaviour: 3' if all the tumours are malignant"
        )
    usual = int(ALL_MALIGNANT) if named.behaviour == ALL_MALIGNANT else None
    tumours, faults = [], Counter[str]()
    for cells, rows in found.rows.items():
        site, (type_, inside) = sites.get(cells[0]), types.get(cells[1], (None, None))
        beside = behaviours.get(cells[2]) if has_column else None
        given = {inside, beside} - {None} or {usual}
        agreed = given.pop() if len(given) == 1 else None
        tumours.append(Tumour(site, type_, agreed, int(cells[-1]) if year and cells[-1] else None))
        if site is None:
            is_icd10 = icd_o3.is_only_icd10(cells[0] or "")
            faults[f"{columns[0]} has {'an ICD-10 code and ' * is_icd10}no ICD-O-3 topography"] += rows
        if type_ is None:
            faults[f"{columns[1]} has no ICD-O-3 morphology"] += rows
        elif behaviour and agreed is None:
            clash = f"{columns[1]} and {columns[-1]} disagree on the behaviour"
            faults[clash if given else f"{columns[-1]} has no ICD-O-3 behaviour"] += rows
    warnings += [f"{fault} in {count_of(rows, 'row')}, which cannot be classified." for fault, rows in faults.items()]
    return Tumours(found, tumours, warnings)


def _read(codes: Mapping[str, int], labels: Mapping[str, str], parse: Callable[[str], T | None]) -> dict[str | None, T]:
    """Parse each code, or its label if the two disagree: an encoded column's 1, 2, 3 would pass for C00.1 and so on."""
    by_label = {code: value for code in codes if code in labels and (value := parse(labels[code])) is not None}
    is_encoded = any(parse(code) != value for code, value in by_label.items())
    values = by_label if is_encoded else {code: parse(code) for code in codes}
    return {code: value for code, value in values.items() if value is not None}


def _two_digit_warnings(column: str, rows: Mapping[str, int]) -> Iterator[str]:
    only_categories, may_all_be = icd_o3.as_two_digit_sites(rows)
    advice = "A number is read as three digits, so that 50 is C05.0. If it means C50, write it with its C"
    if only_categories > 0.1 * sum(rows.values()):
        raise UnusableCodesError(
            f"{column} seems to hold two-digit sites: {count_of(only_categories, 'row')} would have a topography "
            f"that does not exist. {advice}"
        )
    if may_all_be:
        yield f"{column} has no number above 80. {advice}."
