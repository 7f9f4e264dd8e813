"""The result tables of `poisson`."""

from registry_surv.analyses._shared.intervals import tables as intervals
from registry_surv.analyses._shared.regression import tables as regression

TABLES = [*regression.described(intervals.COLUMNS, "rate_ratio"), intervals.RESIDUALS]
