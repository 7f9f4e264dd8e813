import numpy as np
import polars as pl
from pytest import approx
from scipy import stats

import registry_surv
from tests.analyses.cohorts import EIGHT
from tests.analyses.routes import CLINICAL, run_folder


def test_only_the_true_distribution_plots_as_an_exact_line():
    # Kaplan-Meier's estimate is 1 - i/20 at the ith death, so deaths at those quantiles of a law lie on its line.
    shares = np.arange(1, 20) / 20
    laws = {
        "exponential": stats.expon(scale=2),
        "weibull": stats.weibull_min(2),
        "lognormal": stats.lognorm(0.5),
        "log_logistic": stats.fisk(3),
    }
    frame = pl.concat(
        pl.DataFrame({"time": [*law.ppf(shares), 99], "event": [1] * 19 + [0], "truth": name})
        for name, law in laws.items()
    )
    lines = registry_surv.distribution_check(frame, **CLINICAL, by="truth")["lines"]
    own = lines.filter(pl.col("truth") == pl.col("distribution"))
    assert dict(own.select("truth", "slope").rows()) == approx(
        {"exponential": -0.5, "weibull": 2, "lognormal": 2, "log_logistic": 3}
    )
    assert lines.filter(pl.col("r_squared") > 1 - 1e-9).height == 5  # an exponential is a Weibull too


def test_cure_plots_drop_the_points_at_or_below_the_trial_cure():
    survival = 1 - np.arange(1, 12) / 20
    times = {
        "exponential_cure": -np.log((survival - 0.4) / 0.6),
        "gompertz": -np.log(1 - np.log(survival) / np.log(0.4)),
    }
    for name, t in {**times, "weibull_cure": 2 * times["exponential_cure"]}.items():
        frame = pl.DataFrame({"time": [*t, *[99] * 9], "event": [1] * 11 + [0] * 9})
        lines = registry_surv.distribution_check(frame, **CLINICAL, distribution=name, trial_cure=[0.4, 0.6])["lines"]
        assert lines["points"].to_list() == [11, 7]
        assert (abs(lines["slope"][0]), lines["r_squared"][0]) == approx((1, 1))


def test_the_report_draws_each_check(tmp_path):
    keys = {"distribution": ["weibull", "gompertz"], "trial_cure": [0.1, 0.2], "by": "arm"}
    run = run_folder(tmp_path, "distribution_check", EIGHT, **keys, report={"formats": ["html"]})
    page = (run / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("Arm 2: Gompertz", "Cure fraction 0.2", "log(-log S)"))


def test_a_check_of_conditional_survival_says_that_its_plots_do_not_hold():
    data = pl.DataFrame({"time": [1.0, 2, 3, 4, 5], "event": [1, 1, 1, 1, 0]})
    assert registry_surv.distribution_check(data, **CLINICAL)["warnings"].is_empty()
    assert (
        "conditional"
        in registry_surv.distribution_check(data, **CLINICAL, conditional_on=1)["warnings"]["message"].item()
    )
