"""The columns `lower` and `upper`, between which each patient's event lies."""

import numpy as np
import polars as pl

from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import Subjects, as_times
from registry_surv.errors import DataError, count_of
from registry_surv.spec.names import repeated_name
from registry_surv.stats.ties import tied

NEITHER_END = pl.col("lower").is_null() & pl.col("upper").is_null()


def check_two_columns(lower: str, upper: str, for_exact_times: str) -> None:
    if repeated_name([lower, upper]):
        raise ValueError(f"`lower` and `upper` name the same column; for exact times {for_exact_times}")


def interval_ends(subjects: Subjects, lower: str, upper: str) -> pl.DataFrame:
    """Each subject's `lower` and `upper` as times in the right order, null where the cell is empty or infinite."""
    first = as_times(subjects.covariates[lower], subjects.row)
    last = as_times(subjects.covariates[upper], subjects.row, infinite=True).replace(np.inf, None)
    times = tied(np.stack([first.to_numpy(), last.to_numpy()]))
    ends = pl.DataFrame({"lower": times[0], "upper": times[1]}, nan_to_null=True)
    if count := pl.Series(subjects.row).filter(ends["lower"] > ends["upper"]).n_unique():
        raise DataError(f"{lower} is after {upper} in {count_of(count, 'row')}. Correct or exclude them.")
    return ends


def count_without_ends(selection: Selection, rows: pl.DataFrame, lower: str, upper: str) -> None:
    """Record as left out the patients who have neither end."""
    if count := rows.filter(NEITHER_END)["row"].n_unique():
        selection.leave_out(f"missing {lower} and {upper}", count)
