"""The sums of a split, as arrays of strata by steps."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from registry_surv.arrays import Floats, Integers
from registry_surv.life_tables.risk_sets import Product, TimeSums

Form = Literal["actuarial", "hazard", "product_limit"]

_COUNTS = (
    "at_risk",
    "at_risk_with_weight",
    "deaths",
    "withdrawn",
    "carried_years",
    "cohort_carried",
    "potential_carried",
)


@dataclass(frozen=True)
class Cells:
    """The sums of lexis/sql/sums_observed.sql and of the methods' SQL, by stratum (rows) and step (columns).

    A step is an interval of the table or, in the product-limit form, a part of one.
    """

    sums: dict[str, Floats]
    edges: Sequence[Fraction]
    """Those of the steps, from the start of follow-up."""
    breaks: Sequence[Fraction]
    """All the breaks of the table, from 0."""
    form: Form
    times: TimeSums | None = None
    """For the product-limit form. Without it, its products are among the sums, and the rows cannot be pooled."""

    def __getitem__(self, name: str) -> Floats:
        return self.sums[name]

    @cached_property
    def start(self) -> Floats:
        return np.array(self.edges[:-1], dtype=float)

    @cached_property
    def end(self) -> Floats:
        return np.array(self.edges[1:], dtype=float)

    @cached_property
    def width(self) -> Floats:
        return np.array(np.diff(np.array(self.edges, dtype=object)), dtype=float)

    @property
    def effective_at_risk(self) -> Floats:
        """n' = n - w/2: the number at risk, with each withdrawal counted for half the step."""
        return self["weighted_at_risk"] - self["weighted_withdrawn"] / 2

    def product(self, prefix: str = "") -> Product:
        """With the case weights, or with Pohar Perme's for the prefix `net_`."""
        return self.times.products()[prefix] if self.times else Product(*(self[prefix + n] for n in Product._fields))

    def finished(self, names: Collection[str] | None = None) -> "Cells":
        """With the named sums alone, or else with all and the products, so that its times need not be kept."""
        products = self.times.products() if self.times and names is None else {}
        sums = {name: np.array(self[name]) for name in (self.sums if names is None else names)}
        sums |= {prefix + name: own for prefix, each in products.items() for name, own in each._asdict().items()}
        return replace(self, sums=sums, times=None)

    @classmethod
    def stacked(cls, parts: Sequence["Cells"]) -> "Cells":
        """The rows of several that are `finished`. One from a shared split may have sums that the others lack."""
        names = (name for name in parts[0].sums if all(name in part.sums for part in parts))
        return replace(parts[0], sums={name: np.vstack([part[name] for part in parts]) for name in names})

    @property
    def mean_at_risk(self) -> Floats:
        """The number at risk, on average over the time so far."""
        return np.asarray(np.cumsum(self["at_risk_with_weight"] * self.width, axis=1) / np.cumsum(self.width))

    def pooled(self, weights: Floats) -> "Cells":
        """Weighted sums over each stratum's bands. `weights` is strata by bands; plain counts are not weighted."""

        def pool(name: str) -> Floats:
            factor = weights ** (0 if name in _COUNTS else 2 if "squared" in name else 1)
            return np.asarray((self[name].reshape(*weights.shape, -1) * factor[:, :, None]).sum(axis=1))

        return replace(
            self, sums={name: pool(name) for name in self.sums}, times=self.times and self.times.pooled(weights)
        )

    def without_last_of(self, size: int) -> "Cells":
        """Without the last of each stratum's `size` rows, which has the patients who are in no band."""
        kept = np.arange(len(self["at_risk"])) % size < size - 1
        sums = {name: values[kept] for name, values in self.sums.items()}
        return replace(self, sums=sums, times=self.times and self.times.of_rows(kept))

    def from_time(self, start: Fraction) -> "Cells":
        """The steps from a break on: the cells of those who are alive then."""
        first = self.edges.index(start)
        sums = {name: values[:, first:] for name, values in self.sums.items()}
        return replace(self, sums=sums, edges=self.edges[first:], times=self.times and self.times.from_step(first))

    @cached_property
    def first_steps(self) -> Integers:
        """The step that each interval starts with."""
        breaks = set(self.breaks)
        return np.flatnonzero([edge in breaks for edge in self.edges[:-1]])

    @property
    def last_steps(self) -> Integers:
        return np.asarray(np.append(self.first_steps[1:], len(self.edges) - 1) - 1)

    @cached_property
    def intervals(self) -> "Cells":
        """The counts and person-time of whole intervals."""
        if len(self.first_steps) == len(self.width):
            return self
        sums = {name: np.add.reduceat(values, self.first_steps, axis=1) for name, values in self.sums.items()}
        for prefix in ("", "weighted_"):
            staying = self[f"{prefix}at_risk"] - self[f"{prefix}deaths"] - self[f"{prefix}withdrawn"]
            sums[f"{prefix}at_risk"] = (
                staying[:, self.last_steps] + sums[f"{prefix}deaths"] + sums[f"{prefix}withdrawn"]
            )
        return Cells(sums, self.breaks[self.breaks.index(self.edges[0]) :], self.breaks, self.form)

    def frame(self, **columns: np.ndarray) -> pl.DataFrame:
        """One row for each stratum and interval, with NaN as null. The columns are by interval, not by step."""
        shape = len(self["at_risk"]), len(self.first_steps)
        keys = {
            "stratum": np.arange(shape[0])[:, None],
            "interval": np.arange(shape[1]) + self.breaks.index(self.edges[0]) + 1,
            "t_start": self.start[self.first_steps],
            "t_end": self.end[self.last_steps],
        }
        flat = {name: np.broadcast_to(values, shape).ravel() for name, values in (keys | columns).items()}
        return pl.DataFrame(flat, nan_to_null=True)
