"""Run a `mantel_byar` analysis: the log-rank test over patients' stays in each state."""

import polars as pl

from registry_surv.analyses._shared.groups.compare import Groups, comparison_tables, follow_up, reserve_for_groups
from registry_surv.analyses.mantel_byar.spec import Changes, MantelByar
from registry_surv.codes import code_labels, matching
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import Subjects, as_times, subjects_of
from registry_surv.errors import DataError, count_of
from registry_surv.estimates.tables import Table
from registry_surv.stats.ties import tied

_HISTORY = ("stratum", "patient")
_EACH_STAY, _EACH_CHANGE = 100, 400  # in bytes


def run(spec: MantelByar, selection: Selection) -> dict[str, Table]:
    subjects = subjects_of(selection, spec.columns())
    stays = _stays(spec.changes, spec.compare, selection, subjects) if spec.changes else follow_up(subjects)
    overlaps = stays.sort("entry", "exit").filter(pl.col("entry") < pl.col("exit").shift().over(_HISTORY))
    _refuse(overlaps, "rows that overlap in time. A patient is in one state at a time: check entry_time")
    if not (stays["entry"] > float(spec.conditional_on or 0)).any():
        selection.warn(
            "No stay begins after the start of follow-up, so this is the plain log-rank test. If the state is "
            "reached later, give each stay a row with its entry_time, or set 'changes'."
        )
    groups = Groups.of(spec, selection, stays, subjects.covariates)
    return comparison_tables(spec, selection, groups, {"mantel_byar": groups.scores(groups.timeline(), "log_rank")})


def _stays(changes: Changes, compare: str, selection: Selection, subjects: Subjects) -> pl.DataFrame:
    """One row for each stay. A death counts against the state held just before it."""
    patient, time = subjects.covariates[changes.patient], subjects.covariates[changes.time]
    state = code_labels(subjects.covariates[compare])
    dead, censored = _last_states(changes, state.drop_nulls().unique().to_list())
    begins = pl.Series(tied(as_times(time, subjects.row)), nan_to_null=True)
    rows = follow_up(subjects).with_columns(
        patient=patient, entry=begins, state=state, ends=state.is_in([*dead, *censored])
    )
    if empty := rows.filter(pl.any_horizontal(pl.col("patient", "entry", "state").is_null()))["row"].n_unique():
        raise DataError(f"the patient, time or state is empty in {count_of(empty, 'row')}. Complete or exclude them.")
    rows = rows.unique([*_HISTORY, "entry", "state"], keep="first").sort(*_HISTORY, "entry", "ends", "row")

    ends, entry = pl.col("ends"), pl.col("entry")
    complete = (ends.sum() == 1) & ends.last() & ~ends.first()
    _refuse(
        rows.filter(~complete.over(_HISTORY)),
        "rows that do not run from a state to one last row of death or censoring. Check 'dead' and 'censored'",
    )
    last = entry.last().over(_HISTORY)
    if (
        together := rows.filter(~ends & (entry < last))
        .filter(pl.len().over(*_HISTORY, "entry") > 1)["patient"]
        .n_unique()
    ):
        selection.warn(
            f"Two states begin at one time for {count_of(together, 'patient')}; the later row in the file holds."
        )
    rows = rows.with_columns(exit=entry.shift(-1).over(_HISTORY))
    lasts = (pl.col("exit") > entry) | ((last == 0) & entry.is_first_distinct().over(_HISTORY))
    died = pl.col("state").last().over(_HISTORY).is_in(dead) & (pl.col("exit") == last)
    return rows.with_columns(event=died).filter(lasts)


def _last_states(changes: Changes, states: list[str]) -> tuple[list[str], list[str]]:
    """The states that mean death, and those that mean censoring. One that both name goes to the closer spelling."""
    codes = [*changes.dead, *changes.censored]
    named = [state for code in codes for state in matching(code, states)]
    dead = [state for state in named if matching(state, codes)[0] in changes.dead]
    return dead, [state for state in named if state not in dead]


def _refuse(rows: pl.DataFrame, problem: str) -> None:
    if count := rows["patient"].n_unique():
        raise DataError(f"{count_of(count, 'patient')} {'has' if count == 1 else 'have'} {problem}.")


def reserve_memory(spec: MantelByar, selection: Selection) -> None:
    reserve_for_groups(spec, selection, each_subject=_EACH_CHANGE if spec.changes else _EACH_STAY)
