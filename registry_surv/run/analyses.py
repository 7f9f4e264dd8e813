"""Run a study's analyses, each through its kind."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager

import polars as pl
from threadpoolctl import threadpool_limits

from registry_surv.analyses import KINDS
from registry_surv.cohort.date_range_checks import warn_of_dates, years_in_the_file
from registry_surv.cohort.follow_up_checks import (
    count_above_max_age,
    warn_of_rounded_ages_and_dates,
    warn_of_rounded_times,
)
from registry_surv.cohort.memory import grant_memory, making_room
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.study import Study
from registry_surv.disclosure.labels import single_patient_columns
from registry_surv.disclosure.suppression import id_keys
from registry_surv.errors import DataError
from registry_surv.estimates.results import RunResults
from registry_surv.estimates.tables import Table
from registry_surv.ingest.redaction import quoting_from
from registry_surv.lexis.rates import MissingRatesError
from registry_surv.progress import forecasting_time_left
from registry_surv.run.manifest import resolved
from registry_surv.spec.cases import YearlyCases
from registry_surv.spec.pipeline import Pipeline


def with_years(pipeline: Pipeline, study: Study) -> Pipeline:
    """With the whole years of the patient file in each analysis of cases that names none."""
    analyses = dict(pipeline.analyses)
    for name, spec in analyses.items():
        if isinstance(spec, YearlyCases) and not (spec.years or spec.windows):
            analyses[name] = spec.model_copy(update={"years": years_in_the_file(study)[:2]})
    return pipeline.model_copy(update={"analyses": analyses})


def select_all(study: Study, only: Collection[str] = ()) -> list[Selection]:
    """Every analysis's patients. Whatever can be refused without a split is refused here, before any analysis runs."""
    warn_of_dates(study)
    warn_of_rounded_times(study)
    warn_of_rounded_ages_and_dates(study)
    count_above_max_age(study)
    with quoting_from(study.patients.codes):
        analyses = study.pipeline.analyses
        selections = [Selection(study, name, analyses[name]) for name in analyses if name in (only or analyses)]
        for selection in selections:
            KINDS[selection.spec.kind].reserve(selection.spec, selection)
        grant_memory(selections)
        for selection in selections:
            if prepare := KINDS[selection.spec.kind].prepare:
                with _naming(selection.name):
                    prepare(selection.spec, selection)
    return selections


@contextmanager
def _naming(analysis: str) -> Iterator[None]:
    try:
        yield
    except MissingRatesError as error:
        # One about a reference population has the name already.
        raise DataError(f"{analysis}: {str(error).removeprefix(f'{analysis}: ')}") from None


def run_analysis(selection: Selection) -> dict[str, Table]:
    kind = KINDS[selection.spec.kind]
    with (
        quoting_from(selection.study.patients.codes),
        forecasting_time_left(selection.name),
        _naming(selection.name),
        making_room(selection, at_the_start=True),
        # The products of matrices are many and thin, so threads gain little, and on a busy machine they spend
        # several times as long waiting for each other.
        threadpool_limits(1, "blas"),
    ):
        tables = kind.run(selection.spec, selection)
    if undeclared := [name for name in tables if not kind.table(name)]:
        raise ValueError(f"tables that the kind does not declare: {undeclared}")
    _warn_if_patient_level(selection, tables)
    return tables


def _warn_if_patient_level(selection: Selection, tables: Mapping[str, Table]) -> None:
    spec, pipeline = selection.spec, resolved(selection.study.pipeline)
    results = RunResults.in_memory({selection.name: tables}, {"pipeline": pipeline}, KINDS)
    columns = single_patient_columns(results.analyses[selection.name], id_keys(results))
    # The tables cannot tell where their counts are weighted, and list a standard's groups apart.
    over = getattr(getattr(spec, "standardise", None), "columns", [])
    uncounted = [name for name in over if name.lower() != "age"]  # exact ages are only ever listed as bands
    if selection.follow_ups[0].weight:
        uncounted += [
            *spec.by,
            *getattr(spec, "categorical_columns", list)(),
            *filter(None, [getattr(spec, "compare", None)]),
        ]
    codes = selection.study.patients.codes
    if columns := columns or [name for name in dict.fromkeys(uncounted) if codes.singles_out(name)]:
        selection.is_patient_level = True
        selection.warn(
            f"The values of {' and of '.join(columns)} stand for single patients, so the results are "
            "in effect patient-level. Keep the tables, and any report without rules, as you keep the patient file."
        )


def patient_flow(study: Study, selections: list[Selection]) -> Table:
    patients = study.patients
    rows: list[tuple[str | None, str, str | None, int]] = [
        (None, "read", None, patients.rows),
        *((None, "not linked", link.name, link.unmatched) for link in patients.links),
        *((None, "link unused", link.name, link.unused) for link in patients.links),
        (None, "rejected", None, patients.rejected),
        *((None, "excluded", name, count) for name, count in patients.excluded.items()),
        (None, "analysed", None, patients.analysed),
    ]
    for selection in selections:
        unfollowed = "not followed under the design" if selection.follow_ups[0].timed else "diagnosed in other years"
        left_out = {
            "does not meet where": selection.eligible_rows - selection.picked,
            unfollowed: selection.picked - selection.followed,
            **selection.left_out,
        }
        if cases := selection.cases:
            steps = {"added back": cases.added_back, "still excluded": cases.still_excluded, "excluded": cases.excluded}
            rows += [(selection.name, step, *each) for step, counts in steps.items() for each in counts.items()]
        rows += [(selection.name, "excluded", reason, count) for reason, count in left_out.items() if count]
        rows.append((selection.name, "analysed", None, selection.eligible_rows - sum(left_out.values())))
        if selection.not_standardised:
            rows.append((selection.name, "not standardised", "in no group", selection.not_standardised))
    columns = {
        "analysis": "Null for the whole run; an analysis starts from the run's analysed rows",
        "step": "read, rejected, excluded or analysed; 'not standardised' rows are among the analysed, 'not linked' "
        "among those read, and 'link unused' rows are a linked file's. An analysis of cases has the rows 'added back' "
        "from each exclusion that it does not apply; those 'still excluded' were never among the analysed",
        "reason": "The exclusion's or the linked file's name, or why the analysis leaves the rows out",
        "rows": "The number of rows of the patient file",
    }
    schema = dict(zip(columns, (pl.String, pl.String, pl.String, pl.Int64), strict=True))
    comment = "From rows read to rows analysed: read = rejected + excluded + analysed"
    return Table(pl.DataFrame(rows, schema=schema, orient="row"), comment, columns)
