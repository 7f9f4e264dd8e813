"""The memory of a fit by partial likelihood. Strata of `by` are fitted one at a time, so the largest decides."""

from math import prod

from registry_surv.analyses._shared.regression.spec import Model
from registry_surv.cohort.memory import Sizes
from registry_surv.stats.regression.design import MOST_COLUMNS, width_of
from registry_surv.stats.regression.terms import TIME

_EACH_ROW, _EACH_LATE_ENTRY, _EACH_DEATH_TIME = 100, 80, 100
_EACH_VALUE, _EACH_VALUE_AT_A_DEATH_TIME, _EACH_SCORE = 9, 22, 38


def coefficients_of(spec: Model, sizes: Sizes) -> int:
    """A function of time multiplies the columns of its term."""
    widths = (
        width_of(term, sizes.levels)
        * prod(each.df or len(each.points) or 1 for each in term.factors if each.column == TIME)
        for term in spec.parsed_terms
    )
    return min(sum(widths), MOST_COLUMNS)


def fit_bytes(spec: Model, sizes: Sizes, baselines: float = 1, *, scores: bool = False) -> float:
    """`baselines` counts the baseline hazards. With `scores`, each row's part of the gradient is held too."""
    columns = 1 + coefficients_of(spec, sizes)
    each_row = _EACH_ROW + _EACH_LATE_ENTRY * sizes.late + columns * (_EACH_VALUE + _EACH_SCORE * scores)
    each_time = _EACH_DEATH_TIME + columns * (_EACH_VALUE_AT_A_DEATH_TIME + _EACH_SCORE * scores)
    return float(sizes.largest * each_row + sizes.death_times(baselines).max() * each_time)
