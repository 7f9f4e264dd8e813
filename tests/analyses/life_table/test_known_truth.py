"""A small seeded run of benchmarks/coverage.py. Its bounds are three Monte Carlo errors wide."""

import pytest

from benchmarks.coverage import simulate

REPLICATES = 400


def test_net_estimates_are_unbiased_and_their_limits_cover_where_ederer2_is_biased():
    results = {row["estimate"]: row for row in simulate(REPLICATES, size=500, breaks="0 to 5 by 1/4").to_dicts()}
    for name in ("net", "standardised", "brenner", "period", "death_cancer", "death_other"):
        assert abs(results[name]["bias"]) < 3 * results[name]["bias_se"], name
        assert results[name]["coverage"] == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / REPLICATES) ** 0.5), name
    assert results["ederer2"]["bias"] > 3 * results["ederer2"]["bias_se"]
