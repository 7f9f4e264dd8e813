"""How many columns a term will have, known before the patients are fetched."""

from collections.abc import Mapping
from math import prod

from registry_surv.stats.regression.design import MOST_COLUMNS
from registry_surv.stats.regression.terms import INTERVAL, TIME, Factor, Term


def width_of(term: Term, levels: Mapping[str, float]) -> int:
    """That of its patients' part. `levels` has the number of values of each categorical column."""

    def width(factor: Factor) -> int:
        if factor.shape == "categorical":
            return max(int(levels[factor.column]) - 1, 1)
        return factor.df or len(factor.points) or 1

    return min(prod(width(factor) for factor in term.factors if factor.column not in (INTERVAL, TIME)), MOST_COLUMNS)
