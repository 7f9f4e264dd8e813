"""Survival statistics for cancer registries. The names in `__all__` are the public Python interface."""

from importlib import import_module
from typing import Any

from registry_surv.analyses import KINDS as _KINDS

__version__ = "0.2.0"

# The libraries load on first use, so that `registry-surv --help` does not wait for them.
_MODULES = {
    "errors": ("DataError", "MachineError", "PipelineError", "RegistrySurvError"),
    "api.runs": ("check_pipeline", "combine_runs", "compare_runs", "query", "run_pipeline", "verify_run"),
    "planning": ("conditional_power", "cox_power", "km_precision", "logrank_power"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted([*_HOMES, *_KINDS])


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        from registry_surv.api.kinds import function_for

        return function_for(name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
