"""Which formula of methods.py each form of interval survival takes. The results are by step."""

from registry_surv.arrays import Floats
from registry_surv.life_tables import methods
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.survival import Survival


def observed(cells: Cells) -> Survival:
    match cells.form:
        case "actuarial":
            return methods.observed_actuarial(cells.observed)
        case "hazard":
            return methods.observed_by_hazard(cells.observed, cells.width)
        case "product_limit":
            return methods.product_limit(cells.deaths, cells.observed.person_years)


def net(cells: Cells) -> Survival:
    match cells.form:
        case "actuarial":
            return methods.pohar_perme_actuarial(cells.net, cells.width)
        case "hazard":
            return methods.pohar_perme_by_hazard(cells.net, cells.width)
        case "product_limit":
            return methods.pohar_perme_product_limit(cells.net_deaths, cells.net, cells.width)


def expected(cells: Cells, method: str) -> Floats:
    match method, cells.form:
        case "ederer1", _:
            return methods.ederer1(cells.cohort)
        case "hakulinen", "actuarial":
            return methods.hakulinen_actuarial(cells.potential)
        case "hakulinen", _:
            return methods.hakulinen_by_hazard(cells.potential)
        case _, "product_limit":
            return methods.ederer2_by_person_time(cells.observed, cells.width)
    return methods.ederer2(cells.observed)


def own_survival(cells: Cells, method: str) -> Survival:
    """What a method estimates: observed, relative or net survival."""
    if method == "pohar_perme":
        return net(cells)
    return observed(cells) if method == "observed" else observed(cells).over(expected(cells, method))
