"""Whether survival changed from the first period to the last by more than chance would explain."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import erfc, hypot, sqrt
from typing import TypeVar

import polars as pl

from registry_surv.report.chapters.survival import SurvivalResults
from registry_surv.report.chapters.trends import over_periods
from registry_surv.report.rows import CAUTION, at_time

Name = TypeVar("Name")


@dataclass(frozen=True)
class Change:
    first_period: str
    last_period: str
    first: float
    last: float
    p_value: float
    is_beyond_chance: bool = False

    @property
    def size(self) -> float:
        return self.last - self.first


def changes_of(results: SurvivalResults, frame: pl.DataFrame, cancer_key: str | None) -> dict[str, Change]:
    """By the labels that are no total once the rows are pooled. Only published figures take part.

    The two are taken as independent. Periods that share deaths are correlated positively, so that errs toward chance.
    """
    view, period = results.view, results.period
    order = over_periods(results, results.main)[1]
    if not period or len(order) < 2 or (last := results.reported_period) == order[0]:
        return {}
    frame = view.pooled(frame, [period]).filter(at_time(results.compare_at))
    trusted = (pl.col("se") > 0) & pl.col(CAUTION).is_null()
    found = {}
    for label, rows in view.strata(frame, results.partial_keys(frame, [cancer_key])):
        ends = [
            rows.filter(pl.col(period) == value, trusted).select("estimate", "se").rows() for value in (order[0], last)
        ]
        if all(ends):
            (before, before_se), (after, after_se) = (end[0] for end in ends)
            p_value = erfc(abs(after - before) / hypot(before_se, after_se) / sqrt(2))
            names = (view.standalone_label(period, value) for value in (order[0], last))
            found[label] = Change(next(names), next(names), before, after, p_value)
    return found


def judged(changes: Mapping[Name, Change], level: float) -> dict[Name, Change]:
    """Holm's procedure: among twenty cancers, one would otherwise be said to have changed when none had."""
    passed: set[Name] = set()
    for name in sorted(changes, key=lambda name: changes[name].p_value):
        if changes[name].p_value * (len(changes) - len(passed)) >= 1 - level:
            break
        passed.add(name)
    return {name: replace(change, is_beyond_chance=name in passed) for name, change in changes.items()}
