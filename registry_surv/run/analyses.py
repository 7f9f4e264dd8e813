"""Run a study's analyses, each through the module of its kind."""

from importlib import import_module
from types import ModuleType

import polars as pl

from registry_surv.run.cells import cells_of
from registry_surv.run.selection import Selection
from registry_surv.run.study import Study
from registry_surv.run.subjects import check_continuous_rates
from registry_surv.tables import Table


def _kind(selection: Selection) -> ModuleType:
    """A kind has `run`. It may have `prepare`, called before any analysis runs, and `check`, for that command."""
    return import_module(f"registry_surv.run.kinds.{selection.spec.kind}")


def select_all(study: Study) -> list[Selection]:
    """Every analysis's patients. Whatever can be refused without a split is refused here, before any analysis runs."""
    selections = [Selection(study, name, spec) for name, spec in study.pipeline.analyses.items()]
    for selection in selections:
        if prepare := getattr(_kind(selection), "prepare", None):
            prepare(selection.spec, selection)
    return selections


def check_analysis(selection: Selection) -> None:
    """Stop if a population rate is missing."""
    spec = selection.spec
    if check := getattr(_kind(selection), "check", None):
        check(spec, selection)
    elif "popmort" in spec.needs() and (breaks := getattr(spec, "breaks", None)):
        cells_of(selection, breaks, population=True)
    elif "popmort" in spec.needs():
        check_continuous_rates(selection)


def run_analysis(selection: Selection) -> dict[str, Table]:
    tables: dict[str, Table] = _kind(selection).run(selection.spec, selection)
    return tables


def patient_flow(study: Study, selections: list[Selection]) -> Table:
    patients = study.patients
    rows: list[tuple[str | None, str, str | None, int]] = [
        (None, "read", None, patients.rows),
        (None, "rejected", None, patients.rejected),
        *((None, "excluded", name, count) for name, count in patients.excluded.items()),
        (None, "analysed", None, patients.analysed),
    ]
    for selection in selections:
        left_out = {
            "does not meet where": patients.analysed - selection.picked,
            "not followed under the design": selection.picked - selection.followed,
            **selection.left_out,
        }
        rows += [(selection.name, "excluded", reason, count) for reason, count in left_out.items() if count]
        rows.append((selection.name, "analysed", None, patients.analysed - sum(left_out.values())))
        if selection.not_standardised:
            rows.append((selection.name, "not standardised", "in no group", selection.not_standardised))
    columns = {
        "analysis": "Null for the whole run; an analysis starts from the run's analysed rows",
        "step": "read, rejected, excluded or analysed; 'not standardised' rows are among the analysed",
        "reason": "The exclusion's name, or why the analysis leaves the rows out",
        "rows": "The number of rows of the patient file",
    }
    schema = dict(zip(columns, (pl.String, pl.String, pl.String, pl.Int64), strict=True))
    comment = "From rows read to rows analysed: read = rejected + excluded + analysed"
    return Table(pl.DataFrame(rows, schema=schema, orient="row"), comment, columns)
