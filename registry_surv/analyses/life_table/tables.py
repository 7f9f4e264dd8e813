"""The comments on a life table's result tables."""

TABLES = {
    "life_table": "One row for each stratum, method and interval",
    "medians": "One row for each stratum and method: the times at which survival falls to one half",
    "poisson_input": "One row for each stratum and interval with anyone at risk: the input of excess-hazard models",
    "crude_probabilities": "One row for each stratum and interval: the probabilities of having died, by cause",
    "standardised": "One row for each stratum, method and interval: standardised survival",
    "standard_groups": "One row for each stratum, group that is standardised over, and interval: its weight and size",
    "contrasts": "One row for each stratum, method and time: its survival less that of the reference stratum",
}


def _with_errors(name: str, text: str) -> dict[str, str]:
    return {
        name: text,
        f"{name}_se": f"The standard error of {name}",
        f"{name}_lower": f"The lower confidence limit of {name}",
        f"{name}_upper": f"The upper confidence limit of {name}",
    }


COLUMNS = {
    "method": "ederer1, ederer2, hakulinen or pohar_perme; observed when population rates are not used",
    "interval": "The interval's number, from 1",
    "t_start": "The interval's start, in years since diagnosis; it is in the interval",
    "t_end": "The interval's end, in years since diagnosis; it is not in the interval",
    "patients": "Patients who contribute to the stratum, or to the group",
    "at_risk": "Patients with a record in the interval",
    "deaths": "Events in the interval",
    "withdrawn": "Patients censored in the interval",
    "weighted_deaths": "The summed weights of the events in the interval",
    "effective_at_risk": "Those at risk less half of those withdrawn; weighted if the analysis has weights",
    "person_years": "Time at risk in the interval; weighted if the analysis has weights",
    "log_person_years": "The natural logarithm of person_years: the offset of a Poisson model",
    "expected_deaths": "Deaths expected from the population's rates and the time at risk",
    "grouped_expected_deaths": "effective_at_risk times (1 - interval_expected), for the grouped Poisson likelihood",
    "grouped_person_years": "(effective_at_risk - deaths / 2) times the width, for the grouped Poisson likelihood",
    "interval_expected": "Expected survival through the interval",
    "expected": "Expected survival to t_end",
    **_with_errors("interval_observed", "Observed survival through the interval"),
    **_with_errors("interval_relative", "Relative survival through the interval; net survival for pohar_perme"),
    **_with_errors("observed", "Observed survival to t_end; cause-specific if the event is cancer_death"),
    **_with_errors("relative", "Relative survival to t_end; net survival for pohar_perme. It may exceed 1"),
    **_with_errors("hazard", "The observed hazard in the interval, per year"),
    **_with_errors("density", "The fall in observed survival across the interval, per year"),
    **_with_errors("median_observed", "When observed survival reaches one half; null if it does not"),
    **_with_errors("median_relative", "When relative or net survival reaches one half; null if it does not"),
    **_with_errors("death_cancer", "The crude probability of having died of the cancer by t_end"),
    **_with_errors("death_other", "The crude probability of having died of another cause by t_end"),
    **_with_errors("difference", "estimate less reference_estimate"),
    "death_other_se_cronin_feuer": "The error of death_other with expected survival taken as known; it is too small",
    "alive": "The probability of being alive at t_end",
    "note": "Why a figure is null or is to be read with care",
    "standard_group": "The label of the group that is standardised over",
    "weight": "The group's share of the standard",
    "compare": "The column whose values are compared",
    "reference": "The value of that column in the reference stratum",
    "standardised": "Whether the estimates are standardised",
    "estimate": "The stratum's relative or net survival; observed survival for the method observed",
    "reference_estimate": "The same figure in the reference stratum",
    "z": "difference over its standard error",
    "p_value": "The two-sided p-value of no difference",
}
