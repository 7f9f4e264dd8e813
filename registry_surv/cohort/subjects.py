"""An analysis's patients one by one, for the methods that need individual times."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from registry_surv.arrays import Floats, Integers
from registry_surv.cohort.reference_grid import about_reference
from registry_surv.cohort.selection import Selection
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


def _by_patient(
    selection: Selection, columns: Sequence[str], rates: RateGrid | None = None, **changes: Any
) -> pl.DataFrame:
    names = dict.fromkeys(["__row", *selection.keys, *columns])
    listed = ", ".join(name if name == "__population" else f"f.{identifier(name)}" for name in names)
    db, join = (rates.db, rates.join_sql("f")) if rates else (selection.study.db, "")
    queries = (f"SELECT {listed} FROM ({rows}) f {join}" for rows in selection.rows_sql(**changes))
    windows = (selection.study.typed(fetch(db, query)) for query in queries)
    return selection.assign(windows).sort("__stratum", "__row")


def subjects_of(selection: Selection, columns: Sequence[str] = ()) -> Subjects:
    names = {name: selection.study.spelling(name) for name in columns}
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


def population_of(selection: Selection) -> Population:
    """In the order of `subjects_of`."""
    population, carried = _population(selection, selection.rates)
    selection.report_carried(carried)
    return population


def reference_population_of(selection: Selection) -> Population:
    """The subjects with the rates of the analysis's `reference_population`, in the order of `subjects_of`."""
    reference = selection.study.references[selection.name]
    with about_reference(selection.name):
        population, carried = _population(selection, reference.rates)
    if carried > 1e-6 and not reference.has_one_year:
        last = reference.rates.last_year
        selection.warn(f"{carried:,.1f} person-years rely on the reference rates of {last}, carried forward.")
    return population


def _population(selection: Selection, rates: RateGrid) -> tuple[Population, float]:
    """With the person-years that lie after the table's last year."""
    for followed in selection.rows_sql():
        rates.check_continuous(followed)
    rows = _by_patient(selection, ["age", "__year", "__enters", "__leaves", "__population"], rates)
    past_table = pl.col("__leaves") - pl.max_horizontal("__enters", rates.last_year + 1 - pl.col("__year"))
    carried = rows.unique(["__row", "__window"]).select(past_table.clip(0).sum()).item()
    return _population_of_rows(rows, rates), carried


def entrants_by_stratum(selection: Selection, start: float) -> Floats:
    """The summed weight of those who are followed from `start`, and do not enter later."""
    rows = _by_patient(selection, ["__enters", "__weight"]).filter(pl.col("__enters") <= start + TOLERANCE)
    return np.bincount(rows["__stratum"], rows["__weight"], selection.strata.height).astype(float)


def entrants_of(selection: Selection, start: float) -> tuple[Integers, Floats, Population]:
    """Those who are followed from `start`: their strata, weights and population, with equal patients as one.

    They need rates only until that time, since the table's last year serves all later ones.
    """
    rates, entering = selection.rates, f"__enters <= {literal(float(start + TOLERANCE))}"
    for followed in selection.rows_sql():
        rates.check_continuous(f"SELECT * REPLACE (__enters AS __leaves) FROM ({followed}) WHERE {entering}")
    keys = ["__population", "age", "__year"]
    rows = _by_patient(selection, [*keys, "__enters", "__weight"], rates).filter(
        pl.col("__enters") <= start + TOLERANCE
    )
    rows = rows.group_by("__stratum", *keys, maintain_order=True).agg(pl.sum("__weight"))
    return rows["__stratum"].to_numpy(), rows["__weight"].to_numpy(), _population_of_rows(rows, rates)


def _population_of_rows(rows: pl.DataFrame, rates: RateGrid) -> Population:
    age, key = rows["age"].cast(pl.Float64).to_numpy(), rows["__population"].cast(pl.Int64).to_numpy()
    return Population(key, age, rows["__year"].to_numpy(), rates.array(), rates.first_year)
