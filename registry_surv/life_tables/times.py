"""The times at which patients enter and leave, from which a product-limit estimate has its risk sets."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.arrays import Flags, Floats
from registry_surv.life_tables.sums import RiskAtDeaths
from registry_surv.sql import TOLERANCE

_KEYS = ("row", "step", "tick")


@dataclass(frozen=True)
class TimeSums:
    """The sums of lexis/sql/sums_times.sql by `row` (as in the cells), `step` and `tick`, beside each step's totals.

    There is one step more than the cells have: a sliver past the last break, for the deaths at that very time.
    """

    frame: pl.DataFrame
    totals: dict[str, Floats]
    """The summed weights of those with a record in each step, under the prefix of their columns: '' or 'net_'."""
    starts: Floats
    """When each step starts."""

    def pooled(self, weights: Floats) -> "TimeSums":
        """As `Cells.pooled`."""
        weight = pl.Series(weights.ravel()).gather(self.frame["row"])
        sums = (pl.col(name) * weight ** (2 if "squared" in name else 1) for name in self.frame.drop(_KEYS).columns)
        frame = self.frame.with_columns(*sums, row=pl.col("row") // weights.shape[1]).filter(weight > 0)
        totals = {
            prefix: (total.reshape(*weights.shape, -1) * weights[:, :, None]).sum(axis=1)
            for prefix, total in self.totals.items()
        }
        return TimeSums(frame.group_by(_KEYS).sum(), totals, self.starts)

    def of_rows(self, kept: Flags) -> "TimeSums":
        frame = self.frame.filter(kept[self.frame["row"].to_numpy()])
        frame = frame.with_columns(row=(np.cumsum(kept) - 1)[frame["row"].to_numpy()])
        return TimeSums(frame, {prefix: total[kept] for prefix, total in self.totals.items()}, self.starts)

    def deaths(self, prefix: str) -> RiskAtDeaths:
        """A patient is at risk after their entry, up to and at their exit.

        Survival at a break includes the deaths at that very time, as a curve's does, so they count in the step before.
        """
        total = self.totals[prefix]
        entering, leaving, deaths, squared = (
            pl.col(prefix + name) for name in ("entering", "leaving", "deaths", "squared_deaths")
        )
        absent = leaving.cum_sum() - leaving + entering.cum_sum(reverse=True)
        cell = (pl.col("row") * total.shape[1] + pl.col("step")).alias("cell")
        rows = self.frame.with_columns(cell).sort("cell", "tick").with_columns(absent=absent.over("cell"))
        rows = rows.filter(deaths > 0).select("row", "step", "tick", "absent", deaths=deaths, squared=squared)
        row, step, tick, away, dying, squares = (column.to_numpy() for column in rows)
        on_the_break = (step > 0) & (tick <= np.rint(self.starts[step] / TOLERANCE) + 1)
        counted_in, steps = step - on_the_break, total.shape[1] - 1
        kept = counted_in < steps
        at_risk = np.maximum(total[row, step] - away, dying)
        cells = row * steps + counted_in
        return RiskAtDeaths(at_risk[kept], dying[kept], squares[kept], cells[kept], (len(total), steps))
