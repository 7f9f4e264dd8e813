"""Survival statistics for cancer registries. The names in `__all__` are the public Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from registry_surv.errors import DataError, MachineError, PipelineError, RegistrySurvError

if TYPE_CHECKING:
    from registry_surv.api import (
        check_pipeline,
        compare_runs,
        cox,
        curve,
        data_quality,
        distribution_check,
        excess_hazard,
        life_table,
        mantel_byar,
        parametric,
        poisson,
        query,
        rank_test,
        rates,
        run_pipeline,
        turnbull,
        verify_run,
        years_lost,
    )
    from registry_surv.planning import conditional_power, cox_power, km_precision, logrank_power

__version__ = "0.1.0"

_PLANNING = ("conditional_power", "cox_power", "km_precision", "logrank_power")
__all__ = [
    "DataError",
    "MachineError",
    "PipelineError",
    "RegistrySurvError",
    "check_pipeline",
    "compare_runs",
    "conditional_power",
    "cox",
    "cox_power",
    "curve",
    "data_quality",
    "distribution_check",
    "excess_hazard",
    "km_precision",
    "life_table",
    "logrank_power",
    "mantel_byar",
    "parametric",
    "poisson",
    "query",
    "rank_test",
    "rates",
    "run_pipeline",
    "turnbull",
    "verify_run",
    "years_lost",
]


def __getattr__(name: str) -> Any:
    # The libraries load on first use, so that `registry-surv --help` does not wait for them.
    if name not in __all__:
        raise AttributeError(f"module 'registry_surv' has no attribute '{name}'")
    return getattr(import_module("registry_surv.planning" if name in _PLANNING else "registry_surv.api"), name)


def __dir__() -> list[str]:
    return __all__
