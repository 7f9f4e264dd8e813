"""Tables with a `method` hold both observed and relative survival. This is the one choice between them."""

import polars as pl

from registry_surv.tables import Measure, OverTime


def estimate_of(method: str) -> str:
    """The column that holds a method's own estimate."""
    return "observed" if method == "observed" else "relative"


def own_estimate(suffix: str = "") -> pl.Expr:
    """`estimate_of` for each row. A suffix such as '_se' gives what goes with the estimate."""
    return pl.when(pl.col("method") == "observed").then(f"observed{suffix}").otherwise(f"relative{suffix}")


SURVIVAL = Measure("survival", "proportion", own_estimate(), own_estimate("_se"))
SURVIVAL_OVER_TIME = OverTime("survival", own_estimate(), own_estimate("_lower"), own_estimate("_upper"))
