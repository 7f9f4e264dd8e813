"""What the tables of Poisson and excess-hazard models share."""

from dataclasses import replace

from registry_surv.analyses._shared.declarations import FROM, TO
from registry_surv.analyses._shared.intervals.patterns import has_continuous_terms
from registry_surv.analyses._shared.regression import tables as regression
from registry_surv.estimates.tables import Key, ResultTable

COLUMNS = {
    **regression.COLUMNS,
    "n": "Cells that the model was fitted to; for the esteve likelihood, patient-intervals",
    "df_residual": "Cells less parameters",
    "pearson": "The sum of the squared Pearson residuals; null with robust errors",
    "dispersion": "pearson / df_residual; well above 1 suggests a missing term. "
    "Null if that df is 0, or with robust errors",
    "deviance_p_value": "The p-value of the deviance on df_residual; a rough guide when cells have few deaths. "
    "Null as dispersion is",
    "pattern": "The cell's covariates",
    "interval": "The number of the interval, from 1",
    "t_start": "The start of the interval",
    "t_end": "Its end",
    "at_risk": "Patients with follow-up in the cell",
    "deaths": "Events in it",
    "person_years": "Person-time in it; for poisson_grouped, the actuarial approximation",
    "expected_deaths": "Deaths expected from the population's rates",
    "fitted_deaths": "Events that the model predicts, the expected deaths included",
    "pearson_residual": "(deaths - fitted_deaths) over its standard deviation",
    "deviance_residual": "The signed square root of the cell's part of the deviance",
}
RESIDUALS = ResultTable(
    "residuals",
    "Observed and fitted deaths in each cell: one pattern of the covariates in one interval",
    COLUMNS,
    keys=[Key("pattern"), Key("interval", "")],
    labels=[FROM, TO],
    figures={"deviance_residual": "deviance"},
    is_listed=False,
    private=has_continuous_terms,  # a cell is then often one patient
    counts_behind=replace(regression.WHOLE_MODEL, at_risk="at_risk", deaths="deaths", interval_deaths="deaths"),
    adds_up=False,  # it is not shown where counts are protected
)
