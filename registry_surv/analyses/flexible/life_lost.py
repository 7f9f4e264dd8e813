"""Loss in life expectancy (Andersson, Dickman, Eloranta, Lambe and Lambert 2013), and what a change would gain."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.analyses.flexible.measures import Predictions, PredictionTimes, ProfilePredictions
from registry_surv.analyses.flexible.mixture import Mixture, PatientCurves
from registry_surv.analyses.flexible.spec import LifeLost
from registry_surv.arrays import Floats
from registry_surv.stats.regression.delta import Predicted, joined

EXTRAPOLATIONS = ("spline", "no_excess", "constant")


def life_lost(settings: LifeLost, times: PredictionTimes, mixture: Mixture, patients: float) -> ProfilePredictions:
    """Means of each patient's own years. `patients` is NaN for a profile, which has no total."""
    horizons, after = np.array(settings.horizon, dtype=float), float(settings.after or times.end)
    rising = mixture.negative_hazards(np.array([2 * mixture.design.last_knot]))[0]
    parts = []
    for given in times.given[times.given < horizons[-1]]:
        ends = horizons[horizons > given]
        panels = mixture.panels(given, [*ends, *np.clip([after, times.end], given, ends[-1])])
        curves, whole = _LifeCurves.of(mixture, given, after, panels.nodes), panels.up_to(ends)
        seen = panels.up_to(np.minimum(ends, times.end))
        for way, alive in curves.alive.items():
            without, with_cancer = alive.constant(whole @ curves.expected), alive.summed(whole)
            lost = without - with_cancer
            measures = {
                "without_cancer": without,
                "with_cancer": with_cancer,
                "life_lost": lost,
                "proportion_lost": lost / without,
                "total_life_lost": lost * patients,
                "life_lost_in_follow_up": alive.constant(seen @ curves.expected) - alive.summed(seen),
                "expected_survival": alive.constant(np.interp(ends, panels.nodes, curves.expected)),
                "negative_hazards": alive.constant(np.full(len(ends), rising)),
            }
            keys = pl.DataFrame({"given": np.full(len(ends), given), "horizon": ends})
            parts.append(Predictions(keys.with_columns(extrapolation=pl.lit(way), after=after), measures))
    return {"life_lost": Predictions.stacked(parts)}


@dataclass(frozen=True)
class _LifeCurves:
    """Mean survival from all causes under each way of extrapolating, and without the cancer."""

    alive: dict[str, Predicted]
    expected: Floats

    @classmethod
    def of(cls, mixture: Mixture, given: float, after: float, nodes: Floats) -> "_LifeCurves":
        grid, origin = mixture.grid(nodes), mixture.grid(given)
        turn, before_turn = mixture.grid(after), mixture.grid(min(given, after))
        split = int(np.searchsorted(nodes, after))
        elapsed, expected = nodes[split:] - max(given, after), np.zeros(len(nodes))
        spline = Predicted(np.zeros(len(nodes)), np.zeros((len(nodes), len(mixture.beta))))
        no_excess = constant = spline[np.arange(split, len(nodes))]
        for rows, weight in mixture.chunks(nodes, given):
            own = PatientCurves(mixture.matrix[rows], grid, origin)
            last = PatientCurves(mixture.matrix[rows], turn, before_turn)
            expected += weight.sum(axis=0)
            spline += own.total(weight * own.survival)
            surviving = weight[:, split:] * last.survival
            no_excess += last.total(surviving)
            surviving *= np.exp(-last.hazard * elapsed)
            constant += last.total(surviving, -surviving * elapsed)
        early = spline[np.arange(split)]
        curves = (spline, joined([early, no_excess]), joined([early, constant]))
        return cls(dict(zip(EXTRAPOLATIONS, curves, strict=True)), expected)


def with_life_gained(changed: Predictions, as_they_are: Predictions, patients: float) -> Predictions:
    gained = changed.measures["with_cancer"] - as_they_are.measures["with_cancer"]
    return Predictions(
        changed.keys, {**changed.measures, "life_gained": gained, "total_life_gained": gained * patients}
    )
