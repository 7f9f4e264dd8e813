"""Does the annual report tell the truth? python -m benchmarks.annual_coverage [SIZE=REPLICATES ...]

It runs pipelines/annual.yaml on simulated registries, and holds every net survival that the report leads with and the
rules let through, at the report's times, against the truth. Each registry is given in three ways: with exact dates,
with whole ages, and with dates by month. Half of the registries have no trend, and count false contrasts.
"""

import logging
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path

import polars as pl
import yaml

from registry_surv.analyses import KINDS
from registry_surv.analyses.life_table.tables import CONTRASTS, LIFE_TABLE, STANDARDISED
from registry_surv.commands.output import text_table
from registry_surv.estimates.schema import ROW
from registry_surv.life_tables.icss import ICSS_EDGES, icss_weights
from registry_surv.report.rows import published
from registry_surv.report.stored import StoredRun
from registry_surv.report.view import AnalysisView
from registry_surv.resources import bundled
from registry_surv.run.machine import Machine
from registry_surv.run.pipeline import Job, run_job
from registry_surv.run.results import read_results
from registry_surv.simulate import model, true_net_survival, write_registry
from registry_surv.spec.groups import band_labels
from registry_surv.spec.report import Report
from registry_surv.spec.yaml_file import read_yaml

REPLICATES = {20_000: 40, 200_000: 20, 1_000_000: 4}
TIMES = (1.0, 5.0, 10.0)
DATA = ("exact", "whole ages", "by month")
SIZES = {"under 100": 0, "100-399": 100, "400-1,999": 400, "2,000-9,999": 2000, "10,000+": 10_000}
SPEEDS = {
    site.name: "fast" if site.five_year_survival < 0.3 else "slow" if site.five_year_survival < 0.85 else "harmless"
    for site in model.SITES
} | {"all sites": "slow"}
AGES = dict(zip(band_labels(ICSS_EDGES), pairwise(ICSS_EDGES), strict=True))
DATES = ("birth_date", "diagnosis_date", "exit_date")


def annual_run(patients, data, folder):
    """The shipped pipeline, without its drawing or Ederer II, and with contrasts between its windows."""
    pipeline = read_yaml(bundled("pipelines") / "annual.yaml").content
    protocol = read_yaml(bundled("config") / "protocols/recommended.yaml").content
    contrasts = {"compare": "calendar_window", "times": [1, 5]}
    protocol["national"]["analyses"]["by_site"] |= {"methods": "pohar_perme", "contrasts": contrasts}
    if data == "whole ages":
        born, diagnosed = (pl.col(name).dt.strftime("%Y%m%d").cast(int) for name in DATES[:2])
        patients = patients.with_columns(age=(diagnosed - born) // 10_000)
        pipeline["patients"]["columns"] |= {"age": "age", "birth_date": None}
    elif data == "by month":
        patients = patients.with_columns(pl.col(DATES).dt.strftime("%Y-%m"))
    folder.mkdir()
    patients.write_parquet(folder / "patients.parquet")
    pipeline["patients"]["path"] = "patients.parquet"
    pipeline |= {"protocol": "protocol.yaml", "report": False, "keep_private": False}
    for name, content in (("protocol", protocol), ("annual", pipeline)):
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    run = run_job(Job.from_file(folder / "annual.yaml", {}, Machine(threads=1)), folder / "run")
    return StoredRun(read_results(run), Report.model_validate(protocol["report"]), KINDS)


def standard_of(settings, site):
    if not (standardise := settings["standardise"]):
        return None
    weights = standardise["weights_for"]["site"].get(site, standardise["weights"])
    name, edges = (weights, ICSS_EDGES) if isinstance(weights, str) else ("icss1", [*weights["breaks"], float("inf")])
    return tuple(edges[:-1]), tuple(icss_weights(name, edges))


@cache
def truths(by, ages, years, design, standard, trend):
    where = pl.col("age").is_between(*ages, closed="left")
    if design == "cohort":
        where, years = where & pl.col("diagnosis_year").is_between(*years), None
    table = true_net_survival(TIMES, by, where, period=years, standard=standard, trend=trend)
    return {row[:-1]: row[-1] for row in table.rows()}


def truth_of(settings, row, trend):
    by = tuple(name for name in settings["by"] if row[name] != settings["totals"].get(name, "") and name != "age_group")
    ages, years = AGES.get(row.get("age_group"), (0, 200)), (row["period_start"].year, row["period_end"].year)
    table = truths(by, ages, years, row["design"], standard_of(settings, row["site"]), trend)
    return table[*(row[name] for name in by), row["time"]]


def one_registry(size, seed, ways=DATA):
    """Its estimates, each with its truth, and its contrasts."""
    trend, estimates, contrasts = seed % 2 == 1, [], [pl.DataFrame()]
    with tempfile.TemporaryDirectory() as scratch:
        write_registry(Path(scratch), size, seed, "parquet", trend=trend)
        patients = pl.read_parquet(Path(scratch, "patients.parquet"))
        runs = {data: annual_run(patients, data, Path(scratch, data)) for data in ways}
    for data, run in runs.items():
        for view in (AnalysisView(run, name) for name in run.pipeline["analyses"]):
            about, table = {"data": pl.lit(data), "size": size, "seed": seed}, LIFE_TABLE
            table = STANDARDISED if view.settings["standardise"] else table
            figures = published(view, table, "survival").filter(pl.col("time").is_in(TIMES))
            exact = view.analysis.rows(table).frame[figures[ROW]]
            truth = [truth_of(view.settings, row, trend) for row in figures.iter_rows(named=True)]
            rows = figures.select("analysis", *view.keys, "time", "estimate", "lower", "upper", "withheld", "notes")
            estimates.append(
                rows.with_columns(
                    stratum_size=exact["patients"], unsuppressed=exact["relative"], truth=pl.Series(truth), **about
                )
            )
            if view.settings["contrasts"] and not trend:
                contrasts.append(published(view, CONTRASTS).drop_nulls("standard").select("p_value", **about))
    return pl.concat(estimates, how="diagonal_relaxed"), pl.concat(contrasts, how="diagonal")


def coverage(estimates, *by):
    """In per cent. The Monte Carlo error of the bias is by registry, since its figures are not independent."""
    covers = (pl.col("lower") <= pl.col("truth")) & (pl.col("truth") <= pl.col("upper"))
    band = pl.col("stratum_size").bin_intervals(list(SIZES.values())[1:], labels=list(SIZES))
    rows = estimates.drop_nulls("estimate").with_columns(
        patients=band, cancer=pl.col("site").replace_strict(SPEEDS), error=100 * (pl.col("estimate") - pl.col("truth"))
    )
    each = rows.with_columns(off=pl.col("error") - pl.mean("error").over(by)).group_by(*by, "seed")
    sums = each.agg(pl.sum("error", "off"), published=pl.len(), covered=covers.sum())
    return (
        sums.group_by(by)
        .agg(
            pl.sum("published"),
            cover=100 * pl.sum("covered") / pl.sum("published"),
            bias=pl.sum("error") / pl.sum("published"),
            monte_carlo=(pl.col("off") ** 2).sum().sqrt() / pl.sum("published"),
        )
        .sort(by)
    )


def false_trends(contrasts, *by):
    found = contrasts.group_by(by).agg(
        tests=pl.col("p_value").count(), significant=100 * (pl.col("p_value") < 0.05).mean()
    )
    return found.sort(by)


def simulate(replicates):
    sizes, seeds = zip(*((size, size + n) for size, count in replicates.items() for n in range(count)), strict=True)
    with ProcessPoolExecutor(2, get_context("spawn"), logging.disable) as pool:
        results = list(pool.map(one_registry, sizes, seeds))
    return tuple(pl.concat(parts, how="diagonal_relaxed") for parts in zip(*results, strict=True))


if __name__ == "__main__":
    asked = dict(map(int, each.split("=")) for each in sys.argv[1:])
    estimates, contrasts = simulate(asked or REPLICATES)
    by = (["analysis", "time", "data"], ["size", "time", "data"], ["patients", "cancer"])
    for table in [*(coverage(estimates, *columns) for columns in by), false_trends(contrasts, "size")]:
        print(text_table(table.with_columns(pl.col(pl.Float64).round(2))), end="\n\n")
