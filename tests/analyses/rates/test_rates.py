from math import exp, log, sqrt

import polars as pl
from numpy.testing import assert_allclose

from tests.analyses.cohorts import clinical

Z = 1.959963985


def test_a_rate_is_events_over_person_time_with_an_exact_limit_for_none():
    data = pl.DataFrame({"time": [0.5, 0.75, 2.0, 1.5], "event": [1, 1, 0, 0]})
    rates = clinical("rates", data, breaks="0 to 3 by 1", per=100)["rates"]
    rate, factor = 100 * 2 / 3.25, exp(Z / sqrt(2))
    expected = [(rate, rate / factor, rate * factor), (0, 0, 100 * -log(0.025) / 1.5)]
    assert_allclose(rates.select("rate", "rate_lower", "rate_upper")[:2].rows(), expected)
    assert rates["rate"][2] is None  # an exit on the break, and so no person-time
