"""A life table's formulas, one function for each form. sums.py defines their symbols; k is the interval's width."""

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.life_tables.sums import NetSums, ObservedSums, PotentialSums, RiskAtDeaths
from registry_surv.life_tables.survival import Survival


def observed_actuarial(sums: ObservedSums) -> Survival:
    """1 - d/n', with Greenwood's variance term d / (n'(n' - d))."""
    deaths, effective = sums.weighted_deaths, sums.effective_at_risk
    survival = np.where(sums.all_die, 0, 1 - deaths / effective)
    return Survival(survival, sums.squared_deaths / (effective * (effective - deaths)))


def observed_by_hazard(sums: ObservedSums, width: Floats) -> Survival:
    """exp(-kd/y), with variance term k²d / y². It takes the hazard as constant within the interval."""
    hazard = sums.weighted_deaths / sums.person_years
    return Survival(np.exp(-width * hazard), width**2 * sums.squared_deaths / sums.person_years**2)


def product_limit(times: RiskAtDeaths, person_years: Floats) -> Survival:
    """Π(1 - dN/Y) over the interval's times of death (Kaplan and Meier 1958), with Greenwood's Σ dN / (Y(Y - dN))."""
    # The risk set comes from sums of the same weights in another order.
    survivors = np.where(times.deaths > times.at_risk * (1 - 1e-9), 0, times.at_risk - times.deaths)
    survival = np.exp(times.summed(np.log(survivors / times.at_risk)))
    variance = times.summed(times.squared_deaths / (times.at_risk * survivors))
    return Survival(np.where((person_years > 0) | (survival == 0), survival, np.nan), variance)


def ederer2_by_person_time(sums: ObservedSums, width: Floats) -> Floats:
    """exp(-k d*/y): expected survival at the mean rate of the time at risk."""
    return np.exp(-width * sums.expected_deaths / sums.person_years)


def ederer2(sums: ObservedSums) -> Floats:
    """Σp* / n: the mean expected survival of those at risk (Ederer and Heise 1959)."""
    return sums.expected_survivors / sums.weighted_at_risk


def ederer1(cohort: PotentialSums) -> Floats:
    """ΣLp* / ΣL over the whole cohort, were nobody ever to leave it (Ederer, Axtell and Cutler 1961)."""
    return 1 - cohort.whole_deaths / cohort.at_risk


def hakulinen_actuarial(sums: PotentialSums) -> Floats:
    """((√(D²/4 + 4N(F + W/2)) - D/2) / 2N)², with N = ΣL - (W + D)/2 (Hakulinen 1982).

    It is the expected survival of a population that is censored as the patients could have been. Of those whose
    potential follow-up ends in the interval, W are expected to be alive then and D to have died. F of the others are
    expected to survive the interval.
    """
    withdrawn, dead = 2 * sums.unseen, sums.part_deaths
    survivors = sums.at_risk - withdrawn - dead - sums.whole_deaths
    effective = sums.at_risk - (withdrawn + dead) / 2
    root = np.sqrt(dead**2 / 4 + 4 * effective * (survivors + withdrawn / 2))
    return np.asarray(((root - dead / 2) / (2 * effective)) ** 2)


def hakulinen_by_hazard(sums: PotentialSums) -> Floats:
    """1 - ΣL(1 - p*^f) / (ΣL - Σ(1 - f) L p*^f): Hakulinen's expected survival when patients may enter late."""
    return 1 - (sums.whole_deaths + sums.part_deaths) / (sums.at_risk - sums.unseen)


def pohar_perme_actuarial(net: NetSums, width: Floats) -> Survival:
    """(1 - Σvd/N) exp(k Σuλ / Σu), with N = Σv - Σvw/2 and variance term Σv²d / (N - Σvd/2)².

    This is net survival (Pohar Perme, Stare and Estève 2012) as strs computes it. It may exceed 1.
    """
    effective = net.at_risk - net.withdrawn / 2
    alive = np.where(net.all_die, 0, 1 - net.deaths / effective)
    population_hazard = width * net.nominal_expected / net.nominal_years
    return Survival(alive * np.exp(population_hazard), net.squared_deaths / (effective - net.deaths / 2) ** 2)


def pohar_perme_by_hazard(net: NetSums, width: Floats) -> Survival:
    """exp(-k (Σvd - Σuλ) / Σu), with variance term k² Σv²d / (Σu)²: net survival as strs has it under late entry.

    An exit is taken to fall mid-interval, so a wide interval overstates survival where deaths come fast.
    """
    excess_hazard = (net.deaths - net.nominal_expected) / net.nominal_years
    return Survival(np.exp(-width * excess_hazard), width**2 * net.squared_deaths / net.nominal_years**2)


def pohar_perme_product_limit(times: RiskAtDeaths, net: NetSums, width: Floats) -> Survival:
    """Π(1 - Σv dN / Σv at risk) exp(k Σvd* / Σvy), with Greenwood's variance and Σv² dN for its deaths."""
    alive = product_limit(times, net.person_years)
    population_hazard = width * net.expected_deaths / net.person_years
    return Survival(np.where(alive.interval == 0, 0, alive.interval * np.exp(population_hazard)), alive.variance_term)
