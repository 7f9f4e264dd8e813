"""The calculators against arithmetic and against trials simulated here, with tests written here."""

import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

from registry_surv.commands.plan import app
from registry_surv.errors import DataError, PipelineError
from registry_surv.planning import conditional_power, cox_power, km_precision, logrank_power

TRIALS = 4000
STUDY = {"accrual_time": 3, "follow_up": 2}


def follow(random, death, loss_hazard=1e-9):
    """Each row of patients in order of exit: the order, the times and who died."""
    censor = np.minimum(2 + 3 * random.random(death.shape), random.exponential(1 / loss_hazard, death.shape))
    order = np.argsort(np.minimum(death, censor), axis=1)
    return order, *(np.take_along_axis(each, order, 1) for each in (np.minimum(death, censor), death <= censor))


def share_significant(order, died, x, exponent=0):
    """The weighted score test of x in each row, which is a rank test when x is 0 or 1."""
    x = np.take_along_axis(x, order, 1)
    at_risk = np.arange(x.shape[1], 0, -1)
    mean, square = (np.cumsum(each[:, ::-1], axis=1)[:, ::-1] / at_risk for each in (x, x**2))
    weight = died * at_risk**exponent
    return np.mean((weight * (x - mean)).sum(axis=1) ** 2 / (weight**2 * (square - mean**2)).sum(axis=1) > 3.841459)


def test_before_anyone_is_censored_both_errors_are_binomial():
    got = km_precision("2:0.7", times=2, patients=84, **STUDY).row(0, named=True)
    assert [got["se_greenwood"], got["se_peto"], got["at_risk"]] == pytest.approx([0.05, 0.05, 58.8])


def test_projected_greenwood_error_is_the_spread_of_simulated_estimates():
    random = np.random.default_rng(1)
    _, exit, died = follow(random, random.exponential(1 / 0.3, (TRIALS, 200)), 0.1)
    estimates = np.prod(1 - (died & (exit <= 4)) / np.arange(200, 0, -1), axis=1)
    got = km_precision("hazard=0.3", times=4, patients=200, loss_hazard=0.1, **STUDY)
    assert got["se_greenwood"].item() == pytest.approx(estimates.std(), rel=0.035)


@pytest.mark.parametrize(("test", "exponent"), [("log_rank", 0), ("tarone_ware", 0.5), ("gehan", 1)])
def test_rank_test_power_agrees_with_simulated_trials(test, exponent):
    random = np.random.default_rng(2)
    second = np.tile(np.arange(250) >= 100, (TRIALS, 1))
    cured_or_exponential = np.where(random.random(second.shape) < 0.3, np.inf, random.exponential(2, second.shape))
    order, _, died = follow(
        random, np.where(second, cured_or_exponential, random.weibull(1.3, second.shape) / 0.4), 0.05
    )
    curves = "hazard=0.4,shape=1.3", "hazard=0.5,cure=0.3"
    got = logrank_power(*curves, patients=250, share1=0.4, loss_hazard=0.05, test=test, **STUDY)
    assert got["power"].item() == pytest.approx(share_significant(order, died, second * 1.0, exponent), abs=0.03)
    assert got["deaths"].item() == pytest.approx(died.sum() / TRIALS, rel=0.005)


def test_cox_power_agrees_with_simulated_trials():
    random = np.random.default_rng(3)
    x = random.normal(0, 2, (TRIALS, 300))
    order, _, died = follow(random, random.exponential(1 / (0.2 * 1.11**x)))
    got = cox_power("hazard=0.2", hazard_ratio=1.11, variance=4, patients=300, **STUDY)
    assert got["power"].item() == pytest.approx(share_significant(order, died, x), abs=0.03)
    assert got["death_probability"].item() == pytest.approx(died.mean(), abs=0.002)


def test_conditional_power_agrees_with_simulated_endings():
    random = np.random.default_rng(4)
    time, status = np.linspace(0.1, 3, 120), np.tile([0, 0, 1, 0, 0, 0, -1, 1, 1, 0], 12)
    second = np.arange(120) % 2
    cure = np.where(second, 0.5, 0.2)
    cured = random.random((TRIALS, 120)) < cure / (cure + (1 - cure) * np.exp(-0.6 * time))
    more = np.where(cured, np.inf, random.exponential(1 / 0.6, cured.shape))
    exit, died = time + (status == 0) * np.minimum(more, 2), (status == 1) | ((status == 0) & (more < 2))
    order = np.argsort(exit, axis=1)
    died = np.take_along_axis(died, order, 1)
    got = conditional_power(
        {"hazard": 0.6, "cure": 0.2},
        {"hazard": 0.6, "cure": 0.5},
        interim=pl.DataFrame({"Years": time, "status": status, "arm": np.array(["old", "new"])[second]}),
        time="years",
        group="arm",
        groups=["old", "new"],
        follow_up=2,
        replicates=TRIALS,
    ).row(0, named=True)
    assert got["power"] == pytest.approx(share_significant(order, died, np.tile(second, (TRIALS, 1))), abs=0.035)
    assert got["deaths"] == pytest.approx(died.sum() / TRIALS, rel=0.005)
    assert got["favours_group2"] == got["power"] > 0.1


def test_conditional_power_of_a_trial_not_yet_begun_is_its_power_and_repeats_with_its_seed():
    design = {"hazard_ratio": 0.6, "accrual_rate": 40, "share1": 0.6, **STUDY}
    first, again = (conditional_power("median=2", replicates=3000, **design) for _ in range(2))
    assert first.equals(again)
    assert first["power"].item() == pytest.approx(logrank_power("median=2", **design)["power"].item(), abs=0.03)


def test_the_sample_size_is_the_smallest_that_reaches_the_power():
    design = {"hazard_ratio": 0.8, **STUDY}
    found = logrank_power("median=2", power=0.9, **design).row(0, named=True)
    assert logrank_power("median=2", patients=int(found["patients"]) - 1, **design)["power"][0] < 0.9 <= found["power"]
    schoenfeld = 4 * (1.959964 + 1.281552) ** 2 / np.log(0.8) ** 2
    assert found["deaths"] == pytest.approx(schoenfeld, rel=0.01)


def test_cox_deaths_follow_the_formula_of_hsieh_and_lavori():
    got = cox_power("median=2", hazard_ratio=2, variance=0.25, r_squared=0.2, power=0.8, **STUDY)
    assert got["deaths"].item() == pytest.approx((1.959964 + 0.841621) ** 2 / (0.25 * np.log(2) ** 2 * 0.8))


@pytest.mark.parametrize(
    "curve", ["median=2", "4:0.25", {4: 0.25}, {"hazard": np.log(2) / 2}, lambda t: 0.5 ** (t / 2)]
)
def test_every_way_to_write_a_curve_gives_the_same_curve(curve):
    assert km_precision(curve, times=np.array([1, 4]), patients=9, **STUDY)["survival"].to_list() == pytest.approx(
        [0.5**0.5, 0.25]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"survival1": "0.6"}, "cannot read '0.6'"),
        ({"survival1": "3:60"}, "between 0 and 1"),
        ({"survival1": "hazrd=1"}, "Did you mean 'hazard'"),
        ({"survival1": "median=2,cure=0.6"}, "between 0.6 and 1"),
        ({"survival1": "median=2,hazard=1"}, "do not describe one curve"),
        ({"survival1": "1:0.8,4:0.5"}, "end at 4, and the study needs it to 5"),
        ({"survival1": "1:0.8,6:0.9"}, "never rise"),
        ({"survival1": lambda t: 1 + t}, "never rises"),
        ({"survival1": "hazard=40"}, "Raise `steps_per_unit`"),
        ({"survival2": "median=3"}, "exactly one of `survival2` and `hazard_ratio`"),
        ({"hazard_ratio": 1}, "No study reaches"),
        ({"patients": 100}, "exactly one of `patients`"),
        ({"power": 80}, "`power`: this must be less than 1"),
        ({"power": 0.04}, "above `alpha`"),
        ({"follow_up": float("nan")}, "`follow_up`: this must be a finite number"),
        ({"loss_hazard": [0, 0, 0]}, "one for each"),
        ({"test": "wilcoxon"}, "log_rank, gehan, tarone_ware"),
        ({"alfa": 0.1}, "Did you mean 'alpha'"),
    ],
)
def test_a_plan_that_makes_no_sense_is_refused(change, message):
    with pytest.raises(PipelineError, match=message):
        logrank_power(**{"survival1": "median=2", "hazard_ratio": 0.7, "power": 0.8, **STUDY, **change})


def test_precision_at_the_end_of_the_study_is_refused():
    with pytest.raises(PipelineError, match="Nobody is followed to 5"):
        km_precision("median=2", times=5, patients=100, **STUDY)


def test_bad_interim_rows_are_counted():
    interim = pl.DataFrame({"time": [1, None, -2], "status": [0, 1, 2], "group": [1, 2, 2]})
    with pytest.raises(DataError, match=r"(?s)'time' .* 2 rows, first row 2.*'status' .* 1 row, first row 3"):
        conditional_power("median=2", hazard_ratio=0.7, interim=interim, follow_up=1)


def test_the_command_prints_a_table_and_names_options_in_errors():
    words = ["km-precision", "--survival", "2:0.7", "--times", "2", "--accrual-time", "3", "--follow-up", "2"]
    heading, row = CliRunner().invoke(app, [*words, "--patients", "84"]).output.splitlines()
    assert heading.split() == ["patients", "t", "survival", "at_risk", "se_greenwood", "se_peto"]
    assert row.split() == ["84", "2", "0.7", "58.8", "0.05", "0.05"]
    with pytest.raises(PipelineError, match="--loss-hazard: this must be greater"):
        CliRunner().invoke(app, [*words, "--patients", "84", "--loss-hazard", "-1"], catch_exceptions=False)


def test_mounting_the_commands_imports_no_numerics():
    code = "import sys, registry_surv.commands.plan; sys.exit(bool({'numpy', 'polars', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
