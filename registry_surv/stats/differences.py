"""Whether several groups' survival differs by more than chance, from their estimates and standard errors.

A group's own error moves with its estimate: one that is high by chance also looks precise. So these are score tests.
Each group is taken as a binomial sample of its effective size, and is judged by the error that it would have at the
common level. Net survival can pass 1, so that is done on the scale of all-cause survival: the estimate times expected
survival. A p-value is the larger of the exact binomial one and the normal one with a continuity correction.
"""

from dataclasses import dataclass

import numpy as np

from registry_surv.arrays import Flags, Floats

_TRUSTED_EVENTS = 10
"""With fewer deaths or survivors than this, a group's own error says less of its size than the others' errors do."""


@dataclass(frozen=True)
class Samples:
    survival: Floats
    size: Floats
    """The number of uncensored, unweighted patients that would be as precise."""
    expected: float
    """Expected survival, or 1 if the estimates are not relative to the population's."""

    @classmethod
    def of(cls, survival: Floats, se: Floats, patients: Floats, expected: float = 1.0) -> "Samples":
        alive = np.clip(survival * expected, 0.5 / patients, 1 - 0.5 / patients)
        binomial, variance = alive * (1 - alive), patients * (se * expected) ** 2
        own, pooled = variance / binomial, float(patients @ variance / (patients @ binomial))
        events = patients / np.maximum(own, pooled) * np.minimum(alive, 1 - alive)
        shrunk = (events * own + _TRUSTED_EVENTS * pooled) / (events + _TRUSTED_EVENTS)
        return cls(survival, patients / np.maximum(own, shrunk), expected)

    @property
    def mean(self) -> float:
        return float(np.average(self.survival, weights=self.size))

    def se_at(self, level: float) -> Floats:
        """The standard errors that the groups would have if their survival were `level`."""
        alive = self._alive(level)
        return np.asarray(np.sqrt(alive * (1 - alive) / self.size) / self.expected)

    def p_values(self, level: float | None = None) -> Floats:
        """Two-sided, of each group against a given level; or against the mean, of which it is itself a part."""
        own = self.size / self.size.sum() if level is None else np.zeros(len(self.size))
        common = self._alive(self.mean if level is None else level)
        return _p_value(self.survival * self.expected, common, self.size, own)

    def differ(self, alpha: float) -> Flags:
        """Those that lie further from the mean than chance would explain. Of two groups, there is one difference.

        One group that truly differs pulls the mean away from all the others, so each must also stand apart.
        """
        apart = self.apart(alpha)
        return apart if len(apart) == 2 else apart & holm(self.p_values(), alpha)

    def apart(self, alpha: float) -> Flags:
        """Those that are set aside, the furthest first, until the rest could be alike."""
        left = np.ones(len(self.size), dtype=bool)
        while (count := int(left.sum())) > 1:
            rest = self.only(left)
            if count == 2:
                return ~left | bool(rest.p_values().max() < alpha)
            beyond = rest.p_values() * count < alpha
            if not beyond.any():
                break
            # Small p-values round to zero, so they cannot say which is the furthest.
            distance = np.abs(rest.survival - rest.mean) * np.sqrt(rest.size / (1 - rest.size / rest.size.sum()))
            left[np.flatnonzero(left)[np.argmax(distance * beyond)]] = False
        return ~left

    def only(self, kept: Flags) -> "Samples":
        return Samples(self.survival[kept], self.size[kept], self.expected)

    def limits(self, level: float, se: Floats, alpha: float) -> tuple[Floats, Floats]:
        """The survival beyond which a group with this `se_at(level)` has a p-value below alpha."""
        common = self._alive(level)
        size, found = common * (1 - common) / (se * self.expected) ** 2, []
        for end in (0.0, 1.0):
            near, far = np.full(len(se), common), np.full(len(se), end)
            for _ in range(30):
                middle = (near + far) / 2
                is_beyond = _p_value(middle, common, size, np.zeros(len(se))) < alpha
                near, far = np.where(is_beyond, near, middle), np.where(is_beyond, middle, far)
            found.append(far / self.expected)
        return found[0], found[1]

    def _alive(self, level: float) -> float:
        least = 0.5 / float(self.size.sum() + 1)
        return min(max(level * self.expected, least), 1 - least)


def _p_value(alive: Floats, common: float, size: Floats, share: Floats) -> Floats:
    """`share` is a group's part in `common`, which it therefore strays from less."""
    from scipy.special import betainc, ndtr

    alive, trials = np.clip(alive, 0, 1), size / (1 - share)
    distance = np.abs(alive - common) - 0.5 / size
    normal = 2 * ndtr(-distance / np.sqrt(common * (1 - common) / trials))
    # The chance of so many survivors or more; or, below the common level, of so many deaths.
    count, chance = np.where(alive > common, alive, 1 - alive) * trials, np.where(alive > common, common, 1 - common)
    return np.asarray(np.minimum(np.maximum(normal, 2 * betainc(count, trials - count + 1, chance)), 1))


def holm(p_values: Floats, alpha: float) -> Flags:
    """The tests that pass Holm's procedure. If nothing differs, the chance that any does is at most alpha."""
    order, passed = np.argsort(p_values), np.zeros(len(p_values), dtype=bool)
    passed[order] = np.logical_and.accumulate(p_values[order] * np.arange(len(order), 0, -1) < alpha)
    return passed
