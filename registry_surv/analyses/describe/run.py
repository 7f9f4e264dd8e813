"""Counts of each level and summaries of each number, by stratum."""

from functools import partial
from math import floor, log10

import polars as pl

from registry_surv.analyses.describe.spec import FOLLOW_UP, Describe
from registry_surv.analyses.describe.tables import DESCRIBE, LEVELS, MEANS, MEDIANS, TABLES
from registry_surv.analyses.describe.variables import variables_of
from registry_surv.codes import code_labels
from registry_surv.cohort.memory import FEWER_PATIENTS, Sizes, reserve
from registry_surv.cohort.people import people
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.strata import build_strata, with_windows
from registry_surv.errors import PipelineError, count_of
from registry_surv.estimates.tables import Table
from registry_surv.spec.analysis import Analysis
from registry_surv.spec.windows import Window
from registry_surv.sql import identifier
from registry_surv.validate.exits import event_sql

_EVENTS = {"deaths": "dead", "cancer_deaths": "cancer_death", "lost_to_follow_up": "lost"}
_MOST_CELLS = 1_000_000
_VALUE, _PEOPLE = pl.col("__value"), pl.col("__person").n_unique()
_EACH_SUBJECT, _EACH_COUNT = 130, 1000  # in bytes


def prepare(spec: Describe, selection: Selection) -> None:
    selection.once(partial(variables_of, spec, selection), "variables")
    roles = selection.study.pipeline.patients.columns
    is_start_stop = roles.entry_time and roles.patient_id and selection.study.has_repeated_patients
    if is_start_stop and (spec.follow_up or (people(selection) < selection.patients).any()):
        raise PipelineError(
            f"{selection.name}: patients have several start-stop rows, and each would count as a patient. "
            "Pick one row of each with 'where', and set 'follow_up: false'."
        )


def run(spec: Describe, selection: Selection) -> dict[str, Table]:
    variables, patients = selection.once(partial(variables_of, spec, selection), "variables"), selection.study.patients
    values = {name: identifier(patients.column(name).key) for name in variables}
    sums = {"patients": "count(*)"}
    if spec.follow_up:
        roles = selection.study.pipeline.patients
        variables = variables | {FOLLOW_UP: True}
        values[FOLLOW_UP] = "__time - __entry" if roles.columns.entry_time else "__time"
        sums |= {name: f"count(*) FILTER ({event_sql(roles, e)})" for name, e in _EVENTS.items() if e in roles.events}
        sums["person_years"] = f"fsum(greatest({values[FOLLOW_UP]}, 0))"
    overall = selection.tally(selection.all_rows_sql(), sums)[1].sort("stratum")
    overall.insert_column(2, pl.Series("people", people(selection)))
    parts: dict[str, list[pl.DataFrame]] = {table.name: [] for table in (LEVELS, MEDIANS, MEANS)}
    for position, (name, is_number) in enumerate(variables.items(), 1):
        value = f"({values[name]})::DOUBLE" if is_number else values[name]
        rows = _rows(selection, f"CASE WHEN isfinite({value}) THEN {value} END" if is_number else value)
        if is_number:
            own = _summaries(spec, selection, rows.drop_nulls("__value"))
            own[LEVELS.name] = _counts(selection, rows.filter(_VALUE.is_null()), None)
        else:
            own = {LEVELS.name: _counts(selection, rows, name)}
        for table, frame in own.items():
            named = frame.with_columns(variable=pl.lit(name), position=pl.lit(position))
            parts[table].append(named.select("stratum", "variable", *frame.columns[1:], "position"))
    frames = {table: pl.concat(own) for table, own in parts.items() if any(frame.height for frame in own)}
    return selection.tables(TABLES, {DESCRIBE.name: overall, **frames})


def _rows(selection: Selection, value: str) -> pl.DataFrame:
    """Each row's keys, `__value` and `__person`. One variable at a time keeps the memory small."""
    study, keys = selection.study, "".join(f"{identifier(key)}, " for key in selection.keys)
    person = "hash(patient_id)" if study.pipeline.patients.columns.patient_id else "__row"
    return study.fetch(f"SELECT {keys}{value} AS __value, {person} AS __person FROM ({selection.all_rows_sql()})")


def _counts(selection: Selection, rows: pl.DataFrame, variable: str | None) -> pl.DataFrame:
    """Every level in every stratum, since a row that was lacking would tell of a zero."""
    if variable:
        rows, levels = _with_levels(selection, rows, variable)
    else:
        rows, levels = rows.with_columns(__level=pl.lit(0, pl.Int64)), pl.Series([None], dtype=pl.String)
    if len(levels) * selection.strata.height > _MOST_CELLS:
        raise PipelineError(f"{selection.name}: {variable} and 'by' make over {_MOST_CELLS:,} counts. Group them.")
    behind = rows.group_by("__level").agg(level_people=_PEOPLE.cast(pl.Int64))
    counts = selection.assign([rows.group_by(*selection.keys, "__level").agg(__rows=pl.len())])
    counts = counts.group_by("__level", stratum="__stratum").agg(patients=pl.sum("__rows").cast(pl.Int64))
    cells = selection.strata.with_columns(size=selection.patients).join(behind, how="cross")
    cells = cells.join(counts, ["stratum", "__level"], "left").fill_null(0).sort("stratum", "__level")
    return cells.with_columns(level=levels.gather(cells["__level"]), share=pl.col("patients") / pl.col("size")).select(
        "stratum", "level", "patients", "share", "level_people"
    )


def _with_levels(selection: Selection, rows: pl.DataFrame, variable: str) -> tuple[pl.DataFrame, pl.Series]:
    """The rows once for each `__level` that they are in, and the labels. Levels are those that `by` would give."""
    patients, key = selection.study.patients, selection.study.patients.column(variable).key
    given = rows["__value"].unique()
    values = selection.study.typed(given.to_frame(key))
    strata = build_strata(patients, Analysis(kind="", by=[variable]), [Window()], values, with_windows([values]))
    members = values.with_columns(given).join(strata.members, key, nulls_equal=True)
    rows = rows.join(members.select("__value", __level="__stratum"), "__value", nulls_equal=True)
    return rows, code_labels(strata.labels[variable])


def _summaries(spec: Describe, selection: Selection, known: pl.DataFrame) -> dict[str, pl.DataFrame]:
    quantiles = {"median": 0.5, "lower_quartile": 0.25, "upper_quartile": 0.75}
    figures = {
        "median": (MEDIANS, {name: _VALUE.quantile(share, "linear") for name, share in quantiles.items()}),
        "mean": (
            MEANS,
            {"mean": _VALUE.mean(), "sd": _VALUE.std(), "varying": pl.len() - _VALUE.unique_counts().max()},
        ),
    }
    strata, frames = selection.assign([known]).group_by(stratum="__stratum"), {}
    for table, own in map(figures.__getitem__, spec.summary):
        found = selection.strata.join(strata.agg(patients=pl.len(), people=_PEOPLE, **own), "stratum", "left")
        frames[table.name] = found.with_columns(
            pl.col(pl.UInt32).cast(pl.Int64).fill_null(0), decimals=_decimals(known["__value"])
        )
    return frames


def _decimals(values: pl.Series) -> int:
    """So many that rounding moves a figure by at most a hundredth of the spread. An age gets one."""
    low, high = (values.quantile(share, "linear") or 0 for share in (0.25, 0.75))
    spread = high - low or values.to_frame().select(_VALUE.std()).item() or abs(high) or 5
    return max(-12, min(12, 1 - floor(log10(spread / 5))))


def reserve_memory(spec: Describe, selection: Selection) -> None:
    """It holds one variable at a time, and the counts of all."""
    variables = selection.once(partial(variables_of, spec, selection), "variables")
    sizes = Sizes(selection, [name for name, is_number in variables.items() if not is_number])
    counts = sum(min(len(sizes.patients) * sizes.levels.get(name, 2), _MOST_CELLS) for name in variables)
    needers = f"{count_of(sizes.subjects, 'patient')}, with up to {counts:,.0f} counts,"
    reserve(
        selection,
        sizes.subjects * _EACH_SUBJECT + counts * _EACH_COUNT,
        needers,
        FEWER_PATIENTS,
        kept=counts * _EACH_COUNT / 4,
    )
