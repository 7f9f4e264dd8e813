"""The tumour that each combination of ICD-O-3 codes in the patient file stands for."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from registry_surv.errors import count_of
from registry_surv.ingest import icd_o3
from registry_surv.spec.icd_o3 import ALL_MALIGNANT, TumourColumns
from registry_surv.spec.icd_o3_rules import Tumour
from registry_surv.sql import Database
from registry_surv.validate.lookups import Combinations, UnusableCodesError, ValueLabels

T = TypeVar("T")
_YEAR = "diagnosis_year"


@dataclass(frozen=True)
class Tumours:
    combinations: Combinations
    tumours: list[Tumour]
    """One for each combination."""
    warnings: list[str]


def read_tumours(
    db: Database, relation: str, named: TumourColumns, labels: ValueLabels, *, behaviour: bool, year: bool = False
) -> Tumours:
    """`behaviour` and `year` say whether the rules to be applied ask for them."""
    spelt = {name.lower(): name for name in db.table(relation).columns}
    if year and _YEAR not in spelt:
        raise UnusableCodesError("these groups need diagnosis_date or diagnosis_year in patients.columns")
    columns = [spelt[name.lower()] for name in named.names()]
    found = Combinations.of(db, relation, [*columns, spelt[_YEAR]] if year else columns)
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
    """A label outranks its code: an encoded column numbers its sites 1, 2, 3, which would pass for C00.1 and so on."""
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
