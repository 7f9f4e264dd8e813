"""Study-design calculators. Each returns one frame, with a row for each combination of its listed arguments."""

from registry_surv.planning.conditional import conditional_power
from registry_surv.planning.power import cox_power, logrank_power
from registry_surv.planning.precision import km_precision

__all__ = ["conditional_power", "cox_power", "km_precision", "logrank_power"]
