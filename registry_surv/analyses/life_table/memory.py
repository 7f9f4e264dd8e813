"""What a life table holds beyond the batch of strata in hand."""

from registry_surv.analyses.life_table.spec import LifeTable


def kept_sums(spec: LifeTable) -> list[str] | None:
    """The sums that are kept of every stratum, for the tables that need them all at once. None is all."""
    if spec.crude_probabilities or spec.mean_survival or spec.avoidable_deaths:
        return None
    return ["at_risk", "deaths", "squared_deaths", "person_years"] if spec.contrasts or spec.annual_change else []
