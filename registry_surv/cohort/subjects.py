"""An analysis's patients one by one, for the methods that need individual times."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from registry_surv.arrays import Floats, Integers
from registry_surv.cohort.reference_population import naming_reference
from registry_surv.cohort.selection import Selection
from registry_surv.errors import DataError, count_of
from registry_surv.lexis.axis import Axis
from registry_surv.lexis.rates import RateGrid
from registry_surv.sql import TOLERANCE, fetch, identifier, literal
from registry_surv.stats.population import Population
from registry_surv.stats.ties import tied_follow_up


@dataclass(frozen=True)
class Subjects:
    """One entry for each patient in each of their strata, sorted by stratum and row. Times that tie are equal."""

    stratum: Integers
    entry: Floats
    exit: Floats
    event: NDArray[np.bool_]
    weight: Floats
    row: Integers
    patient: Integers
    """The same number for all rows of one patient_id."""
    covariates: pl.DataFrame

    def frame(self, *names: str) -> pl.DataFrame:
        return pl.DataFrame({name: getattr(self, name) for name in names})

    def take(self, rows: slice | Integers) -> "Subjects":
        return Subjects(**{name: values[rows] for name, values in vars(self).items()})


def _by_patient(
    selection: Selection, columns: Sequence[str], rates: RateGrid | None = None, **changes: Any
) -> pl.DataFrame:
    names = dict.fromkeys(["__row", *selection.keys, *columns])
    listed = ", ".join(name if name == "__population" else f"f.{identifier(name)}" for name in names)
    db, join = (rates.db, rates.join_sql("f")) if rates else (selection.study.db, "")
    queries = (f"SELECT {listed} FROM ({rows}) f {join}" for rows in selection.rows_sql(**changes))
    rows = selection.assign(_in_order(selection.study.typed(fetch(db, query))) for query in queries)
    # NumPy sorts small integers by counting them.
    stratum = rows["__stratum"].to_numpy().astype(np.min_scalar_type(selection.strata.height))
    return rows.select("__stratum", *names)[np.argsort(stratum, kind="stable")]


def _in_order(rows: pl.DataFrame) -> pl.DataFrame:
    return rows if rows["__row"].is_sorted() else rows.sort("__row")


def subjects_of(selection: Selection, columns: Sequence[str] = ()) -> Subjects:
    names = {name: selection.study.patients.column(name).name for name in columns}
    person = "patient_id" if selection.study.pipeline.patients.columns.patient_id else "__row"
    rows = _by_patient(selection, ["__enters", "__leaves", "__event", "__weight", person, *names.values()])
    named = (rows[spelling].alias(name) for name, spelling in names.items())
    start = selection.follow_ups[0].conditional_on
    entry, exit = tied_follow_up(rows["__enters"].to_numpy(), rows["__leaves"].to_numpy(), start)
    return Subjects(
        stratum=rows["__stratum"].to_numpy(),
        entry=entry,
        exit=exit,
        event=rows["__event"].to_numpy(),
        weight=rows["__weight"].to_numpy(),
        row=rows["__row"].to_numpy(),
        patient=(rows[person] if person == "__row" else rows[person].rank("dense").cast(pl.Int64)).to_numpy(),
        covariates=pl.DataFrame(height=rows.height).with_columns(named),
    )


def values_of(selection: Selection, column: str, **changes: Any) -> pl.Series:
    """A column that `changes` to the follow-up may add, in the order of `subjects_of`."""
    return _by_patient(selection, [column], **changes)[column]


def population_of(selection: Selection, subjects: Subjects | None = None) -> Population:
    """The population rates of `subjects`, by default those of `subjects_of`."""
    population, carried = _followed_from_diagnosis(selection, selection.rates, subjects)
    selection.report_carried(carried)
    return population


def reference_population_of(selection: Selection, subjects: Subjects | None = None) -> Population:
    """As `population_of`, with the rates of the analysis's `reference_population`."""
    reference = selection.study.references[selection.name]
    with naming_reference(selection.name):
        population, carried = _followed_from_diagnosis(selection, reference.rates, subjects)
    if carried > 1e-6 and not reference.has_one_year:
        last = reference.rates.last_year
        selection.warn(f"{carried:,.1f} person-years rely on the reference rates of {last}, carried forward.")
    return population


def _followed_from_diagnosis(
    selection: Selection, rates: RateGrid, subjects: Subjects | None
) -> tuple[Population, float]:
    """The subjects' population rates, and the person-years that lie after the table's last year."""
    for followed in selection.rows_sql():
        rates.check_continuous(followed)
    row = subjects.row if subjects else _by_patient(selection, [])["__row"].to_numpy()
    return population_at(selection, rates, row), _carried_years(selection, rates)


def rates_at_exit(selection: Selection, axis: Axis, row: Integers, exit: Floats) -> Floats:
    """The rates that a split on the axis gives these rows at their exits, with its checks but without its work."""
    rates, intervals = selection.rates, list(pairwise(axis.breaks))
    starts = ", ".join(literal(float(start)) for start, _ in intervals)
    lasts = ", ".join(literal(axis.last_look_up(*ends)) for ends in [*intervals, intervals[-1]])
    until = f"[{lasts}][{axis.interval_sql('__leaves')} + 1]"
    if axis.rates_until:
        until = f"least({until}, greatest(__enters, __leaves - {2 * TOLERANCE}))"
    for followed in selection.rows_sql():
        needs = f"""
            SELECT __row AS patient, __population AS population, __age AS age, __year AS year,
                [{starts}][{axis.interval_sql("__enters")} + 1] AS since,
                {until} AS until
            FROM ({followed}) f {rates.join_sql("f")} WHERE __enters < {literal(float(axis.breaks[-1]) - TOLERANCE)}"""
        if (missing := rates.missing(needs)).height:
            rates.refuse(missing)
    look_ups = np.array([float(start + year) for start, end in intervals for year in range(ceil(end - start))])
    held_since = exit if axis.exact_rates else look_ups[np.searchsorted(look_ups, exit + TOLERANCE, "right") - 1]
    end = float(axis.breaks[-1])
    selection.report_carried(_carried_years(selection, rates, end, None if axis.exact_rates else look_ups))
    return population_at(selection, rates, row).rate_at(held_since)


def population_at(selection: Selection, rates: RateGrid, row: Integers) -> Population:
    """The rates of these rows, without a check that the table covers their follow-up."""
    followed = selection.all_rows_sql()
    rows = fetch(rates.db, f"SELECT __row, __population, __age, __year FROM ({followed}) f {rates.join_sql('f')}")
    fetched = rows["__row"].to_numpy()
    place = np.zeros(fetched.max() + 1, dtype=np.int64)
    place[fetched] = np.arange(len(fetched))
    return _population_of_rows(rows, rates).take(place[row])


def _carried_years(selection: Selection, rates: RateGrid, end: float = np.inf, look_ups: Floats | None = None) -> float:
    """The person-years up to `end` at rates from after the table's last year. A rate may change only at `look_ups`."""
    total = 0.0
    for followed in selection.rows_sql() if rates.carry_forward else []:
        table_ends = f"{rates.last_year + 1} - __year"
        query = f"SELECT {table_ends} AS since, __enters, __leaves FROM ({followed}) WHERE __leaves > {table_ends}"
        since, enters, leaves = fetch(rates.db, query).to_numpy().T
        if look_ups is not None:
            since = np.append(look_ups, end)[np.searchsorted(look_ups, since - TOLERANCE)]
        total += (np.minimum(leaves, end) - np.maximum(enters, since)).clip(0).sum()
    return total


def entrants_by_stratum(selection: Selection, start: float) -> Floats:
    """The summed weight of those who are followed from `start`, and do not enter later."""
    keys, entering = "".join(f"{identifier(key)}, " for key in selection.keys), literal(float(start + TOLERANCE))
    summed = f"SELECT {keys}fsum(CASE WHEN __enters <= {entering} THEN __weight ELSE 0 END) AS __weight"
    queries = (f"{summed} FROM ({rows}) GROUP BY ALL HAVING count(*) > 0" for rows in selection.rows_sql())
    rows = selection.assign(map(selection.study.fetch, queries))
    return np.bincount(rows["__stratum"], rows["__weight"], selection.strata.height).astype(float)


def entrants_of(selection: Selection, start: float) -> tuple[Integers, Floats, Population]:
    """Those who are followed from `start`: their strata, weights and population, with equal patients as one.

    They need rates only until that time, since the table's last year serves all later ones.
    """
    rates, entering = selection.rates, f"__enters <= {literal(float(start + TOLERANCE))}"
    for followed in selection.rows_sql():
        rates.check_continuous(f"SELECT * REPLACE (__enters AS __leaves) FROM ({followed}) WHERE {entering}")
    keys = ["__population", "__age", "__year"]
    rows = _by_patient(selection, [*keys, "__enters", "__weight"], rates).filter(
        pl.col("__enters") <= start + TOLERANCE
    )
    rows = rows.group_by("__stratum", *keys, maintain_order=True).agg(pl.sum("__weight"))
    return rows["__stratum"].to_numpy(), rows["__weight"].to_numpy(), _population_of_rows(rows, rates)


def _population_of_rows(rows: pl.DataFrame, rates: RateGrid) -> Population:
    age, key = rows["__age"].cast(pl.Float64).to_numpy(), rows["__population"].cast(pl.Int64).to_numpy()
    return Population(key, age, rows["__year"].to_numpy(), rates.array(), rates.first_year)


def as_times(column: pl.Series, row: Integers, *, infinite: bool = False) -> pl.Series:
    """A column that is no role, checked as times of 0 or more. `row` counts a patient of several strata once."""
    # By way of text, a date is refused and not read as its count of days.
    given = column if column.dtype.is_numeric() else column.cast(pl.String)
    times = given.cast(pl.Float64, strict=False).fill_nan(None)
    unreadable = times.is_null() & column.is_not_null() & (not column.dtype.is_float())
    wrong = unreadable | ((times < 0) | (times.is_infinite() & (not infinite))).fill_null(False)
    if count := len(np.unique(row[wrong.to_numpy()])):
        raise DataError(
            f"{column.name} is not a number of 0 or more in {count_of(count, 'row')}. "
            "Give it as the time since the start of follow-up, or exclude these rows."
        )
    return times
