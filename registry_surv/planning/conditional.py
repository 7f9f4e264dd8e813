"""The chance that a running trial ends significant, by simulating the rest of it (Cantor 2003, section 3.13)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import polars as pl
from pydantic import Field

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.codes import matching
from registry_surv.errors import DataError, PipelineError, count_of, suggest
from registry_surv.planning.arguments import NotNegative, Positive, Several, Share, Test, arg_name, checked, each
from registry_surv.planning.curves import AssumedCurve, CurveInput, read_two_curves
from registry_surv.stats.limits import z_for
from registry_surv.stats.rank_tests import DeathTimes, rank_scores, z_score
from registry_surv.stats.timeline import Timeline

DEAD, FOLLOWED, LOST = 1, 0, -1
MOST_SIMULATED_PATIENTS = 500_000_000
_BATCH = 50_000  # patients simulated at once


@dataclass(frozen=True)
class _Interim:
    time: Floats
    status: Integers
    group: Integers


@checked
def conditional_power(
    survival1: CurveInput,
    survival2: CurveInput | None = None,
    *,
    hazard_ratio: Positive | None = None,
    interim: Any = None,
    accrual_time: NotNegative = 0.0,
    accrual_rate: NotNegative = 0.0,
    follow_up: NotNegative,
    share1: Share = 0.5,
    test: Several[Test] = "log_rank",
    alpha: Share = 0.05,
    replicates: Annotated[int, Field(ge=100, le=1_000_000)] = 10_000,
    seed: Annotated[int, Field(ge=0)] = 1,
    time: str = "time",
    status: str = "status",
    group: str = "group",
    groups: Several[Any] = (1, 2),
) -> pl.DataFrame:
    """The share of simulated endings with a two-sided p below `alpha`, and its split by the group that does better.

    `interim` is a frame of the patients so far, with the columns that `time`, `status` (1 dead, 0 still followed,
    -1 lost) and `group` name. `groups` are the codes of groups 1 and 2. `accrual_time` is what remains of accrual.
    """
    if (accrual_time > 0) != (accrual_rate > 0):
        raise PipelineError(
            f"{arg_name('accrual_time')} and {arg_name('accrual_rate')} go together. Leave out both if accrual is over."
        )
    so_far = _read_interim(interim, {"time": time, "status": status, "group": group}, each(groups))
    new, remaining = round(accrual_rate * accrual_time), accrual_time + follow_up
    if (patients := new + len(so_far.time)) < 2:
        raise PipelineError(
            f"The trial needs patients: give {arg_name('interim')} data, "
            f"or {arg_name('accrual_time')} and {arg_name('accrual_rate')}."
        )
    if patients * replicates > MOST_SIMULATED_PATIENTS:
        raise PipelineError(
            f"{patients:,} patients are too many to simulate {replicates:,} times. Lower {arg_name('replicates')}."
        )
    horizon = remaining + so_far.time[so_far.status == FOLLOWED].max(initial=0)
    curves = read_two_curves(survival1, survival2, hazard_ratio, horizon)

    random = np.random.default_rng(seed)
    tests: Sequence[Test] = each(test)
    z: dict[Test, list[Floats]] = {name: [] for name in tests}
    deaths, batch = 0, max(_BATCH // patients, 1)
    for done in range(0, replicates, batch):
        count = min(batch, replicates - done)
        start, state, arm = (np.tile(values, (count, 1)) for values in (so_far.time, so_far.status, so_far.group))
        stop = np.hstack(
            [start + remaining * (state == FOLLOWED), remaining - accrual_time * random.random((count, new))]
        )
        start, state = (np.pad(values, ((0, 0), (0, new))) for values in (start, state))
        arm = np.hstack([arm, random.random((count, new)) >= share1], dtype=np.int64)
        death = np.where(state == DEAD, start, np.inf)
        for index, curve in enumerate(curves):
            alive = (state == FOLLOWED) & (arm == index)
            death[alive] = _draw_deaths(curve, start[alive], horizon, random)
        deaths += int((died := death <= stop).sum())
        for name, values in zip(z, _statistics(np.minimum(death, stop), died, arm, list(z)), strict=True):
            z[name].append(values)

    rows = []
    for name, parts in z.items():
        first, second = (float(np.mean(sign * np.concatenate(parts) > z_for(1 - alpha))) for sign in (-1, 1))
        power = first + second
        rows.append(
            (name, patients, deaths / replicates, power, (power * (1 - power) / replicates) ** 0.5, first, second)
        )
    names = ["test", "patients", "deaths", "power", "power_se", "favours_group1", "favours_group2"]
    return pl.DataFrame(rows, names, orient="row")


def _draw_deaths(curve: AssumedCurve, survived: Floats, horizon: float, random: np.random.Generator) -> Floats:
    """Times of death given the time survived, which also raises the chance of cure; infinite beyond the horizon."""
    grid = horizon * np.linspace(0, 1, 4001) ** 2
    hazard = -np.log(curve.survival(grid).clip(1e-300))
    fatal = np.interp(survived, grid, hazard) + random.exponential(size=len(survived))
    return np.asarray(np.interp(fatal, hazard, grid, right=np.inf))


def _statistics(exit: Floats, died: Flags, arm: Integers, tests: Sequence[Test]) -> list[Floats]:
    """For each test, the z of each row of trials: positive when group 1 has more deaths than expected."""
    trials, patients = exit.shape
    timeline = Timeline.of(np.repeat(np.arange(trials), patients), 0.0, exit.ravel())
    event, weight, results = died.ravel(), np.ones(exit.size), []
    for name in tests:
        times = DeathTimes.of(timeline, event, weight, name, 0.0, ties=True)
        scores = rank_scores(timeline, times, event, weight, arm.ravel(), (trials, 2))
        results.append(z_score(scores.score[:, 0], scores.covariance[:, 0, 0]))
    return results


def _read_interim(interim: Any, columns: dict[str, str], groups: Sequence[Any]) -> _Interim:
    if interim is None:
        return _Interim(np.zeros(0), np.zeros(0, dtype=int), np.zeros(0, dtype=int))
    if len(groups) != 2 or matching(groups[0], groups[1:], by_key=False):
        raise PipelineError(f"{arg_name('groups')} takes two codes: that of group 1, then that of group 2.")
    if isinstance(interim, str) or not hasattr(interim, "__len__"):
        raise PipelineError(f"{arg_name('interim')} must be a Polars, Arrow or pandas frame.")
    frame = pl.DataFrame(interim)
    present = {name.lower(): name for name in frame.columns}
    for key, name in columns.items():
        if name.lower() not in present:
            raise PipelineError(
                f"{arg_name(key)}: the interim data have no column '{name}'. {suggest(name, frame.columns)}"
            )
    time, status, group = (frame[present[name.lower()]] for name in columns.values())
    if time.dtype.is_temporal():
        raise DataError(f"The interim column '{time.name}' holds dates or durations. Give the time as a number.")
    times, states = (values.cast(pl.Float64, strict=False).to_numpy() for values in (time, status))
    values = group.drop_nulls().unique().to_list()
    # Where both codes name a value, as '1' and '01' may, the closer spelling has it.
    named = [value for code in groups for value in matching(code, values)]
    arms = {value: list(groups).index(matching(value, groups)[0]) for value in named}
    arm = np.array([arms.get(value, -1) for value in group], dtype=int)
    faults = {
        f"'{time.name}' must be a number, 0 or more": ~(np.isfinite(times) & (times >= 0)),
        f"'{status.name}' must be 1 (dead), 0 (still followed) or -1 (lost)": ~np.isin(states, [DEAD, FOLLOWED, LOST]),
        f"'{group.name}' must be {groups[0]} or {groups[1]} ({arg_name('groups')} sets other codes)": arm < 0,
    }
    if problems := [
        f"In the interim data {rule}, and is not in {count_of(int(bad.sum()), 'row')}, first row {bad.argmax() + 1}."
        for rule, bad in faults.items()
        if bad.any()
    ]:
        raise DataError("\n".join(problems))
    return _Interim(times, states.astype(int), arm)
