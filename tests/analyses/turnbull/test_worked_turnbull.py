"""Every worked example of Turnbull's estimate."""

import polars as pl

from tests.analyses.routes import at, from_python
from tests.worked_examples import worked_example


def test_small_turnbull_example(shared):
    case = worked_example(shared, "interval_censoring", "turnbull-small")
    frame = case.frame("lower", "upper", "frequency")
    tables = from_python(
        "turnbull", frame, patients={}, lower="lower", upper="upper", weight="frequency", limits="plain"
    )
    case.check("support", tables["masses"].select("t_start", "t_end").rows())
    case.check("mass", tables["masses"]["mass"])
    case.check("defined_on", tables["curve"].select("t_start", "t_end").rows())
    case.check("survival", tables["curve"]["observed"])
    case.check("ci_lower", tables["curve"]["observed_lower"].to_list())
    case.check("ci_upper", tables["curve"]["observed_upper"].to_list())


def test_turnbull_on_cosmesis_data(shared):
    case = worked_example(shared, "interval_censoring", "turnbull-cosmesis")
    tables = from_python("turnbull", case.frame(), patients={}, lower="lower", upper="upper")
    masses = tables["masses"].filter(pl.col("mass") > 0)
    case.check("support_with_mass", masses.select("t_start", "t_end").rows())
    case.check("mass", masses["mass"])
    case.check("survival_after", at(tables["curve"].rename({"t_start": "t"}), masses["t_end"])["observed"])
    case.check("loglik", tables["fit"]["log_likelihood"].item())
