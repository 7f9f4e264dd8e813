"""A small seeded run of benchmarks/coverage.py. Its bounds are three Monte Carlo errors wide."""

import pytest

from benchmarks import annual_coverage
from benchmarks.coverage import simulate

REPLICATES = 400


def test_net_estimates_are_unbiased_and_their_limits_cover_where_ederer2_is_biased():
    results = {row["estimate"]: row for row in simulate(REPLICATES, size=500, breaks="0 to 5 by 1/4").to_dicts()}
    for name in ("net", "standardised", "brenner", "period", "death_cancer", "death_other"):
        assert abs(results[name]["bias"]) < 3 * results[name]["bias_se"], name
        assert results[name]["coverage"] == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / REPLICATES) ** 0.5), name
    assert results["ederer2"]["bias"] > 3 * results["ederer2"]["bias_se"]


def test_the_annual_pipeline_publishes_limits_that_cover_and_few_false_trends():
    # A registry gives about 1,000 figures and 190 contrasts. Totals repeat patients, so the bounds are wide.
    estimates, contrasts = annual_coverage.one_registry(20_000, 20_000, ["by month"])
    assert 92 < annual_coverage.coverage(estimates, "data")["cover"].item() < 99
    assert annual_coverage.false_trends(contrasts, "data")["significant"].item() < 10
    five_years = estimates.filter(estimates["stratum_size"] >= 100, time=5, analysis="by_site")
    assert five_years.height > 80 and five_years["unsuppressed"].null_count() == 0
