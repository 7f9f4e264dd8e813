"""What follows from mean curves: survival, hazards, quantiles, means and cure, and contrasts and avoidable deaths."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from registry_surv.analyses.flexible.mixture import MeanCurve, Mixture
from registry_surv.analyses.flexible.spec import Flexible
from registry_surv.analyses.flexible.tables import AT_A_TIME
from registry_surv.arrays import Floats
from registry_surv.stats.regression.delta import DeltaMethod, Predicted, joined

_CURVE_POINTS = 41
_BEYOND = np.array([1.25, 2, 5])  # a quantile is sought up to these multiples of the follow-up

_CONTRASTED: dict[str, Sequence[str]] = {
    "summary": AT_A_TIME,
    "quantiles": ["t", "uncured_t", "all_cause_t"],
    "means": ["mean", "all_cause_mean"],
    "cure": ["cure"],
    "life_lost": ["with_cancer", "life_lost", "proportion_lost"],
}
_NAMES = {"t": "quantile", "uncured_t": "uncured_quantile", "all_cause_t": "all_cause_quantile"}
_KEYS = {"given": pl.Float64, "t": pl.Float64, "probability": pl.Float64, "extrapolation": pl.String}


@dataclass(frozen=True)
class Predictions:
    """The rows of one result table for one profile, before their standard errors are found."""

    keys: pl.DataFrame
    measures: Mapping[str, Predicted]

    @classmethod
    def stacked(cls, parts: Sequence["Predictions"]) -> "Predictions":
        measures = {name: joined([part.measures[name] for part in parts]) for name in parts[0].measures}
        return cls(pl.concat(part.keys for part in parts), measures)


ProfilePredictions = dict[str, Predictions]
"""By the name of the table."""


@dataclass(frozen=True)
class PredictionTimes:
    """A stratum's times. `end` is the last at which anyone was followed."""

    start: float
    end: float
    summary: Floats
    given: Floats
    """`start`, and then the times to which survival is given."""

    @cached_property
    def curve(self) -> Floats:
        # Closer together early, where a curve bends most.
        return np.asarray(self.start + (self.end - self.start) * np.linspace(0, 1, _CURVE_POINTS) ** 1.5)

    def keys(self, times: Floats, given: float) -> pl.DataFrame:
        rows = pl.DataFrame({"given": np.full(len(times), given), "t": times})
        return rows.with_columns(extrapolated=pl.col("t") > self.end * (1 + 1e-9))


@dataclass(frozen=True)
class CurveMeasures:
    """The measures of a mean curve. `net` is the model's mixture, and `all_cause` adds the population's rates.

    A figure given survival to a later time is that of the mean curve, and so of those who survive.
    """

    spec: Flexible
    times: PredictionTimes
    net: Mixture
    all_cause: Mixture | None

    def tables(self) -> ProfilePredictions:
        spec, times = self.spec, self.times
        tables = {"curve": Predictions(times.keys(times.curve, times.start).drop("given"), self._curve())}
        makers = {"summary": self._summaries, "quantiles": self._quantiles, "means": self._means, "cure": self._cure}
        wanted = {"summary": True, "quantiles": spec.quantiles, "means": spec.mean_to, "cure": spec.cure}
        for name, maker in makers.items():
            if wanted[name] and (parts := list(maker())):
                tables[name] = Predictions.stacked(parts)
        return tables

    @cached_property
    def _grid(self) -> Floats:
        """Every time that is wanted, so that the patients are gone through once."""
        times = self.times
        further = [*times.end * _BEYOND, max(self.net.design.last_knot, times.start)]
        return np.unique([*times.curve, *times.summary, *times.given, *further])

    @cached_property
    def _net(self) -> MeanCurve:
        return self.net.curve(self._grid)

    @cached_property
    def _all(self) -> MeanCurve:
        assert self.all_cause
        return self.all_cause.curve(self._grid)

    def _at(self, times: Floats | float) -> np.typing.NDArray[np.intp]:
        return np.atleast_1d(np.searchsorted(self._grid, times))

    @cached_property
    def _cured(self) -> Predicted:
        return self._net.alive[self._at(max(self.net.design.last_knot, self.times.start))]

    def _curve(self, times: Floats | None = None, given: float | None = None) -> dict[str, Predicted]:
        times = self.times.curve if times is None else times
        at, first, net = self._at(times), self._at(self.times.start if given is None else given), self._net
        measures = {
            "survival": net.alive[at] / net.alive[first],
            "hazard": (net.deaths / net.alive)[at].only(times > 0),
        }
        if self.spec.cure:
            measures["uncured_survival"] = (net.alive[at] - self._cured) / (net.alive[first] - self._cured)
            measures["cured_given_alive"] = self._cured / net.alive[at]
        if self.all_cause:
            both = self._all
            measures["all_cause_survival"] = both.alive[at] / both.alive[first]
            measures["all_cause_hazard"] = (both.deaths / both.alive)[at].only(times > 0)
            measures["expected_survival"] = net.alive.constant(both.expected[at] / both.expected[first])
        return measures

    def _summaries(self) -> Iterator[Predictions]:
        for given in self.times.given:
            first = given == self.times.start
            if len(times := self.times.summary[(self.times.summary > given) | first]):
                measures = self._curve(times, given)
                if self.all_cause:
                    dead = self._cancer_deaths[self._at(times)] - self._cancer_deaths[self._at(given)]
                    measures["death_cancer"] = dead / self._all.alive[self._at(given)]
                    measures["death_other"] = 1 - measures["all_cause_survival"] - measures["death_cancer"]
                measures["negative_hazards"] = self._cured.constant(self.net.negative_hazards(times))
                yield Predictions(self.times.keys(times, given), measures)

    @cached_property
    def _cancer_deaths(self) -> Predicted:
        """The crude probability of cancer death: net deaths, less those that other causes forestall."""
        assert self.all_cause
        ends = [*self.times.summary, *self.times.given[self.times.given < self.times.summary.max()], self.times.start]
        panels = self.all_cause.panels(self.times.start, ends)
        if not len(panels.nodes):
            return 1 - self._net.alive
        forestalled = self.net.curve(panels.nodes).deaths - self.all_cause.curve(panels.nodes).modelled_deaths
        return 1 - self._net.alive - forestalled.summed(panels.up_to(self._grid))

    def _cure(self) -> Iterator[Predictions]:
        keys = pl.DataFrame({"given": self.times.given})
        given = np.minimum(self.times.given, max(self.net.design.last_knot, self.times.start))
        yield Predictions(keys, {"cure": self._cured / self._net.alive[self._at(given)]})

    def _means(self) -> Iterator[Predictions]:
        limits, start = np.array(self.spec.mean_to, dtype=float), self.times.start
        ends = [*limits, *self.times.given[self.times.given < limits[-1]]]
        curves = {"mean": (self.net, self._net)}
        curves |= {"all_cause_mean": (self.all_cause, self._all)} if self.all_cause else {}
        panels = (self.all_cause or self.net).panels(start, ends)
        alive = {name: mixture.curve(panels.nodes).alive for name, (mixture, _) in curves.items()}
        for given in self.times.given:
            if len(times := limits[limits > given]):
                weights = panels.up_to(times) - panels.up_to(given)
                means = {
                    name: alive[name].summed(weights) / curve.alive[self._at(given)]
                    for name, (_, curve) in curves.items()
                }
                yield Predictions(self.times.keys(times, given), means)

    def _quantiles(self) -> Iterator[Predictions]:
        nothing = self._cured.constant(0)
        curves = {"t": (self.net, self._net, nothing)}
        curves |= {"uncured_t": (self.net, self._net, self._cured)} if self.spec.cure else {}
        curves |= {"all_cause_t": (self.all_cause, self._all, nothing)} if self.all_cause else {}
        for given in self.times.given:
            measures = {}
            for name, (mixture, curve, floor) in curves.items():
                top, later = curve.alive[self._at(given)], self._grid >= given
                targets = (top - (top - floor) * share for share in self.spec.quantiles)
                measures[name] = joined(
                    [_time_of(each, mixture.curve, self._grid[later], curve.alive.value[later]) for each in targets]
                )
            yield Predictions(
                pl.DataFrame({"probability": self.spec.quantiles}).insert_column(0, pl.lit(given).alias("given")),
                measures,
            )


def _time_of(target: Predicted, curve: Callable[[Floats], MeanCurve], grid: Floats, alive: Floats) -> Predicted:
    """When a curve first falls to a target: Newton's method, kept between two times of the grid."""
    below = np.flatnonzero(alive < target.value - 1e-12)
    if not len(below) or below[0] == 0:
        return target.only(defined=False)
    ends = slice(below[0] - 1, below[0] + 1)
    low, high = grid[ends]
    time = float(np.interp(-target.value[0], -alive[ends], grid[ends]))
    for _ in range(100):
        here = curve(np.array([time]))
        excess, falling = (here.alive - target), here.deaths.value[0]
        if abs(excess.value[0]) < 1e-11:
            break
        low, high = (time, high) if excess.value[0] > 0 else (low, time)
        step = time + excess.value[0] / falling
        time = step if low < step < high else (low + high) / 2
    return Predicted(np.array([time]), excess.gradient / falling)


def contrast_frames(
    own: Sequence[ProfilePredictions], reference: Sequence[ProfilePredictions], errors: DeltaMethod
) -> Iterator[tuple[str, pl.DataFrame]]:
    """Differences and ratios between two profiles, each given as the predictions of every imputed copy."""

    def contrast(table: str, measure: str) -> pl.DataFrame:
        pairs = [(a[table].measures[measure], b[table].measures[measure]) for a, b in zip(own, reference, strict=True)]
        columns = errors.columns("difference", [a - b for a, b in pairs], "plain")
        columns |= errors.columns("ratio", [(a / b).only((a.value > 0) & (b.value > 0)) for a, b in pairs], "log")
        given = own[0][table].keys.rename({"horizon": "t"}, strict=False)
        keys = (pl.col(key) if key in given else pl.lit(None, kind).alias(key) for key, kind in _KEYS.items())
        rows = given.with_columns(keys).select(pl.lit(_NAMES.get(measure, measure)).alias("measure"), *_KEYS)
        return rows.hstack(pl.DataFrame(columns, nan_to_null=True))

    for table in (table for table in _CONTRASTED if table in own[0]):
        yield from (
            ("contrasts", contrast(table, name)) for name in _CONTRASTED[table] if name in own[0][table].measures
        )
    for name in ("survival", "hazard"):
        yield "contrast_curve", contrast("curve", name).drop("given", "probability", "extrapolation")


def avoidable_deaths(changed: Predictions, as_they_are: Predictions, patients: float, start: float) -> Predictions:
    """The deaths that a change avoids, from the two `summary` tables (Syriopoulou, Rutherford and Lambert 2020)."""
    rows = np.flatnonzero(changed.keys["given"].to_numpy() == start)
    new, old = ({name: each[rows] for name, each in side.measures.items()} for side in (changed, as_they_are))
    deaths, expected = (1 - old["all_cause_survival"]) * patients, (1 - old["expected_survival"]) * patients
    avoidable = (new["all_cause_survival"] - old["all_cause_survival"]) * patients
    measures = {
        "deaths": deaths,
        "expected_deaths": expected,
        "excess_deaths": deaths - expected,
        "avoidable_deaths": avoidable,
        "share_of_excess": (avoidable / (deaths - expected)).only(deaths.value > expected.value),
        "cancer_avoided": (old["death_cancer"] - new["death_cancer"]) * patients,
        "other_avoided": (old["death_other"] - new["death_other"]) * patients,
    }
    return Predictions(changed.keys[rows].drop("given"), measures)
