"""`registry-surv plan`: precision, power and sample size for a study that has not ended."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from registry_surv.commands.output import text_table

if TYPE_CHECKING:
    import polars as pl

app = typer.Typer(
    help="Plan a study: precision, power and sample size. A CURVE is hazard=0.4, median=2, one point such as 3:0.6 "
    "(each may add ,cure=0.3 or ,shape=1.5), or several points such as 1:0.9,3:0.6,8:0.2. A LIST has commas.",
    no_args_is_help=True,
)

_CURVE = "such as hazard=0.4, median=2, 3:0.6,cure=0.3 or 1:0.9,3:0.6,8:0.2"

Survival1 = Annotated[str, Option(metavar="CURVE", help=f"Survival in group 1, {_CURVE}.")]
Survival2 = Annotated[str | None, Option(metavar="CURVE", help="Survival in group 2.")]
HazardRatio = Annotated[float | None, Option(help="Group 2's hazard over group 1's, in place of --survival2.")]
AccrualTime = Annotated[float, Option(help="The time over which patients enter, evenly.")]
FollowUpOption = Annotated[float, Option(help="The time from the end of accrual to the analysis.")]
PatientsOption = Annotated[str | None, Option(metavar="LIST", help="Numbers of patients in all, whose power to find.")]
Power = Annotated[str | None, Option(metavar="LIST", help="Powers, such as 0.8,0.9, whose sample size to find.")]
Share1 = Annotated[float, Option(help="The share of new patients that go to group 1.")]
Tests = Annotated[str, Option(metavar="LIST", help="Any of log_rank, gehan and tarone_ware.")]
Alpha = Annotated[float, Option(help="The two-sided significance level.")]
Json = Annotated[bool, Option("--json", help="Print the rows as JSON, unrounded.")]


@app.command()
def km_precision(
    context: typer.Context,
    survival: Annotated[str, Option(metavar="CURVE", help=f"The survival expected, {_CURVE}.")],
    times: Annotated[str, Option(metavar="LIST", help="The times of the estimates.")],
    patients: Annotated[str, Option(metavar="LIST", help="Numbers of patients.")],
    accrual_time: AccrualTime,
    follow_up: FollowUpOption,
    loss_hazard: Annotated[float, Option(help="The hazard of loss to follow-up.")] = 0.0,
    as_json: Json = False,
) -> None:
    """The standard error that a Kaplan-Meier estimate will have."""
    _calculate("km_precision", context.params)


@app.command()
def logrank_power(
    context: typer.Context,
    survival1: Survival1,
    accrual_time: AccrualTime,
    follow_up: FollowUpOption,
    survival2: Survival2 = None,
    hazard_ratio: HazardRatio = None,
    patients: PatientsOption = None,
    accrual_rate: Annotated[str | None, Option(metavar="LIST", help="Patients in each unit of time.")] = None,
    power: Power = None,
    share1: Share1 = 0.5,
    loss_hazard: Annotated[str, Option(metavar="LIST", help="The hazard of loss: one, or one for each group.")] = "0",
    test: Tests = "log_rank",
    alpha: Alpha = 0.05,
    steps_per_unit: Annotated[float, Option(help="Steps of the calculation in each unit of time.")] = 365,
    as_json: Json = False,
) -> None:
    """The power of a two-group rank test, or the patients that it needs."""
    _calculate("logrank_power", context.params)


@app.command()
def conditional_power(
    context: typer.Context,
    survival1: Survival1,
    follow_up: FollowUpOption,
    survival2: Survival2 = None,
    hazard_ratio: HazardRatio = None,
    interim: Annotated[
        Path | None, Option(exists=True, dir_okay=False, help="The patients so far, in any format of patient file.")
    ] = None,
    accrual_time: Annotated[float, Option(help="The time that remains of accrual.")] = 0.0,
    accrual_rate: Annotated[float, Option(help="New patients in each unit of time.")] = 0.0,
    share1: Share1 = 0.5,
    test: Tests = "log_rank",
    alpha: Alpha = 0.05,
    replicates: Annotated[int, Option(help="The number of simulated endings.")] = 10_000,
    seed: Annotated[int, Option(help="The same seed gives the same figures.")] = 1,
    time: Annotated[str, Option(help="The interim column of time followed.")] = "time",
    status: Annotated[str, Option(help="The interim column of 1 (dead), 0 (still followed) or -1 (lost).")] = "status",
    group: Annotated[str, Option(help="The interim column of the group.")] = "group",
    groups: Annotated[str, Option(metavar="LIST", help="Its codes for group 1 and group 2.")] = "1,2",
    as_json: Json = False,
) -> None:
    """The chance that a running trial ends significant, by simulation."""
    _calculate("conditional_power", context.params | {"interim": interim and _read(interim)})


@app.command()
def cox_power(
    context: typer.Context,
    survival: Annotated[str, Option(metavar="CURVE", help=f"Survival at the covariate's mean, {_CURVE}.")],
    hazard_ratio: Annotated[str, Option(metavar="LIST", help="Hazard ratios for one unit of the covariate.")],
    variance: Annotated[float, Option(help="The covariate's variance.")],
    accrual_time: AccrualTime,
    follow_up: FollowUpOption,
    patients: PatientsOption = None,
    power: Power = None,
    r_squared: Annotated[float, Option(help="The share of its variance that other covariates explain.")] = 0.0,
    alpha: Alpha = 0.05,
    as_json: Json = False,
) -> None:
    """The power for a continuous covariate in a Cox model, or the patients that it needs."""
    _calculate("cox_power", context.params)


def _read(path: Path) -> "pl.DataFrame":
    from registry_surv.ingest.table import load_table
    from registry_surv.spec.source import Source
    from registry_surv.sql import connect, fetch, identifier

    with connect() as db:
        raw = load_table(db, Source.model_validate({"path": path}), "interim")
        return fetch(db, f"FROM {identifier(raw.name)} ORDER BY rowid")


def _calculate(name: str, options: dict[str, Any]) -> None:
    """Call the function of this name, whose arguments are named as the options are, and print its frame."""
    from registry_surv import planning
    from registry_surv.planning.arguments import named_as_options

    with named_as_options():
        frame = getattr(planning, name)(**{key: value for key, value in options.items() if key != "as_json"})
    typer.echo(frame.write_json() if options["as_json"] else text_table(frame))
