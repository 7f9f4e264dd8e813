"""A profile or a group within one stratum: its patients, their weights, and the mixtures that they make."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.fit import StratumModel
from registry_surv.analyses._shared.regression.given_levels import like_profile
from registry_surv.analyses.flexible.fit import FittedSplines
from registry_surv.analyses.flexible.mixture import Mixture
from registry_surv.analyses.flexible.targets import Target
from registry_surv.arrays import Floats, Integers
from registry_surv.sql import TOLERANCE
from registry_surv.stats.population import Population
from registry_surv.stats.regression.optimise import FitError
from registry_surv.stats.regression.terms import columns_of

_SUMMED = ["#share", "#patients"]


@dataclass(frozen=True)
class Members:
    """`rows` are the stratum's subjects who are averaged, and none for a profile. `given` is one row of covariates."""

    given: pl.DataFrame
    rows: Integers | None
    share: Floats
    weight: Floats
    population: Population | None
    sizes: dict[str, float | None]
    """What the predictions rest on, as the table `profiles` has it."""
    band: Integers | None = None

    @classmethod
    def of(cls, target: Target, model: StratumModel, fitted: FittedSplines, start: float) -> "Members":
        """A FitError says why this stratum has no prediction for the target."""
        subjects, design = model.subjects, fitted.design.covariates
        if lost := [name for name in target.values if name.lower() not in fitted.form.columns]:
            raise FitError(f"the model that was used has no term for {lost[0]}.")
        given = design.profile(target.values)
        alike = like_profile(design, given, model.copies[0])
        level_patients, level_events = subjects.weight[alike].sum(), subjects.weight[alike & subjects.event].sum()
        if target.picked is None:
            sizes = _sizes(level_patients, level_events, level_patients, level_events, None)
            return cls(given, None, np.ones(1), np.ones(1), target.population, sizes)

        # Late entrants are the survivors of earlier cohorts, and would tilt the mix towards good prognoses.
        picked = target.picked[model.rows]
        rows = np.flatnonzero(picked & (subjects.entry <= start + TOLERANCE))
        share, band, smallest = subjects.weight[rows], None, None
        if target.banding and len(rows):
            wanted, band = np.append(target.banding.shares[model.stratum], 0), target.banding.band[model.rows][rows]
            counts = np.bincount(band, share, len(wanted))
            if not (smallest := float(counts[wanted > 0].min(initial=share.sum()))) or not np.isfinite(wanted).all():
                raise FitError("a band of its standard has no patients. Use wider bands, or `sparse: merge`.")
            counted = wanted[band] > 0
            rows, share, band = rows[counted], (share * wanted[band] / counts[band])[counted], band[counted]
        if not len(rows):
            raise FitError("none of its patients is followed from the start.")
        weight, events = subjects.weight[rows], subjects.weight[picked & subjects.event].sum()
        sizes = _sizes(weight.sum(), events, level_patients, level_events, smallest)
        population = target.population and target.population.take(rows + model.rows.start)
        return cls(given, rows, share / share.sum(), weight, population, sizes, band)

    @property
    def total(self) -> float:
        """The number of patients that a total is over. A profile has none."""
        return np.nan if self.rows is None else float(self.weight.sum())

    def covariates(self, fitted: FittedSplines, copy: pl.DataFrame) -> pl.DataFrame:
        """A row for each member, with the values that are given."""
        own = [name for name in columns_of(fitted.form.terms) if name not in self.given.columns]
        if self.rows is None:
            return self.given
        return copy.select("#stratum", *own)[self.rows].join(self.given, how="cross", maintain_order="left")

    def mixture(
        self, fitted: FittedSplines, covariates: pl.DataFrame, beta: Floats, start: float, *, rates: bool
    ) -> Mixture:
        """With `rates`, patients are alike only if their population rates are too."""
        columns = [*covariates, pl.Series("#share", self.share), pl.Series("#patients", self.weight)]
        population = self.population if rates else None
        if population:
            columns += [pl.Series(f"#{name}", getattr(population, name)) for name in ("key", "age", "year")]
        rows = pl.DataFrame(columns).with_row_index("#first")
        alike = [name for name in rows.columns if name not in (*_SUMMED, "#first")]
        patterns = rows.group_by(alike, maintain_order=True).agg(pl.sum(*_SUMMED), pl.first("#first"))
        share, patients = (patterns[name].to_numpy() for name in _SUMMED)
        population = population and population.take(patterns["#first"].to_numpy().astype(np.int64))
        matrix = fitted.design.covariates.matrix(patterns)
        return Mixture(fitted.design, beta, matrix, share, patients, start, population)


def _sizes(
    patients: float, events: float, level_patients: float, level_events: float, smallest_band: float | None
) -> dict[str, float | None]:
    return {
        "patients": float(patients),
        "events": float(events),
        "fewest_patients": float(min(patients, level_patients)),
        "fewest_events": float(min(events, level_events)),
        "smallest_band": smallest_band,
    }
