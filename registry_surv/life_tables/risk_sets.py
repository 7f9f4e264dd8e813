"""The risk set at each death, for the product-limit form, from the sums at each time of entry and exit."""

import math
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.sql import TOLERANCE

OPENING = "net_opening"


@dataclass(frozen=True)
class RiskAtDeaths:
    """The risk sets: one entry for each stratum and time of death."""

    at_risk: Floats
    """Y, the summed weight of those at risk at that time."""
    deaths: Floats
    """D"""
    squared_deaths: Floats
    """D, with each weight squared."""
    cell: Integers
    """The stratum and step, as a place in an array of `shape`."""
    shape: tuple[int, ...]

    def by_step(self, values: Floats) -> Floats:
        """For each stratum and step, the sum over its times."""
        return np.bincount(self.cell, values, math.prod(self.shape)).astype(float).reshape(self.shape)


@dataclass(frozen=True)
class TimeSums:
    """The sums of lexis/sql/sums_times.sql. There is an entry for each row (as in the cells) and moment, in that order.

    A moment is a time at which anyone enters or leaves. There is one step more than the cells have: a very short one
    past the last break, for the deaths at that very time.
    """

    row: Integers
    moment: Integers
    sums: dict[str, Floats]
    """By entry: `deaths`, `squared_deaths`, and the `fall` in the risk set; and the same with the prefix `net_`."""
    at_start: dict[str, Floats]
    """By prefix, rows by steps: the summed weights of those who are at risk when the step starts.

    Under `OPENING` are Pohar Perme's weights of that moment, which serve the deaths on a break."""
    step: Integers
    """For each moment."""
    is_on_the_break: Flags
    """For each moment, whether it is the very start of a step other than the first."""

    @classmethod
    def of(cls, times: pl.DataFrame, members: pl.DataFrame, by_step: dict[str, Floats], starts: Floats) -> "TimeSums":
        """`times` has the sums by `cell`, `step` and `tick`, and `members` says which `row` each `cell` adds to.

        `by_step` has the cells' sums, and `starts` are the steps' starts.
        """
        times = times.with_columns(moment=pl.col("tick") * len(starts) + pl.col("step"))
        moments = times["moment"].unique().sort().to_numpy()
        cell, moment = times["cell"].to_numpy(), np.searchsorted(moments, times["moment"].to_numpy())
        order = np.argsort(cell.astype(np.int64) * len(moments) + moment)
        cells, rows = (members.sort("row")[name].to_numpy() for name in ("cell", "row"))
        first, end = (np.searchsorted(cell[order], cells, side) for side in ("left", "right"))
        entries = order[np.arange((end - first).sum()) + np.repeat(end - np.cumsum(end - first), end - first)]
        row, (tick, step) = np.repeat(rows, end - first), np.divmod(moments, len(starts))
        sums, at_start, totals = {}, {}, {"": by_step["weighted_at_risk"]}
        if OPENING in by_step:
            at_start[OPENING], totals["net_"] = by_step[OPENING], by_step["net_at_risk"]
        for prefix, total in totals.items():
            entering, leaving = (times[prefix + name].to_numpy() for name in ("entering", "leaving"))
            sums[f"{prefix}fall"] = leaving - entering
            sums |= {prefix + name: times[prefix + name].to_numpy() for name in ("deaths", "squared_deaths")}
            by_cell = np.bincount(cell * len(starts) + step[moment], entering, (cells.max() + 1) * len(starts))
            at_start[prefix] = total.copy()
            np.subtract.at(at_start[prefix], rows, by_cell.reshape(-1, len(starts))[cells])
        is_on_the_break = (step > 0) & (tick <= np.rint(starts[step] / TOLERANCE))
        return cls(cell, moment, sums, at_start, step, is_on_the_break)._regrouped(entries, row)

    def _regrouped(self, entries: Integers, row: Integers) -> "TimeSums":
        """These entries, each in its new row, with those of one row and moment added up."""
        key = row.astype(np.int64) * len(self.step) + self.moment[entries]
        order = np.argsort(key, kind="stable")  # it only has to merge runs that are in order
        entries, key = entries[order], key[order]
        is_new = np.diff(key, prepend=-1) != 0
        place = np.cumsum(is_new) - 1
        sums = {
            name: np.bincount(place, values[entries]).astype(float, copy=False) for name, values in self.sums.items()
        }
        row, moment = np.divmod(key[is_new], max(len(self.step), 1))
        return replace(self, row=row, moment=moment, sums=sums)

    def pooled(self, weights: Floats) -> "TimeSums":
        """With each run of rows weighted and added up, as in `Cells.pooled`."""
        weight = weights.ravel()[self.row]
        sums = {name: values * (weight**2 if "squared" in name else weight) for name, values in self.sums.items()}
        at_start = {
            prefix: (total.reshape(*weights.shape, -1) * weights[:, :, None]).sum(axis=1)
            for prefix, total in self.at_start.items()
        }
        entries = np.flatnonzero(weight > 0)
        return replace(self, sums=sums, at_start=at_start)._regrouped(entries, self.row[entries] // weights.shape[1])

    def of_rows(self, kept: Flags) -> "TimeSums":
        entries = kept[self.row]
        return replace(
            self,
            row=(np.cumsum(kept) - 1)[self.row[entries]],
            moment=self.moment[entries],
            sums={name: values[entries] for name, values in self.sums.items()},
            at_start={prefix: total[kept] for prefix, total in self.at_start.items()},
        )

    def from_step(self, first: int) -> "TimeSums":
        entries = self.step[self.moment] >= first
        return replace(
            self,
            row=self.row[entries],
            moment=self.moment[entries],
            sums={name: values[entries] for name, values in self.sums.items()},
            at_start={prefix: total[:, first:] for prefix, total in self.at_start.items()},
            step=self.step - first,
        )

    def risk_sets(self, prefix: str) -> RiskAtDeaths:
        """A patient is at risk after their entry, up to and at their exit.

        Survival at a break includes the deaths at that very time, as a curve's does, so they count in the step before.
        """
        at_start, step = self.at_start[prefix], self.step[self.moment]
        cell, steps = self.row * at_start.shape[1] + step, at_start.shape[1] - 1
        counted_in = step - self.is_on_the_break[self.moment]
        kept = np.flatnonzero((self.sums[f"{prefix}deaths"] > 0) & (counted_in >= 0) & (counted_in < steps))
        dying, squares = (self.sums[prefix + name][kept] for name in ("deaths", "squared_deaths"))
        at_risk = at_start.ravel()[cell[kept]] - _sums_before(self.sums[f"{prefix}fall"], cell)[kept]
        if prefix:
            at_risk = np.where(counted_in[kept] < step[kept], self.at_start[OPENING].ravel()[cell[kept]], at_risk)
        cells = self.row[kept] * steps + counted_in[kept]
        return RiskAtDeaths(np.maximum(at_risk, dying), dying, squares, cells, (len(at_start), steps))


def _sums_before(values: Floats, group: Integers) -> Floats:
    """For each value, the sum of the earlier ones of its group. The groups are in order."""
    if not len(values):
        return values
    first = np.flatnonzero(np.diff(group, prepend=-1))
    # The running sum goes back to 0 after each group, or one with huge weights would cost the later ones digits.
    before = np.r_[0, values[:-1]]
    before[first[1:]] -= np.add.reduceat(values, first)[:-1]
    running = np.cumsum(before)
    return np.asarray(running - np.repeat(running[first], np.diff(first, append=len(values))))
