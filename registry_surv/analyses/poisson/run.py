"""Poisson regression of cause-specific or all-cause mortality."""

from registry_surv.analyses._shared.intervals.fit import fit_intervals
from registry_surv.analyses._shared.intervals.patterns import pool_follow_up
from registry_surv.analyses._shared.regression.data import model_data, with_levels_as_in_data
from registry_surv.analyses._shared.regression.fit import fit_strata, model_tables
from registry_surv.analyses.poisson.spec import Poisson
from registry_surv.analyses.poisson.tables import TABLES
from registry_surv.cohort.selection import Selection
from registry_surv.estimates.tables import Table


def run(spec: Poisson, selection: Selection) -> dict[str, Table]:
    spec = with_levels_as_in_data(spec, selection)
    data = model_data(spec, selection)
    pools = pool_follow_up(spec, selection, data, None)
    frames = fit_strata(selection, data, lambda model: fit_intervals(spec, model, pools, None))
    return model_tables(selection, frames, TABLES)
