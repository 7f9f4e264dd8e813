"""The deaths of each stratum, year and band of age: from a table of counts, or from the patient file.

In `by` and `where`, age and diagnosis_year stand for the age and the year at death, to suit the population.
"""

from collections.abc import Sequence

import polars as pl

from registry_surv.cohort.date_range_checks import years_in_the_file
from registry_surv.cohort.person_years import (
    in_patient_codes,
    is_selected,
    lacking_columns,
    values_of,
    warn_of_empty_years,
)
from registry_surv.cohort.placing import YEAR, Placing
from registry_surv.cohort.selection import Selection
from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.ingest.redaction import listed
from registry_surv.sql import TOLERANCE, identifier, literal, one_row
from registry_surv.validate.plausibility import runs_text

_MANY_CASES = 10
Placed = tuple[pl.DataFrame, pl.DataFrame]
"""As `Placing.points` gives them."""


def from_the_table(selection: Selection, years: Sequence[int]) -> Placed:
    name, table = selection.name, selection.study.counts.get("deaths")
    if table is None:
        raise PipelineError(
            f"{name}: 'deaths: table' needs the pipeline's section `deaths`, as in `deaths: deaths.csv`."
        )
    cells, has = in_patient_codes(selection, table)
    placing = Placing(selection, has)
    if lacking := lacking_columns(selection, table, placing):
        raise PipelineError(
            f"{name}: {table.name} is not divided by {', '.join(lacking)}. Name its column in deaths.match, or write "
            "'deaths: false' in this analysis."
        )
    if absent := sorted(set(years) - set(cells[YEAR])):
        raise DataError(
            f"{name}: {table.name} has no row for {runs_text(absent)}. Add the rows, keep the analysis to other "
            "'years', or write 'deaths: false' in it."
        )
    placed, points = placing.points(cells.filter(pl.col(YEAR).is_in(list(years))))
    kept = placed.join(points, "__point", "semi").filter(pl.col("count") > 0)
    top = cells.select(pl.max("last_age")).item()
    if (older := selection.count_where(f"age >= {literal(top)} + 1")) >= _MANY_CASES:
        selection.warn(
            f"{table.name} has no row above age {top}, and {older:,} cases are older. If their deaths are lacking, "
            "mortality is too low. Add rows, with 0 if nobody died, or leave those ages out with 'where'."
        )
    for column in has:
        warn_of_empty_years(selection, kept, column, f"{table.name} has no death")
        # Deaths may be coded more or less finely than cases, so a group's labels are compared where it is used.
        level = next((own for own in placing.own if placing.root(own) == column), column)
        given = placing.with_column(cells.select(column).unique(), level)
        picked = values_of(selection, level, selection.follow_ups[0].picked_sql())
        if missing := [value for value in picked if value not in given[level]]:
            raise DataError(
                f"{name}: {table.name} has no row for {level} {listed(level, missing)}. "
                "Spell it as the patients do, or add a row with 0 if nobody died of it."
            )
        known = {*values_of(selection, column, "true"), *(given.drop_nulls()[column] if level != column else ())}
        unknown = (value for value in kept[column].unique() if value not in known and column != "sex")
        if strangers := [value for value in unknown if not is_selected(table, column, value)]:
            raise DataError(
                f"{name}: {table.name} has deaths under {count_of(len(strangers), 'value')} of {column} that no "
                "patient has. They may be totals or other causes. List the values to count in deaths.select, as "
                f"{{{column}: [...]}}."
            )
    return placed, points


def from_the_patients(selection: Selection, years: Sequence[int]) -> Placed:
    """The cases who died of their cancer, whenever they were diagnosed."""
    study, patients = selection.study, selection.study.pipeline.patients
    if years[-1] > (closing := years_in_the_file(study)[2]):
        raise DataError(
            f"{selection.name}: follow-up is complete only to {closing}, so {years[-1]} would lack deaths. "
            "Keep the analysis to earlier 'years', or write 'deaths: false' in it."
        )
    # One who is known only from a death certificate or an autopsy may have no date but that of diagnosis.
    time = "coalesce(__time, CASE WHEN regexp_matches(lower(__excluded), 'certificate|autops|dco') THEN 0 END)"
    days = patients.date_at_sql(time)
    known = ["exit_date"] * patients.columns.exit_is_date + [days] * bool(patients.columns.diagnosis_date)
    day = f"coalesce({', '.join(known)})"
    died = f"FROM patients WHERE {selection.follow_ups[0].eligible} AND __outcome = 'cancer_death'"
    is_dated = f"CASE WHEN __rejected IS NULL THEN {time} NOT NULL AND {day} NOT NULL ELSE false END"
    once = "QUALIFY patient_id IS NULL OR row_number() OVER (PARTITION BY patient_id ORDER BY __year DESC, __row) = 1"
    died_once = f"(SELECT * {died} AND {is_dated} {once if patients.columns.patient_id else ''})"
    rows, dated = one_row(study.db, f"SELECT count(*), count(*) FILTER ({is_dated}) {died}")
    if rows > dated:
        selection.warn(f"{count_of(rows - dated, 'death')} from cancer cannot be dated, and so mortality is too low.")
    placing = Placing(selection, [])
    named = [study.patients.column(name) for name in placing.lacking]
    has = list(dict.fromkeys(name for column in named for name in (column.name, column.key)))
    cells = study.db.sql(f"""
        SELECT {"".join(f"{identifier(name)}, " for name in has)}year({day})::INT AS __at,
            floor({patients.age_sql} + {time} + {TOLERANCE})::INT AS __aged, count(*) AS __deaths
        FROM {died_once} GROUP BY ALL""")
    frame = pl.DataFrame(cells).with_columns(pl.col(pl.Enum, pl.Categorical).cast(pl.String))
    if twice := dated - frame["__deaths"].sum():
        selection.warn(
            f"The death from cancer is on {count_of(int(twice), 'earlier tumour')} of the same patients too. "
            "Each death is counted once, under the latest tumour that has it."
        )
    frame = frame.rename({"__at": YEAR, "__aged": "age", "__deaths": "count"}).with_columns(last_age="age")
    return Placing(selection, has).points(frame.filter(pl.col(YEAR).is_in(list(years))))
