"""Estimates by stratum and interval, with their confidence limits."""

from dataclasses import dataclass, replace

import numpy as np

from registry_surv.arrays import Flags, Floats
from registry_surv.stats.limits import (
    Scale,
    TransformOrAuto,
    cube_root_limits,
    estimate_columns,
    lower_without_deaths,
    needs_log_scale,
    net_limits,
    plain_transform,
    survival_limits,
    z_for,
)


@dataclass(frozen=True)
class CellEstimates:
    """A figure for each stratum and interval, with its standard error and limits."""

    value: Floats
    se: Floats
    lower: Floats
    upper: Floats

    def relative_to(self, expected: Floats) -> "CellEstimates":
        """The ratio to expected survival. Where all have died it is 0, though nothing more is expected."""
        parts = (self.value, self.se, self.lower, self.upper)
        return CellEstimates(*(np.where(self.value == 0, 0, part / expected) for part in parts))

    def columns(self, name: str) -> dict[str, Floats]:
        return estimate_columns(name, self.value, self.se, self.lower, self.upper)


@dataclass(frozen=True)
class Limits:
    """The confidence level and scale that an analysis asks for. stats/limits.py has the formulas."""

    level: float
    scale: Scale

    @property
    def transform(self) -> TransformOrAuto:
        """`cube-root` is `auto`, with the scale that merged bands have for every figure."""
        return "auto" if self.scale == "cube-root" else self.scale

    def around(self, value: Floats, se: Floats, *, may_exceed_one: bool = False) -> CellEstimates:
        ceiling, transform = np.inf if may_exceed_one else 1.0, plain_transform(self.transform)
        if self.scale == "cube-root" and not may_exceed_one:
            return self.around_merged(value, se, value, ceiling=ceiling)
        return CellEstimates(value, se, *survival_limits(value, se, self.level, transform, ceiling=ceiling))

    def around_net(self, value: Floats, se: Floats, observed: Floats) -> CellEstimates:
        if self.scale == "cube-root":
            return self.around_merged(value, se, observed)
        return CellEstimates(value, se, *net_limits(value, se, observed, self.level, self.transform))

    def around_merged(self, value: Floats, se: Floats, observed: Floats, *, ceiling: float = np.inf) -> CellEstimates:
        """For a directly standardised figure under `sparse: merge`."""
        if self.transform == "auto":
            lower, upper = cube_root_limits(value, se, observed, self.level)
            return CellEstimates(value, se, lower, np.minimum(upper, ceiling))
        return CellEstimates(value, se, *survival_limits(value, se, self.level, self.transform, ceiling=ceiling))

    def with_room_above(self, net: CellEstimates, held_se: Floats, observed: Floats, thinned: Flags) -> CellEstimates:
        """With the upper limit from `held_se`, and at least symmetric where an old band is `thinned`.

        One survivor there weighs much, so a sample that has none gives both a low estimate and a low error.
        """
        if self.transform != "auto":
            return net
        upper = np.fmax(net.upper, cube_root_limits(net.value, held_se, observed, self.level)[1])
        symmetric = np.where(thinned & (observed < 1), net.value + z_for(self.level) * held_se, 0)
        return replace(net, upper=np.maximum(upper, symmetric))

    def before_any_death(self, relative: CellEstimates, observed: Floats, at_risk: Floats) -> CellEstimates:
        """With the exact binomial lower limit until the first death, when the standard error is 0."""
        if self.transform != "auto":
            return relative
        return replace(
            relative, lower=lower_without_deaths(relative.value, relative.lower, observed, at_risk, self.level)
        )

    def on_log_scale(self, estimate: CellEstimates) -> np.ndarray:
        """Where the limits fall back to the log scale, since the estimate is 1 or more."""
        return needs_log_scale(estimate.value, estimate.se, self.transform)
