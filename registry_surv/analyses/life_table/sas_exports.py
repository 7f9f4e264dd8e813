"""The data sets `grouped` and `individ`, with the variable names of Paul Dickman's survival.sas."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import polars as pl

from registry_surv.analyses.life_table.spec import LifeTable
from registry_surv.cohort.cells import intervals_of
from registry_surv.cohort.selection import Selection
from registry_surv.errors import PipelineError
from registry_surv.estimates.tables import Table
from registry_surv.report.exports import stata_names, write_csv, write_stata
from registry_surv.spec.names import Spellings

MOST_STATA_ROWS = 5_000_000  # a .dta file is written from memory


def _errors(short: str, name: str, words: str) -> dict[str, tuple[pl.Expr, str]]:
    return {
        f"se_{short}": (pl.col(f"{name}_se"), f"Standard error of {words}"),
        f"lo_{short}": (pl.col(f"{name}_lower"), f"Lower limit of {words}"),
        f"hi_{short}": (pl.col(f"{name}_upper"), f"Upper limit of {words}"),
    }


def _log(values: pl.Expr) -> pl.Expr:
    return pl.when(values > 0).then(values.log())


_START, _END, _YEARS = pl.col("t_start"), pl.col("t_end"), pl.col("person_years")
_DEATHS, _EFFECTIVE = pl.col("deaths"), pl.col("effective_at_risk")
_BOTH = {
    "fu": (pl.col("interval"), "Number of the interval, from 1"),
    "range": (pl.format("{} - {}", _START.round(3), _END.round(3)), "Start and end of the interval"),
    "length": (_END - _START, "Width of the interval in years"),
    "d": (_DEATHS, "Deaths"),
    "w": (pl.col("withdrawn"), "Censored in the interval"),
    "y": (_YEARS, "Person-years"),
    "ln_y": (_log(_YEARS), "Log of person-years"),
    "p_star": (pl.col("interval_expected"), "Expected survival through the interval"),
    "d_star": (pl.col("expected_deaths"), "Expected deaths, from person-years"),
}
_GROUPED = _BOTH | {
    "l": (pl.col("at_risk"), "Patients in the interval"),
    "l_prime": (_EFFECTIVE, "Effective number at risk"),
    "ns": (_EFFECTIVE - _DEATHS, "Effective number who survive the interval"),
    "p": (pl.col("interval_observed"), "Observed survival through the interval"),
    "r": (pl.col("interval_relative"), "Relative survival through the interval"),
    "cp": (pl.col("observed"), "Observed survival from diagnosis"),
    "cp_star": (pl.col("expected"), "Expected survival from diagnosis (Ederer II)"),
    "cr": (pl.col("relative"), "Relative survival from diagnosis"),
    "ln_y_group": (_log((_EFFECTIVE - _DEATHS / 2) * (_END - _START)), "Log of person-years, from counts"),
    "d_star_group": (_EFFECTIVE * (1 - pl.col("interval_expected")), "Expected deaths, from counts"),
    "excess": (pl.when(_YEARS > 0).then((_DEATHS - pl.col("expected_deaths")) / _YEARS), "Excess hazard"),
    **_errors("p", "interval_observed", "p"),
    **_errors("r", "interval_relative", "r"),
    **_errors("cp", "observed", "cp"),
    **_errors("cr", "relative", "cr"),
}
_INDIVID = {
    "id": (pl.col("id"), "The patient's id, or row number"),
    "_age": (pl.col("attained_age"), "Attained age at the start of the interval"),
    "_year": (pl.col("attained_year"), "Calendar year at the start of the interval"),
} | _BOTH


def write(spec: LifeTable, selection: Selection, tables: Mapping[str, Table], folder: Path) -> None:
    if "grouped" in spec.export:
        rows = tables["life_table"].frame.filter(pl.col("method") == "ederer2", pl.col("at_risk") > 0)
        labels = rows.select(selection.labels.columns)
        _write(selection, [_renamed(selection, labels, rows, _GROUPED)], _GROUPED, folder / "exports", "grouped")
    if "individ" in spec.export:
        _write(selection, _individ(spec, selection), _INDIVID, folder / "private", "individ")


def _renamed(
    selection: Selection, labels: pl.DataFrame, rows: pl.DataFrame, variables: Mapping[str, tuple[pl.Expr, str]]
) -> pl.DataFrame:
    """The strata's columns, then the variables. Sex is 1 and 2, as model code expects, unless it has a total."""
    if clash := {name.lower() for name in labels.columns} & set(variables):
        raise PipelineError(
            f"{selection.name}: 'by' has {', '.join(sorted(clash))}, which the export has too. Rename it."
        )
    if (sex := Spellings(labels.columns).of("sex")) in labels.columns and sex not in selection.spec.totals:
        labels = labels.with_columns(pl.col(sex).replace_strict({"male": 1, "female": 2}))
    values = rows.select(**{name: value for name, (value, _) in variables.items()})
    return pl.DataFrame([*labels.get_columns(), *values.get_columns()])


def _individ(spec: LifeTable, selection: Selection) -> Iterator[pl.DataFrame]:
    has_id = bool(selection.study.pipeline.patients.columns.id)
    for batch in intervals_of(selection, spec.breaks, with_id=has_id):
        rows = batch.with_columns(
            pl.col("withdrawn").cast(pl.Int32),
            id="id" if has_id else pl.col("row") + 1,
            deaths=pl.col("died").cast(pl.Int32),
        )
        labels = selection.labels[batch["stratum"]] if selection.labels.width else pl.DataFrame()
        yield _renamed(selection, labels, rows, _INDIVID)


def _write(
    selection: Selection,
    batches: Iterable[pl.DataFrame],
    variables: Mapping[str, tuple[pl.Expr, str]],
    folder: Path,
    name: str,
) -> None:
    import pyarrow.parquet

    folder.mkdir(exist_ok=True)
    csv, parquet, stata = (folder / f"{selection.name}.{name}.{ending}" for ending in ("csv", "parquet", "dta"))
    writer, rows = None, 0
    with csv.open("wb") as text, parquet.open("wb") as binary:
        for batch in batches:
            write_csv(batch, text, header=writer is None)
            writer = writer or pyarrow.parquet.ParquetWriter(binary, batch.to_arrow().schema)
            writer.write_table(batch.to_arrow())
            rows += batch.height
        if writer is None:
            return
        writer.close()
    if rows > MOST_STATA_ROWS:
        selection.warn(
            f"{name} has {rows:,} rows, over the {MOST_STATA_ROWS:,} of a .dta file; use the CSV or Parquet file."
        )
        return
    with parquet.open("rb") as binary:
        frame = pl.read_parquet(binary)
    wished = {column: re.sub(r"\W|^(?=\d)", "_", column)[:32] for column in frame.columns}
    names = stata_names(frame.columns, wished)
    if renamed := [f"{column} is {names[column]}" for column in frame.columns if names[column] != wished[column]]:
        selection.warn(f"Stata cannot take every name, so in {stata.name} {', and '.join(renamed)}.")
    labels = {names[column]: variables[column][1] if column in variables else column for column in frame.columns}
    write_stata(frame.rename(names), stata, labels)
