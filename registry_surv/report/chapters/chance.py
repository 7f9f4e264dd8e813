"""The report's tests of chance: whether strata differ, and whether survival changed. They use published figures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import polars as pl

from registry_surv.language import listed, percent, tr
from registry_surv.report.chapters.survival import OBSERVED, SurvivalResults
from registry_surv.report.chapters.trends import over_periods
from registry_surv.report.rows import CAUTION, STANDARD, at_time
from registry_surv.stats.differences import Samples, holm

Name = TypeVar("Name")
IS_TESTED = (pl.col("se") > 0) & (pl.col("patients") > 0) & pl.col(CAUTION).is_null()


def alpha_of(results: SurvivalResults) -> float:
    return 1 - float(results.view.settings["level"])


def groups_of(rows: pl.DataFrame) -> Samples:
    """For rows that are all tested. Their expected survival is taken to be the same."""
    survival, se, patients = rows.select("estimate", "se", "patients").to_numpy().T
    observed = rows[OBSERVED].fill_null(rows["estimate"]).to_numpy()
    expected = patients @ observed / (patients @ survival) if patients @ survival > 0 else 1
    return Samples.of(survival, se, patients, float(np.clip(expected, 0.01, 1)))


def error_rate(results: SurvivalResults) -> str:
    return tr(
        "Where there is no true difference, a judgement that chance cannot explain one is made at most {rate} of the "
        "time. That allows for the number of groups that are compared.",
        rate=percent(alpha_of(results)),
    )


# Rankings


def ranked_rows(results: SurvivalResults, rows: pl.DataFrame, key: str) -> pl.DataFrame:
    """Those at the time of comparison, without totals and overlapping labels over `key`, or its missing value."""
    view = results.view
    return rows.filter(at_time(results.compare_at), ~view.overlaps_others(key), pl.col(key).is_not_null())


def differing(results: SurvivalResults, rows: pl.DataFrame) -> set[tuple[Any, ...]]:
    """The strata that lie further from the rows' average than chance would explain."""
    if (rows := rows.filter(IS_TESTED)).height < 2:
        return set()
    return set(map(results.stratum_of, rows.filter(groups_of(rows).differ(alpha_of(results))).to_dicts()))


def ranking_sentences(rows: pl.DataFrame, differs: Mapping[str, bool], *, are_all: bool = True) -> Iterator[str]:
    """`differs` has the tested labels that are named. Unless they `are_all`, "these" would take in the untested."""
    beyond, within = ([label for label, own in differs.items() if own == wanted] for wanted in (True, False))
    if not are_all:
        if beyond:
            yield tr("Further from the average than chance would explain: {labels}.", labels=listed(beyond))
        if within:
            yield tr("These do not clearly stand out: {labels}.", labels=listed(within))
    elif not beyond:
        yield tr("These differences could be chance.")
    elif not within:
        yield tr("Each of these differs from the average by more than chance would explain.")
    elif len(beyond) <= max(len(within), 3):
        yield tr("Further from the average than chance would explain: {labels}.", labels=listed(beyond))
        yield tr("The others do not clearly stand out.")
    else:
        yield tr("These do not clearly stand out: {labels}.", labels=listed(within))
        yield tr("The others differ from the average by more than chance would explain.")
    if not are_weighted_alike(rows):
        yield weighting_note()


def are_weighted_alike(rows: pl.DataFrame) -> bool:
    return rows.drop_nulls("estimate")[STANDARD].n_unique() <= 1


def weighting_note() -> str:
    return tr("These figures are not all standardised with the same weights and groups, which may play a part.")


# Changes


@dataclass(frozen=True)
class Change:
    first_period: str
    last_period: str
    first: float
    last: float
    p_value: float
    are_weighted_alike: bool
    is_beyond_chance: bool = False

    @property
    def size(self) -> float:
        return self.last - self.first

    def sentence(self, survival: str) -> str:
        fields = {"survival": survival, "first_period": self.first_period, "last_period": self.last_period}
        fields |= {"first": percent(self.first, 1), "last": percent(self.last, 1)}
        if fields["first"] == fields["last"]:
            return tr("In both {first_period} and {last_period}, {survival} was {last}.", **fields)
        if not self.is_beyond_chance:
            return tr(
                "Between {first_period} and {last_period}, {survival} went from {first} to {last}, which could be "
                "chance.",
                **fields,
            )
        if self.size > 0:
            return tr(
                "Between {first_period} and {last_period}, {survival} rose from {first} to {last}, which is more than "
                "chance would explain.",
                **fields,
            )
        return tr(
            "Between {first_period} and {last_period}, {survival} fell from {first} to {last}, which is more than "
            "chance would explain.",
            **fields,
        )


def changes_of(results: SurvivalResults) -> dict[tuple[Any, ...], Change]:
    """From the first period to the last, by the stratum in the last. None is judged yet.

    The two are taken as independent. Periods that share deaths are correlated positively, so that errs toward chance.
    """
    view, period = results.view, results.period
    order = over_periods(results, results.main)[1]
    if not period or len(order) < 2 or (last := results.reported_period) == order[0]:
        return {}
    rows = results.main.filter(at_time(results.compare_at), IS_TESTED)
    rows = pl.concat(rows.filter(pl.col(period) == value) for value in (order[0], last))
    others, found = [key for key in view.keys if key != period], {}
    first_name, last_name = (view.standalone_label(period, value) for value in (order[0], last))
    for both in rows.partition_by(others) if others else [rows]:
        if both.height == 2:
            p_value, (before, after) = float(groups_of(both).p_values().max()), both["estimate"]
            change = Change(first_name, last_name, before, after, p_value, are_weighted_alike(both))
            found[results.stratum_of(both.row(1, named=True))] = change
    return found


def judged(changes: Mapping[Name, Change], names: Sequence[Name], alpha: float) -> dict[Name, Change]:
    """The named changes together: among twenty cancers, one would otherwise be said to have changed when none had."""
    passed = holm(np.array([changes[name].p_value for name in names]), alpha)
    return {name: replace(changes[name], is_beyond_chance=bool(own)) for name, own in zip(names, passed, strict=True)}
