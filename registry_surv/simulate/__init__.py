"""A synthetic cancer registry of any size, whose true survival, incidence and mortality are known."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.disk import cannot, move
from registry_surv.errors import PipelineError
from registry_surv.progress import track
from registry_surv.simulate.draw import draw_batch
from registry_surv.simulate.population import deaths_in, deaths_table, population_table
from registry_surv.simulate.true_rates import true_cumulative_incidence, true_prevalence, true_rates
from registry_surv.simulate.truth import true_net_survival, true_survival_by_window

__all__ = ["true_net_survival", "write_registry"]

# Part of what a seed means: each batch has a random stream of its own.
_BATCH_ROWS = 250_000
_MOST_PATIENTS = 1_000_000_000

_PIPELINE = """\
# {patients:,} synthetic tumours, from seed {seed}. No row is a real person.
# Compare the pohar_perme estimates with true_net_survival.csv.
name: synthetic
patients:
  path: {file}
  columns:
    id: tumour_id
    patient_id: patient_id
    sex: sex
    birth_date: birth_date
    diagnosis_date: diagnosis_date
    exit_date: exit_date
    status: status
  status: {{dead: [1, 2], alive: [0], lost: [4], cancer_death: [1]}}
  follow_up_end: 2013-12-31
popmort:
  table: finland
exclusions:
  death_certificate_only: basis = 0
  autopsy_only: autopsy = 1
first_tumour: {{among: all}}
analyses:
  by_site:
    kind: life_table
    by: [site, sex]
    breaks: 0 to 10 by 1/12
    interval_survival: product_limit
    methods: [ederer2, pohar_perme]
"""


def write_registry(
    folder: Path, patients: int, seed: int = 1, file_format: Literal["csv", "parquet"] = "csv", *, trend: bool = True
) -> Path:
    """Write `patients` rows, their population, the truth and a pipeline file into `folder`. Returns the pipeline file.

    Without `trend`, survival is the same in every year of diagnosis.
    """
    if not 1 <= patients <= _MOST_PATIENTS or seed < 0:
        raise PipelineError(f"The number of patients must be from 1 to {_MOST_PATIENTS:,}, and the seed 0 or more.")
    data, pipeline, deaths = folder / f"patients.{file_format}", folder / "pipeline.yaml", list[Floats]()
    tables: dict[str, Callable[[], pl.DataFrame]] = {
        "true_net_survival.csv": lambda: true_net_survival([1, 2, 3, 5, 10], by=["site", "sex"], trend=trend),
        "true_survival_by_window.csv": lambda: true_survival_by_window(trend),
        "population.csv": lambda: population_table(patients),
        "deaths.csv": lambda: deaths_table(np.sum(deaths, axis=0), patients, seed, trend),
        "true_rates.csv": lambda: true_rates(patients, trend),
        "true_prevalence.csv": lambda: true_prevalence(patients, trend),
        "true_cumulative_incidence.csv": lambda: true_cumulative_incidence(trend),
    }
    if taken := [name for name in (data.name, *tables, pipeline.name) if (folder / name).exists()]:
        raise PipelineError(f"{folder} already has {', '.join(taken)}. Choose another folder; nothing is overwritten.")
    unfinished = folder / f"{data.name}.partial"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            (_write_csv if file_format == "csv" else _write_parquet)(
                _batches(patients, seed, trend, deaths), unfinished
            )
            move(unfinished, data)
        finally:
            unfinished.unlink(missing_ok=True)
        for name, table in tables.items():
            table().write_csv(folder / name, float_precision=6)
        pipeline.write_text(_PIPELINE.format(patients=patients, seed=seed, file=data.name), encoding="utf-8")
    except OSError as error:
        raise cannot("write", error, folder) from None
    return pipeline


def _batches(patients: int, seed: int, trend: bool, deaths: list[Floats]) -> Iterator[pl.DataFrame]:
    """`deaths` gains those of each batch."""
    starts = range(0, patients, _BATCH_ROWS)
    for done in track(starts, len(starts)):
        batch = draw_batch(np.random.default_rng([seed, done]), min(_BATCH_ROWS, patients - done), done, trend=trend)
        deaths.append(deaths_in(batch))
        yield batch


def _write_csv(batches: Iterator[pl.DataFrame], path: Path) -> None:
    with path.open("wb") as file:
        for number, batch in enumerate(batches):
            batch.write_csv(file, include_header=number == 0)


def _write_parquet(batches: Iterator[pl.DataFrame], path: Path) -> None:
    from pyarrow import parquet  # slow to import, and the CSV path does without it

    first = next(batches).to_arrow()
    with parquet.ParquetWriter(path, first.schema, compression="zstd") as writer:
        writer.write_table(first)
        for batch in batches:
            writer.write_table(batch.to_arrow())
