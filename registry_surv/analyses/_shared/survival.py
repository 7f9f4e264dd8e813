"""Tables with a `method` hold both observed and relative survival. This is the one choice between them."""

import polars as pl

from registry_surv.analyses._shared.names import METHOD_NAMES
from registry_surv.estimates.tables import Measure, OverTime, Position
from registry_surv.report.view import AnalysisView


def estimate_of(method: str) -> str:
    """The column that holds a method's own estimate."""
    return "observed" if method == "observed" else "relative"


def own_estimate(suffix: str = "") -> pl.Expr:
    """`estimate_of` for each row. A suffix such as '_se' gives what goes with the estimate."""
    return pl.when(pl.col("method") == "observed").then(f"observed{suffix}").otherwise(f"relative{suffix}")


def measure_words(view: AnalysisView, position: Position) -> str:
    """Such as 'net survival (Pohar Perme)', for the terminal."""
    if (method := position["method"]) == "observed":
        name = "cause-specific survival" if view.settings.get("event") == "cancer_death" else "observed survival"
    else:
        name = f"{'net' if method == 'pohar_perme' else 'relative'} survival ({METHOD_NAMES[method]})"
    return f"conditional {name}" if view.given else name


SURVIVAL = Measure("survival", "proportion", own_estimate(), own_estimate("_se"))
SURVIVAL_OVER_TIME = OverTime(measure_words, own_estimate(), own_estimate("_lower"), own_estimate("_upper"))
