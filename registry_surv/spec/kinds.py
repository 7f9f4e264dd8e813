"""The table of analysis kinds. A kind's model, function and report section are imported when it is used."""

from importlib import import_module

from registry_surv.spec.analysis import Analysis

# Each has a model in spec/, a function `run` in run/kinds/ and a section in publish/sections/, all named after it.
KINDS = (
    "life_table",
    "data_quality",
    "rates",
    "curve",
    "rank_test",
    "excess_hazard",
    "poisson",
    "cox",
    "years_lost",
    "parametric",
    "distribution_check",
    "turnbull",
    "mantel_byar",
)


def model_of(kind: str) -> type[Analysis]:
    model: type[Analysis] = getattr(import_module(f"registry_surv.spec.{kind}"), kind.title().replace("_", ""))
    return model
