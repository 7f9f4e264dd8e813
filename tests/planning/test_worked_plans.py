"""The planning examples of Cantor (2003), through the commands."""

import json

import polars as pl
import pytest
from typer.testing import CliRunner

from registry_surv.commands.plan import app
from tests.worked_examples import worked_example


def plan(command, **options):
    words = [command, "--json"]
    for name, value in options.items():
        words += [f"--{name.replace('_', '-')}", ",".join(map(str, value)) if isinstance(value, list) else str(value)]
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return pl.DataFrame(json.loads(result.output))


def timing(given):
    return {key: given[key] for key in ("accrual_time", "follow_up")}


@pytest.mark.parametrize("name", ["plan-hodgkin", "plan-with-loss", "plan-with-loss-250", "plan-cure-curve"])
def test_projected_kaplan_meier_errors(shared, name):
    case = worked_example(shared, "km_precision_planning", name)
    given = case.input
    got = plan(
        "km-precision",
        survival="hazard=0.5,cure=0.4" if "survival" in given else f"hazard={given['exponential_hazard']}",
        times=given["at"],
        patients=given["subjects"],
        loss_hazard=given.get("loss_hazard", 0),
        **timing(given),
    ).with_columns(var_greenwood=pl.col("se_greenwood") ** 2, var_peto=pl.col("se_peto") ** 2)
    for field in case.expected:
        case.check(field, got[field])


def rank_power(given, **options):
    def curve(group):
        if group["type"] == "table":
            return [f"{time}:{survival}" for time, survival in zip(group["time"], group["survival"], strict=True)]
        return f"{group['time']}:{group['survival']},cure={group.get('cure', 0)}"

    return plan(
        "logrank-power",
        survival1=curve(given["group1"]),
        survival2=curve(given["group2"]),
        share1=given["share_group1"],
        loss_hazard=given.get("loss_hazard", 0),
        accrual_rate=options["accrual_rate"],
        test=options["test"].replace("logrank", "log_rank"),
        **timing(given),
    )["power"]


@pytest.mark.parametrize("name", ["prostate-trial", "prostate-trial-more"])
def test_rank_test_power_for_tabled_curves(shared, name):
    case = worked_example(shared, "logrank_power", name)
    case.check("power", [rank_power(case.input, **each).item() for each in case.input["cases"]])


def test_rank_test_power_for_exponential_curves(shared):
    case = worked_example(shared, "logrank_power", "prostate-exponential")
    case.check("power", rank_power(case.input, **case.input))


def test_rank_test_power_with_cure_loss_and_unequal_groups(shared):
    case = worked_example(shared, "logrank_power", "cure-loss-unequal")
    for test in case.expected["power"]:
        case.check(f"power.{test}", rank_power(case.input, test=test, **case.input).item())


@pytest.mark.parametrize("name", ["interim-ovarian", "no-interim-data"])
def test_conditional_power(shared, name):
    case = worked_example(shared, "conditional_power", name)
    given = case.input
    powers = [
        plan(
            "conditional-power",
            **{f"survival{g + 1}": f"hazard={each['hazard'][g]},cure={each['cure'][g]}" for g in (0, 1)},
            **({"interim": case.folder / given["csv"]} if "csv" in given else {}),
            accrual_time=given["remaining_accrual_time"],
            **{key: given[key] for key in ("accrual_rate", "follow_up")},
            replicates=3000,  # fewer than the example's, within the same tolerance
        )["power"].item()
        for each in given.get("cases", [given])
    ]
    case.check("power", powers if "cases" in given else powers[0])


def cox_plan(case, survival="hazard=0.4", **options):
    given = case.input
    sizes = {"hazard_ratio": given["hazard_ratio"], "variance": given["covariate_variance"]}
    return plan("cox-power", survival=survival, **sizes, **timing(given), **options).row(0, named=True)


def test_cox_sample_size(shared):
    case = worked_example(shared, "cox_power", "sample-size")
    case.check("subjects", cox_plan(case, power=case.input["power"])["patients"])


def test_cox_power(shared):
    case = worked_example(shared, "cox_power", "power")
    got = cox_plan(case, patients=case.input["subjects"])
    case.check("death_probability", got["death_probability"])
    case.check("expected_deaths", got["deaths"])
    case.check("power", got["power"])


def test_cox_plan_with_a_cure_baseline_and_other_covariates(shared):
    case, curve = worked_example(shared, "cox_power", "cure-baseline"), "hazard=0.4,cure=0.3"
    got = cox_plan(case, curve, power=0.9)
    case.check("death_probability", got["death_probability"])
    case.check("deaths", got["deaths"])
    case.check("subjects_unrounded", got["patients_unrounded"])
    adjusted = cox_plan(case, curve, power=0.9, r_squared=case.input["r_squared"])
    case.check("subjects_unrounded_with_r_squared", adjusted["patients_unrounded"])
    case.check("power", cox_plan(case, curve, patients=case.input["power_at_subjects"])["power"])
