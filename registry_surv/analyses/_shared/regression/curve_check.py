"""Whether a model's survival is far from Kaplan-Meier's or Pohar Perme's estimate, in all patients or in a level."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.cautions import checked_rows
from registry_surv.arrays import Floats, Integers
from registry_surv.estimates.notes import english, note
from registry_surv.ingest.redaction import quoted
from registry_surv.stats.expected_curve import PopulationSums
from registry_surv.stats.population import Population
from registry_surv.stats.product_limit import observed_curve
from registry_surv.stats.timeline import Timeline

LogSurvival = Callable[[Integers, Floats], Floats]
"""A model's log survival for some rows, each at its own time above 0."""
Group = tuple[str, ...]
"""A column and its level as a message may have it; or empty, for all the patients."""

MOST_GAP = 0.04
_MOST_ERRORS = 3.3
_FEWEST_AT_RISK = 30
_TIMES = 30
_MOST_RISE = 2


@dataclass(frozen=True, order=True)
class Gap:
    """How far a model's survival is from the estimate, at most."""

    size: float
    estimator: str
    group: Group

    @property
    def note(self) -> str:
        fields = {"points": round(100 * float(self.size)), "estimator": self.estimator}
        if not self.group:
            return note("misfit", **fields)
        return note("level_misfit", **fields, column=self.group[0], level=self.group[1])

    def __str__(self) -> str:
        return english(self.note)


@dataclass(frozen=True)
class _GroupEstimate:
    """A group's estimate at each of `times` but the first, from which it starts, and just `before` each."""

    group: Group
    rows: Integers
    times: Floats
    survival: Floats
    before: Floats
    se: Floats

    def distance(self, fitted: Floats) -> Floats:
        """Rounded times make tall steps, and a curve that passes through a step fits it."""
        return np.asarray(np.abs(fitted - fitted.clip(self.survival, np.maximum(self.survival, self.before))))


class CurveCheck:
    """Non-parametric estimates to compare a model with. `rows` has entry, exit, event, weight and `subject`."""

    def __init__(self, rows: pl.DataFrame, levels: pl.DataFrame, population: Population | None) -> None:
        self.entry, self.exit, self.event, self.weight = (
            rows[name].to_numpy() for name in ("entry", "exit", "event", "weight")
        )
        self.population = population and population.take(rows["subject"].to_numpy())
        chosen = checked_rows(rows.height)
        groups: list[tuple[Group, Integers]] = [((), chosen)]
        for column in (each.gather(chosen) for each in levels):
            for level in column.unique().sort():
                groups.append(((column.name, quoted(column.name, level)), chosen[(column == level).to_numpy()]))
        self.seen = [seen for group, own in groups for seen in self._estimate(group, own)]
        self._estimator = "Pohar Perme" if population else "Kaplan-Meier"

    def gap(self, log_survival: LogSurvival, design_effect: float, of_all: float = MOST_GAP) -> Gap | None:
        """The widest gap that is both large and beyond chance. `of_all` is large for all the patients together."""
        gaps = []
        for seen in self.seen:
            with np.errstate(all="ignore"):
                fitted, variance = self._fitted(seen, log_survival)
                # The estimate's own error is too small just when chance has brought too few deaths.
                se = np.fmax(seen.se, np.maximum(fitted, seen.survival) * np.sqrt(variance))
            size = seen.distance(fitted)
            large = size >= (MOST_GAP if seen.group else of_all)
            if (far := large & (size > _MOST_ERRORS * np.sqrt(design_effect) * se)).any():
                gaps.append(Gap(size[far].max(), self._estimator, seen.group))
        return max(gaps, default=None)

    def gap_in(self, group: Group, rows: Integers, log_survival: LogSurvival, until: float) -> Gap | None:
        """The widest gap among these rows up to a time, whether or not chance explains it."""
        for seen in self._estimate(group, rows):
            with np.errstate(all="ignore"):
                size = seen.distance(self._fitted(seen, log_survival)[0])
            return Gap(np.nanmax(size[seen.times[1:] <= until], initial=0), self._estimator, group)
        return None

    def _estimate(self, group: Group, rows: Integers) -> Iterator[_GroupEstimate]:
        """A group's estimate over the first stretch of time in which enough are at risk, if there is one."""
        timeline = Timeline.of(np.zeros(len(rows)), self.entry[rows], self.exit[rows])
        enough = timeline.remaining(np.ones(len(rows))) >= _FEWEST_AT_RISK
        if not enough.any():
            return
        first = int(enough.argmax())
        start, end = timeline.time[[first, first + int(enough[first:].argmin())]]
        rows = rows[self.exit[rows] > start]
        timeline = Timeline.of(np.zeros(len(rows)), self.entry[rows].clip(start), self.exit[rows], origin=start)
        event, weight = self.event[rows], self.weight[rows]
        if self.population:
            survival, se = PopulationSums(timeline, weight, self.population.take(rows)).net_survival(event)
        else:
            survival, se = observed_curve(timeline, event, weight).select("observed", "observed_se").to_numpy().T
        exits = self.exit[rows][self.exit[rows] <= end]
        times = np.unique(np.quantile(exits, np.linspace(0, 1, _TIMES), method="lower"))
        at = np.searchsorted(timeline.time, times)
        yield _GroupEstimate(group, rows, np.append(start, times), survival[at], survival[at - 1], se[at])

    def _fitted(self, seen: _GroupEstimate, log_survival: LogSurvival) -> tuple[Floats, Floats]:
        """What the model expects the estimate to be, and the variance of its log. A step is over those then at risk.

        The mean over everyone would differ from it even in a true model, when censoring or entry depends on a term.
        """
        rows, steps, variances = seen.rows, [], []
        inverse = np.exp(self._population_hazard(rows, 0.0, seen.times[0]))  # Pohar Perme's weights
        before = log_survival(rows, np.full(len(rows), seen.times[0])) if seen.times[0] else np.zeros(len(rows))
        for start, end in pairwise(seen.times):
            followed = self.exit[rows] > start
            rows, inverse, before = rows[followed], inverse[followed], before[followed]
            after, others = log_survival(rows, np.full(len(rows), end)), self._population_hazard(rows, start, end)
            weight = self.weight[rows] * inverse * (self.entry[rows] <= start)
            # One odd patient whose fitted survival comes back from nearly 0 must not outweigh all the others.
            survives = np.minimum(np.exp(after - before), _MOST_RISE)
            steps.append(survives @ weight / weight.sum())
            variances.append((survives * (np.exp(others) - survives)) @ (weight * inverse) / (survives @ weight) ** 2)
            inverse, before = inverse * np.exp(others), after
        return np.cumprod(steps), np.cumsum(variances)

    def _population_hazard(self, rows: Integers, start: float, end: float) -> Floats:
        """Approximate cumulative population hazard between two times. After a patient's exit, their last rate holds."""
        total, parts = np.zeros(len(rows)), int(end - start) + 1
        if self.population:
            for moment in np.linspace(start, end, 2 * parts + 1)[1::2]:
                total += np.nan_to_num(self.population.rate_at(np.minimum(moment, self.exit[rows]), rows))
        return total * (end - start) / parts
