"""Kind `parametric`: each distribution fitted in each stratum, with its tests and predictions."""

from registry_surv.analyses._shared.regression.fit import model_tables, stack_strata
from registry_surv.analyses._shared.regression.given_levels import with_levels_as_in_data
from registry_surv.analyses.parametric.sample import model_rows
from registry_surv.analyses.parametric.spec import Parametric
from registry_surv.analyses.parametric.stratum import ParametricStratum
from registry_surv.cohort.selection import Selection
from registry_surv.tables import Table

_TABLES = {
    "parameters": "The distribution's parameters on their own scales, for each profile",
    "summary": "Predictions for each profile at the chosen times",
    "curve": "Predictions for each profile over the whole follow-up",
    "quantiles": "The time by which a share of each profile has had the event",
    "cure": "The share of each profile that never has the event",
    "comparisons": "Tests of the model against simpler ones",
    "groups": "The parameters in a separate fit for each group of `compare`, and their differences from the first",
}
_ESTIMATES = {
    "survival": "Survival; net survival with `net`",
    "hazard": "The hazard; the excess hazard with `net`",
    "uncured_survival": "Survival of those who are not cured",
    "cured_given_alive": "The share cured among those alive",
    "cure": "The cure fraction; null for a Gompertz hazard that does not fall",
    "t": "The time; a quantile is null if it is never reached",
    "uncured_t": "The quantile among those who are not cured",
    "estimate": "A coefficient, on its parameter's link scale; in `parameters` and `groups`, the parameter itself",
}
_SUFFIXES = {"_se": "Standard error", "_lower": "Lower confidence limit", "_upper": "Upper confidence limit"}
_COLUMNS = {
    **_ESTIMATES,
    **{name + suffix: f"{text} of {name}" for name in _ESTIMATES for suffix, text in _SUFFIXES.items()},
    "distribution": "The distribution fitted",
    "parameter": "The parameter of the distribution",
    "other_parameter": "The parameter of the second coefficient",
    "ratio": "exp(estimate): a ratio of times for location, of odds for cure, else of the parameter; null for shape",
    "patients": "Patients, with case weights; for a profile, those who have its levels",
    "log_likelihood_log_time": "The log-likelihood of log time, which PROC LIFEREG and Stata's streg print",
    "probability": "The share that has had the event",
    "extrapolated": "Whether the time is after the last that anyone with the profile's levels was seen",
    "observed": "Kaplan-Meier's estimate, where the profile is a group of patients with exact or right-censored times",
    "at_risk": "Patients with the profile's levels who were still being followed",
    "hypothesis": "The null hypothesis",
    "group": "The value of `compare`",
    "difference": "The estimate less that of the first group",
    "difference_se": "Its standard error",
}


def run(spec: Parametric, selection: Selection) -> dict[str, Table]:
    spec = with_levels_as_in_data(spec, selection)
    rows, covariates = model_rows(spec, selection)
    stacked = stack_strata(
        selection,
        rows["stratum"].to_numpy(),
        lambda _, own, warn: ParametricStratum(spec, rows[own], covariates[own], warn).frames(),
    )
    return model_tables(selection, stacked, _TABLES, _COLUMNS)
