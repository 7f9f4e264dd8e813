"""Which of last year's calendar periods each of this year's follows on from."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


def _years(label: object) -> range:
    """Those of 2013, '2009-2013' or '2009+'. A label such as 'recent' has none."""
    years = [int(year) for year in re.findall(r"(?<!\d)[12]\d{3}(?!\d)", str(label))]
    return range(years[0], years[-1] + 1) if years else range(0)


def _closeness(old: range, new: range) -> float:
    """Above 0 for periods that share most of their years, and for single years that follow each other."""
    if len(old) == len(new) == 1:
        return float(new[0] - old[0] == 1)
    shared, longer = len(set(old) & set(new)), max(len(old), len(new))
    return shared / longer if shared and 2 * shared >= longer else 0


def growth(old: object, new: object) -> float:
    """How many times as long a period has become, as the short window of a series does each year."""
    was, now = len(_years(old)), len(_years(new))
    return now / was if was and now else 1.0


@dataclass(frozen=True)
class Periods:
    earlier: dict[Any, Any]
    """For each new period, the old one to compare it with. One that has none is left out."""
    expected: set[Any]
    """The periods that came or went only because the series moved on."""

    @classmethod
    def match(cls, old_labels: Iterable[Any], new_labels: Iterable[Any]) -> "Periods":
        old = {label: _years(label) for label in old_labels}
        new = {label: _years(label) for label in new_labels}
        earlier = {label: label for label in new if label in old}
        for label in (label for label in new if label not in old):
            # Of two that are as close, the earlier is the one that moved here.
            closest = max(sorted(old, key=str), key=lambda other: _closeness(old[other], new[label]), default=None)
            if closest is not None and _closeness(old[closest], new[label]):
                earlier[label] = closest
        covered = {year for years in new.values() for year in years}
        first = min(covered, default=0)
        came = {label for label, years in new.items() if years and label not in earlier}
        went = {label for label, years in old.items() if years and (years[-1] < first or covered & set(years))}
        return cls(earlier, came | (went - set(earlier.values())))
