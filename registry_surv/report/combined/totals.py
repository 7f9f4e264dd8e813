"""Which totals are over other patients than another registry's, since a registry lacks a part of them."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import polars as pl
from pydantic import ValidationError
from scipy.special import bdtr

from registry_surv.estimates.schema import MISSING
from registry_surv.report.combined.folders import PublishedFolder
from registry_surv.report.combined.matching import MatchedColumn, first
from registry_surv.report.definitions.model import ByValue
from registry_surv.spec.report import Rules

_REAL_SHARE, _BY_CHANCE = 0.02, 0.001


@dataclass(frozen=True)
class _Total:
    """One registry's total in one stratum. `parts` has the published patients of its values, which do not overlap."""

    patients: float
    parts: dict[str, float]
    uncounted: set[str]
    """The values that it has, though their counts are withheld."""
    values: Mapping[str, ByValue]
    rounding: int


def lacking_parts(
    counts: pl.DataFrame, column: MatchedColumn, folders: Mapping[str, PublishedFolder]
) -> Iterator[tuple[int, list[str]]]:
    """The `stratum` of each total or wider label that lacks a real part of another's, with the labels that it lacks.

    `counts` has a row for each `stratum`, with its `registry`, `code` in this column, `patients`, and a
    number `others` that is shared by the strata which differ only in this column.
    """
    values = {name: {code: own[name] for code, own in column.values.items() if name in own} for name in column.splits}
    rounding = {name: _rounding(folders[name]) for name in values}
    wider = {(name, code) for name, own in values.items() for value in own.values() for code in value.within}
    if _is_each_ones_own(column) or not (wider or any(first(own).is_total for own in column.values.values())):
        return
    for strata in counts.drop_nulls("code").partition_by("others"):
        totals: dict[str, dict[int, _Total]] = {}
        for (name,), frame in strata.partition_by("registry", as_dict=True).items():
            own, rows = values[name], frame.to_dicts()
            wide = [row for row in rows if own[row["code"]].is_total or (name, own[row["code"]].code) in wider]
            uncounted = {row["code"] for row in rows if row["patients"] is None}
            for row in wide:
                parts = _parts(own[row["code"]], rows, own)
                patients = max(row["patients"] or 0, sum(parts.values()))
                totals.setdefault(row["code"], {})[row["stratum"]] = _Total(
                    patients, parts, uncounted, own, rounding[name]
                )
        for same in totals.values():
            lacked: dict[int, set[str]] = {}
            for (stratum, total), (_, other) in permutations(same.items(), 2):
                lacked.setdefault(stratum, set()).update(_lacked(total, other))
            for stratum, codes in lacked.items():
                if codes:
                    yield stratum, [label for code, label in column.labels.items() if code in codes]


def _is_each_ones_own(column: MatchedColumn) -> bool:
    """Its places; or a column of no known meaning in which no two registries share a value."""
    split = first(column.splits)
    is_shared = any(len(own) > 1 and code != MISSING and not first(own).is_total for code, own in column.values.items())
    has_meaning = split.topic != "groups" or split.common_name in ("site", "sex", "stage")
    return any(each.is_place for each in column.splits.values()) or not (is_shared or has_meaning)


def _rounding(folder: PublishedFolder) -> int:
    """The patients that a rounded count, or a label that is left out, can hide."""
    with suppress(ValidationError):
        return min(Rules.model_validate(folder.package.rules).min_count, 1000)
    return 0


def _parts(total: ByValue, rows: list[dict[str, Any]], values: Mapping[str, ByValue]) -> dict[str, float]:
    """A wider label keeps only the patients who are under none of its narrower ones."""
    counted = [(values[row["code"]], row) for row in rows if row["patients"] and not values[row["code"]].is_total]
    parts, taken = {}, Counter[str]()
    for value, row in sorted(counted, key=lambda pair: -len(pair[0].within)):
        if (total.is_total or total.code in value.within) and (own := row["patients"] - taken[value.code]) > 0:
            parts[row["code"]] = own
            taken.update(dict.fromkeys(value.within, own))
    return parts


def _lacked(total: _Total, other: _Total) -> list[str]:
    """Each is tested alone, since the rare values that a small registry happens to lack can add up to much."""
    if not total.patients:
        return []
    found = []
    for code in (code for code in other.parts if code not in total.parts and code not in total.uncounted):
        elsewhere = sum(count for own, count in total.parts.items() if not _may_hold(total, own, other, code))
        most, theirs = total.patients - elsewhere + total.rounding, max(other.parts[code] - other.rounding, 0)
        # Were the value as common in both, its patients would fall to each in proportion to its size.
        share = total.patients / (total.patients + other.patients)
        if most + theirs < 2**31 and bdtr(math.floor(most), math.ceil(most + theirs), share) < _BY_CHANCE:
            found.append(code)
    return found if sum(other.parts[code] for code in found) >= _REAL_SHARE * other.patients else []


def _may_hold(total: _Total, own: str, other: _Total, code: str) -> bool:
    """Whether the patients whom the other registry has under `code` could here be under `own`."""
    if own == MISSING or (code == MISSING and own not in other.values):
        return True
    for values in (each.values for each in (total, other) if own in each.values and code in each.values):
        if values[own].code in values[code].within or values[code].code in values[own].within:
            return True
    ours, theirs = total.values[own].spans, other.values[code].spans
    return any(low < end and start < high for low, high in ours for start, end in theirs)
