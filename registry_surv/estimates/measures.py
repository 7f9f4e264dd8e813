"""What each measure is. Titles, axes, decimals and the description of the open data all come from here."""

from dataclasses import dataclass
from typing import Literal

from registry_surv.language import tr_later
from registry_surv.spec.thresholds import Scale

Unit = Literal["proportion", "proportion_difference", "years", "count", "rate", "ratio", "p_value", "number"]


@dataclass(frozen=True)
class Measure:
    name: str
    """In a name, `{measure}` stands for the measure that this one is of."""
    unit: Unit
    decimals: int
    """In its unit, so 3 for a proportion that is printed as 61.7%."""
    meaning: str
    start: float | None = None
    """Its value when follow-up starts, if that is known without an estimate."""
    plural: str = ""
    """The title of a table of them, if it is not `name`."""

    @property
    def is_percent(self) -> bool:
        return self.unit in ("proportion", "proportion_difference")

    @property
    def scale(self) -> Scale:
        """Which threshold flags a change between two runs."""
        if self.unit in ("count", "p_value"):
            return self.unit
        return "proportion" if self.is_percent else "relative"


def _survival(name: str, meaning: str) -> Measure:
    return Measure(name, "proportion", 3, meaning, start=1.0)


def _death(name: str, meaning: str) -> Measure:
    return Measure(name, "proportion", 3, meaning, start=0.0)


def _ratio(name: str, plural: str, meaning: str) -> Measure:
    return Measure(name, "ratio", 2, meaning, plural=plural)


def _count(name: str, meaning: str) -> Measure:
    return Measure(name, "count", 1, meaning)  # weights make counts fractional


MEASURES = {
    "net_survival": _survival(
        tr_later("net survival"),
        tr_later(
            "Net survival is the share of patients who would be alive if their cancer were the only cause of death."
        ),
    ),
    "relative_survival": _survival(
        tr_later("relative survival"),
        tr_later(
            "Relative survival is the patients' survival as a share of that of people like them in the "
            "general population."
        ),
    ),
    "observed_survival": _survival(
        tr_later("observed survival"),
        tr_later("Observed survival is the share of patients who are alive, whatever the others died of."),
    ),
    "cause_specific_survival": _survival(
        tr_later("cause-specific survival"),
        tr_later("Cause-specific survival counts only the deaths that were put down to the cancer."),
    ),
    "survival_from_cause": _survival(
        tr_later("survival specific to the named cause"),
        tr_later(
            "This counts only the deaths that were put down to the cause that is named, as if there were no other."
        ),
    ),
    "still_followed": _survival(
        tr_later("share still followed"),
        tr_later(
            "The share still followed is that of patients not lost to follow-up; a death does not count as a loss."
        ),
    ),
    "expected_survival": _survival(
        tr_later("expected survival"), "The survival of people like the patients in the general population."
    ),
    "uncured_survival": _survival(
        tr_later("survival of the uncured"),
        tr_later("Survival of the uncured is that of the patients who, by the model, are not cured."),
    ),
    "crude_death_cancer": _death(
        tr_later("Probability of death from the cancer"),
        tr_later("This is the chance of having died of the cancer, when other causes can come first."),
    ),
    "crude_death_other": _death(
        tr_later("Probability of death from other causes"),
        tr_later("This is the chance of having died of another cause, when the cancer can come first."),
    ),
    "reference_adjusted_survival": _survival(
        tr_later("Reference-adjusted all-cause survival"),
        tr_later(
            "This is the share who would be alive if their risk of dying of other causes were that of a "
            "reference population."
        ),
    ),
    "reference_adjusted_death_cancer": _death(
        tr_later("Reference-adjusted probability of death from the cancer"),
        tr_later(
            "This is the chance of having died of the cancer if the risk of dying of other causes were that of a "
            "reference population."
        ),
    ),
    "reference_adjusted_death_other": _death(
        tr_later("Reference-adjusted probability of death from other causes"),
        tr_later(
            "This is the chance of having died of another cause if the risk of that were the same as in a "
            "reference population."
        ),
    ),
    "sasieni_brentnall_index": _survival(
        tr_later("index of Sasieni and Brentnall"),
        tr_later(
            "This index is the relative survival that the patients would have in a reference population. "
            "It is not net survival."
        ),
    ),
    "cure_fraction": Measure(
        tr_later("Cure fraction"), "proportion", 3, "The share who, by the model, never have the event."
    ),
    "cured_given_alive": Measure(
        tr_later("share cured among those alive"),
        "proportion",
        3,
        "By the model, the share of survivors who are cured.",
    ),
    # Times
    "survival_quantile": Measure(
        tr_later("quantile of {measure}"), "years", 2, "The time at which the curve has fallen by `probability`."
    ),
    "restricted_mean": Measure(
        tr_later("restricted mean of {measure}"), "years", 2, "The area under the curve from `time_start` to `time`."
    ),
    "life_expectancy": Measure(
        tr_later("life expectancy with the cancer"), "years", 1, "The patients' mean years of life, up to `time`."
    ),
    "life_expectancy_without_cancer": Measure(
        tr_later("life expectancy without the cancer"),
        "years",
        1,
        "Their mean years of life, up to `time`, had they no cancer.",
    ),
    "life_lost": Measure(tr_later("Life lost"), "years", 1, "The mean loss in life expectancy."),
    "life_lost_in_follow_up": Measure(
        tr_later("life lost within the follow-up"),
        "years",
        1,
        "The part of the life lost by `time` that falls within the follow-up.",
    ),
    "proportion_of_life_lost": Measure(
        tr_later("share of life lost"), "proportion", 3, "The loss as a share of life expectancy without the cancer."
    ),
    "total_life_lost": Measure(tr_later("life lost in all"), "years", 0, "The years that all the patients lose."),
    "life_gained": Measure(tr_later("life gained"), "years", 1, "The mean years gained with the covariates as set."),
    "total_life_gained": Measure(tr_later("life gained in all"), "years", 0, "The years that all the patients gain."),
    "expected_time": Measure(
        tr_later("Expected time"), "years", 2, "The mean time free of the event, from `time_start` to `time`."
    ),
    "time_lost": Measure(
        tr_later("Time lost"), "years", 2, "The span from `time_start` to `time`, less expected time."
    ),
    "extra_time_lost": Measure(
        tr_later("time lost beyond the first level"), "years", 2, "Time lost, less that of the reference level."
    ),
    # Rates and ratios
    "rate": Measure(tr_later("Rate"), "rate", 4, "Events in the person-years that `detail` gives, in an interval."),
    "hazard": Measure(tr_later("hazard"), "rate", 4, "The modelled events in one person-year."),
    "excess_hazard": Measure(
        tr_later("excess hazard"), "rate", 4, "The modelled deaths in one person-year, beyond the population's."
    ),
    "cumulative_hazard": Measure(tr_later("cumulative hazard"), "number", 3, "The hazard summed up to `time`."),
    "hazard_ratio": _ratio(
        tr_later("Hazard ratio"), tr_later("Hazard ratios"), "The hazard over the reference's, or for one unit more."
    ),
    "excess_hazard_ratio": _ratio(
        tr_later("Excess hazard ratio"),
        tr_later("Excess hazard ratios"),
        "The excess hazard over the reference's, or for one unit more.",
    ),
    "rate_ratio": _ratio(
        tr_later("Rate ratio"), tr_later("Rate ratios"), "The rate over the reference's, or for one unit more."
    ),
    "time_ratio": _ratio(
        tr_later("Time ratio"), tr_later("Time ratios"), "Survival times over the reference's, or for one unit more."
    ),
    "cure_odds_ratio": _ratio(
        tr_later("Cure odds ratio"), tr_later("Cure odds ratios"), "The odds of cure over the reference's."
    ),
    "parameter_ratio": _ratio(
        tr_later("Ratio"), tr_later("Ratios of parameters"), "A distribution's parameter over the reference's."
    ),
    "observed_over_expected": Measure(
        tr_later("Observed / expected"), "ratio", 2, "A group's events over those expected if no group differed."
    ),
    # Comparisons
    "difference": Measure(
        tr_later("difference in {measure}"), "proportion_difference", 3, "A proportion less the reference's."
    ),
    "time_difference": Measure(tr_later("difference in {measure}"), "years", 2, "A time less the reference's."),
    "quantile_difference": Measure(
        tr_later("difference in the quantile of {measure}"), "years", 2, "A quantile less the reference's."
    ),
    "restricted_mean_difference": Measure(
        tr_later("difference in the restricted mean of {measure}"), "years", 2, "A mean less the reference's."
    ),
    "quantile_ratio": Measure(
        tr_later("ratio of the quantile of {measure}"), "ratio", 2, "The figure over the reference's."
    ),
    "restricted_mean_ratio": Measure(
        tr_later("ratio of the restricted mean of {measure}"), "ratio", 2, "The figure over the reference's."
    ),
    "other_difference": Measure(
        tr_later("difference in {measure}"), "number", 4, "A hazard or a parameter less the reference's."
    ),
    "ratio": Measure(tr_later("ratio of {measure}"), "ratio", 2, "A figure over the reference's."),
    "annual_change": Measure(
        tr_later("Average annual change in {measure}"),
        "proportion_difference",
        4,
        "The slope of survival over the periods: 0.01 is one percentage point a year.",
    ),
    # Deaths
    "predicted_deaths": _count(tr_later("Deaths"), "The deaths by `time`, had all been followed for that long."),
    "expected_deaths": _count(tr_later("expected deaths"), "The deaths by `time` without the cancer."),
    "excess_deaths": Measure(tr_later("excess deaths"), "number", 0, "The deaths by `time` beyond those expected."),
    "avoidable_deaths": Measure(
        tr_later("Avoidable deaths"),
        "number",
        1,
        "The deaths postponed beyond `time`; in one year's patients if `detail` says so.",
    ),
    "avoidable_cancer_deaths": Measure(
        tr_later("avoidable deaths from the cancer"), "number", 1, "The fall in deaths from the cancer."
    ),
    "avoidable_other_deaths": Measure(
        tr_later("avoidable deaths from other causes"), "number", 1, "The fall in other deaths; negative if they rise."
    ),
    "share_of_excess_avoidable": Measure(
        tr_later("share of the excess deaths"), "proportion", 3, "Avoidable deaths over excess deaths."
    ),
    # Tests and models
    "chi_square": Measure(tr_later("Chi-square"), "number", 2, "A test's statistic."),
    "trend_chi_square": Measure(tr_later("Chi-square for trend"), "number", 2, "That of a trend over the groups."),
    "degrees_of_freedom": Measure(tr_later("df"), "number", 0, "A test's degrees of freedom."),
    "residual_df": Measure(tr_later("Residual df"), "number", 0, "A model's cells, less its parameters."),
    "z": Measure(tr_later("z against the rest"), "number", 2, "Above 0 if a group has more events than expected."),
    "p_value": Measure(tr_later("P value"), "p_value", 4, "The p-value of a permutation test."),
    "linearity_p_value": Measure(
        tr_later("p for a straight line"), "p_value", 3, "A small one says that the annual change was not steady."
    ),
    "parameter": Measure(tr_later("Parameter"), "number", 4, "The distribution's parameter that `detail` names."),
    "coefficient": Measure(tr_later("Coefficient"), "number", 3, "A coefficient that has no ratio."),
    "exp_coefficient": Measure(
        "exp(coefficient)", "number", 2, "Of an intercept, a spline or an effect that varies with time. It is no ratio."
    ),
    "parameters": Measure(tr_later("Parameters"), "number", 0, "The number of a model's parameters."),
    "log_likelihood": Measure(tr_later("Log-likelihood"), "number", 2, "A model's maximised log-likelihood."),
    "aic": Measure("AIC", "number", 2, "Akaike's information criterion."),
    "deviance": Measure(tr_later("Deviance"), "number", 2, "Twice the log-likelihood's gap to the saturated model's."),
    "pearson_chi_square": Measure(tr_later("Pearson chi-square"), "number", 2, "The summed squared residuals."),
    "intercept": Measure(tr_later("Intercept"), "number", 3, "Of the line through transformed survival."),
    "slope": Measure(tr_later("Slope"), "number", 3, "Of the line through transformed survival."),
    "r_squared": Measure(tr_later("R squared"), "proportion", 4, "How straight the points lie. It is no test."),
    "missing_information": Measure(
        tr_later("missing information"), "proportion", 3, "The share of a coefficient's information that is missing."
    ),
    "monte_carlo_error": Measure(
        tr_later("Monte Carlo error of the coefficient"), "number", 4, "How far it varies from one seed to another."
    ),
    "known_mean": Measure(tr_later("mean of the known values"), "number", 2, "Of a column that is imputed."),
    "imputed_mean": Measure(tr_later("mean of the imputed values"), "number", 2, "Over the completed copies."),
    # Counts
    "known_values": _count(tr_later("Known"), "The patients in whom a column that is imputed is known."),
    "imputed_values": _count(tr_later("Imputed"), "Those in whom it was imputed, as the mean over the copies."),
    "patients": _count(tr_later("Patients"), "The patients who are followed, in a stratum or level."),
    "patients_diagnosed": _count(tr_later("patients diagnosed"), "Those of them who were diagnosed in the period."),
    "deaths": _count(tr_later("Events"), "The deaths, or other events, in a stratum or level."),
    "person_years": Measure(tr_later("Person-years"), "number", 0, "The time at risk."),
}
