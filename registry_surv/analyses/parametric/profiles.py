"""The profiles that a parametric model predicts for, and its predictions beside what was seen of such patients."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.fit import NamedFrames, named_profiles
from registry_surv.analyses.parametric.fit import Regression, Sample
from registry_surv.analyses.parametric.predict import Predictor
from registry_surv.analyses.parametric.spec import Parametric
from registry_surv.arrays import Floats
from registry_surv.codes import code_label
from registry_surv.estimates.notes import first_note
from registry_surv.stats.product_limit import kaplan_meier
from registry_surv.stats.regression.design import Design, matches_profile
from registry_surv.stats.regression.optimise import Fit

MOST_DEFAULT_PROFILES = 24
_CURVE_POINTS = 101
_UNCURED_LEFT = 0.1  # with more of the uncured alive at the last time seen, the cure fraction is mostly extrapolation


@dataclass
class Profiles:
    """The profiles of one stratum. `values` has each one's covariates, by its name."""

    spec: Parametric
    sample: Sample
    design: Design
    values: dict[str, pl.DataFrame]
    warn: Callable[[str], None]

    @cached_property
    def samples(self) -> dict[str, Sample]:
        """The patients who have each profile's levels."""
        patterns, rows = self.sample.patterns, self.sample.rows
        like = {name: matches_profile(self.design, profile, patterns) for name, profile in self.values.items()}
        return {name: Sample(patterns, rows.filter(same[rows["pattern"].to_numpy()])) for name, same in like.items()}

    @cached_property
    def times(self) -> Floats:
        # Closer together early, where a curve bends most.
        first = float(self.spec.conditional_on or 0)
        return np.asarray(first + (self.sample.last_seen.max() - first) * np.linspace(0, 1, _CURVE_POINTS) ** 1.5)

    def predictor(self, model: Regression, fit: Fit) -> Predictor:
        spec = self.spec
        return Predictor.of(model, fit, self.values, spec.level, spec.limits, float(spec.conditional_on or 0))

    def predictions(self, model: Regression, fit: Fit) -> NamedFrames:
        if not self.values:
            return
        predictor = self.predictor(model, fit)
        fitted = self._curve(predictor, self.times)
        yield "parameters", self._with_sizes(_explained(predictor.parameters(), {}))
        yield "curve", fitted
        never = {"quantile_not_reached": pl.col("t").is_null()}
        yield "quantiles", self._with_sizes(_explained(predictor.quantiles(self.spec.quantiles), never))
        if self.spec.times:
            yield "summary", self._curve(predictor, np.sort(np.array(self.spec.times, dtype=float)))
        if model.distribution.plateau:
            nobody = {"no_cure_fraction": pl.col("cure").is_null()}
            yield "cure", self._with_sizes(_explained(predictor.cure(), nobody))
        if self.spec.cure and (fitted.filter(t=self.times[-1])["uncured_survival"] > _UNCURED_LEFT).any():
            self.warn(
                f"in the {model.distribution.name} model over {_UNCURED_LEFT:.0%} of the uncured outlive the "
                "follow-up, so the cure fraction rests on extrapolation."
            )

    def _curve(self, predictor: Predictor, times: Floats) -> pl.DataFrame:
        """Predictions, beside what was seen of the patients who have the profile's levels."""
        spec, seen = self.spec, []
        comparable = not (spec.net or spec.lower) and len(spec.categorical_columns()) == len(spec.term_columns())
        for sample in self.samples.values():
            entry, weight, last = sample.rows["entry"].to_numpy(), sample.rows["weight"].to_numpy(), sample.last_seen
            observed, at_risk = np.full(len(times), np.nan), np.zeros(len(times))
            if len(last):
                steps = kaplan_meier(last, sample.rows["upper"].is_finite(), entry=entry, weight=weight)
                t, padded = steps["t"].to_numpy(), np.append(steps["at_risk"].to_numpy(), 0)
                at_risk = padded[np.searchsorted(t, np.maximum(times, self.times[0] + 1e-9))]
                if comparable:
                    observed = steps["observed"].to_numpy()[np.searchsorted(t, times, side="right") - 1]
            beyond = times > last.max(initial=0) * (1 + 1e-12)
            columns = {"observed": np.where(beyond, np.nan, observed), "at_risk": at_risk, "extrapolated": beyond}
            seen.append(pl.DataFrame(columns, nan_to_null=True))
        frame = predictor.survival(times).hstack(pl.concat(seen))
        return self._with_sizes(_explained(frame, {"no_hazard_at_zero": pl.col("t") == 0}))

    def _with_sizes(self, frame: pl.DataFrame) -> pl.DataFrame:
        sizes = [(name, sample.patients, sample.events) for name, sample in self.samples.items()]
        counts = pl.DataFrame(sizes, ["profile", "patients", "events"], orient="row")
        return counts.join(frame, on="profile", maintain_order="right")


def _explained(frame: pl.DataFrame, reasons: dict[str, pl.Expr]) -> pl.DataFrame:
    """The frame with a note for every null prediction."""
    lacking = pl.any_horizontal(pl.selectors.float().exclude("observed").is_null())
    return frame.with_columns(note=pl.when(lacking).then(first_note(reasons | {"not_computable": pl.lit(True)})))


def profiles_of(
    spec: Parametric, design: Design, covariates: pl.DataFrame, weight: pl.Series, warn: Callable[[str], None]
) -> dict[str, pl.DataFrame]:
    """The named profiles, or else each combination of levels that occurs, with every number at its mean."""
    if spec.profiles:
        return named_profiles(design, spec.profiles, warn)
    categorical = spec.categorical_columns()
    combinations = covariates.select(categorical).unique().sort(categorical).to_dicts() if categorical else [{}]
    if len(combinations) > MOST_DEFAULT_PROFILES:
        warn(f"predictions are for the first of {len(combinations):,} combinations of levels. Choose with `profiles`.")
        combinations = combinations[:1]
    numeric = [name for name in spec.term_columns() if name not in categorical]
    means = {name: float(np.average(covariates[name].cast(pl.Float64), weights=weight)) for name in numeric}
    shown = [f"{name}={mean:.6g}" for name, mean in means.items()]
    return {
        ", ".join([*(f"{name}={code_label(level)}" for name, level in levels.items()), *shown])
        or "all": design.profile(levels | means)
        for levels in combinations
    }
