"""Kind `parametric`: each distribution fitted in each stratum, with its tests and predictions."""

from registry_surv.analyses._shared.regression.fit import model_tables, stack_strata
from registry_surv.analyses._shared.regression.given_levels import with_levels_as_in_data
from registry_surv.analyses.parametric.sample import model_rows
from registry_surv.analyses.parametric.spec import Parametric
from registry_surv.analyses.parametric.stratum import ParametricStratum
from registry_surv.analyses.parametric.tables import TABLES
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import population_of
from registry_surv.estimates.tables import Table


def run(spec: Parametric, selection: Selection) -> dict[str, Table]:
    spec = with_levels_as_in_data(spec, selection)
    population = population_of(selection) if spec.net else None
    rows, covariates = model_rows(spec, selection, population)
    stacked = stack_strata(
        selection,
        rows["stratum"].to_numpy(),
        lambda _, own, warn: ParametricStratum(spec, rows[own], covariates[own], warn, population).frames(),
    )
    return model_tables(selection, stacked, TABLES)
