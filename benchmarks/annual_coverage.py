"""Does the annual report tell the truth? python -m benchmarks.annual_coverage [SIZE=REPLICATES ...]

It runs pipelines/annual.yaml on simulated registries, and holds every standardised net survival that the rules let
through, at the report's times, against the truth. Half of the registries have no trend, and count false contrasts.
The same runs are made with the forms of strs: the hazard form, log limits, and no merging of bands.
"""

import sys
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import polars as pl

from registry_surv.analyses import KINDS
from registry_surv.analyses.life_table.spec import Contrast
from registry_surv.analyses.life_table.tables import CONTRASTS, STANDARDISED
from registry_surv.commands.output import text_table
from registry_surv.estimates.schema import ROW
from registry_surv.journal import log
from registry_surv.life_tables.icss import ICSS_EDGES, icss_weights
from registry_surv.report.rows import published, wide_rows
from registry_surv.report.stored import StoredRun
from registry_surv.report.view import AnalysisView
from registry_surv.resources import bundled
from registry_surv.run.machine import Machine
from registry_surv.run.pipeline import Job, run_job
from registry_surv.run.results import read_results
from registry_surv.simulate import model, true_net_survival, write_registry

REPLICATES = {20_000: 40, 200_000: 20, 1_000_000: 8}
TIMES = (1.0, 5.0, 10.0)
SIZES = {"under 100": 0, "100-399": 100, "400-1,999": 400, "2,000-9,999": 2000, "10,000+": 10_000}
SPEEDS = {
    site.name: "fast" if site.five_year_survival < 0.3 else "slow" if site.five_year_survival < 0.85 else "harmless"
    for site in model.SITES
} | {"all sites": "slow"}
AS_STRS = {"interval_survival": "hazard", "expected_rates": "interval", "limits": "log"}


def annual_job(data, forms):
    """The shipped pipeline, without its drawing, and with contrasts between its windows."""
    job = Job.from_file(bundled("pipelines") / "annual.yaml", {"data": str(data)}, Machine())
    analyses = {}
    for name, spec in job.pipeline.analyses.items():
        if spec.kind != "life_table" or not spec.standardise:
            continue
        changes = {"contrasts": [Contrast(compare="calendar_window", times=[1, 5])] if spec.windows else []}
        changes["methods"] = ["pohar_perme"]
        if "shipped" in forms:
            analyses[f"shipped {name}"] = spec.model_copy(update=changes)
        if "strs" in forms:
            unmerged = spec.standardise.model_copy(update={"sparse": None})
            analyses[f"strs {name}"] = spec.model_copy(update=changes | AS_STRS | {"standardise": unmerged})
    pipeline = job.pipeline.model_copy(update={"analyses": analyses, "report": None, "keep_private": False})
    return replace(job, pipeline=pipeline), job.pipeline.report.model_copy(update={"analyses": None})


def standard_of(spec, site):
    weights = spec.standardise.weights_for["site"].get(site, spec.standardise.weights)
    name, edges = (weights, ICSS_EDGES) if isinstance(weights, str) else (weights.weights, weights.edges)
    return tuple(edges[:-1]), tuple(icss_weights(name, edges))


@cache
def truths(by, years, design, standard, trend):
    cohort = pl.col("diagnosis_year").is_between(*years) if design == "cohort" else None
    table = true_net_survival(
        TIMES, by, cohort, period=None if cohort is not None else years, standard=standard, trend=trend
    )
    return {row[:-1]: row[-1] for row in table.rows()}


def truth_of(spec, row, trend):
    by = tuple(name for name in spec.by if row[name] != spec.totals.get(name))
    first, last = (row["window_start"], row["window_end"]) if spec.windows else spec.window
    table = truths(by, (first.year, last.year), row.get("design", "period"), standard_of(spec, row["site"]), trend)
    return table[*(row[name] for name in by), row["t_end"]]


def one_registry(size, seed, forms=("shipped", "strs")):
    """Its estimates, each with its truth, and its contrasts."""
    trend, estimates, contrasts = seed % 2 == 1, [], []
    with tempfile.TemporaryDirectory() as scratch:
        write_registry(Path(scratch), size, seed, trend=trend)
        job, report = annual_job(scratch, forms)
        folder = run_job(job, Path(scratch, "run"))
        run = StoredRun(read_results(folder), report, KINDS)
    for name, spec in job.pipeline.analyses.items():
        about, view = {"form": pl.lit(name.split()[0]), "size": size, "seed": seed}, AnalysisView(run, name)
        figures = published(view, STANDARDISED, "survival")
        exact = view.analysis.rows(STANDARDISED).frame[figures[ROW]]
        rows = wide_rows(view, STANDARDISED, figures).hstack(
            exact.select(stratum_size="patients", unsuppressed="relative")
        )
        rows = rows.filter(pl.col("t_end").is_in(TIMES))
        truth = [truth_of(spec, row, trend) for row in rows.iter_rows(named=True)]
        estimates.append(rows.with_columns(truth=pl.Series(truth), **about))
        if spec.contrasts and not trend:
            contrasts.append(published(view, CONTRASTS).drop_nulls("standard").select("p_value", **about))
    return pl.concat(estimates, how="diagonal_relaxed"), pl.concat(contrasts or [pl.DataFrame()])


def coverage(estimates, *by):
    """In per cent. `given` is the share of five-year figures that the tables have, whether published or not."""
    covers = (pl.col("relative_lower") <= pl.col("truth")) & (pl.col("truth") <= pl.col("relative_upper"))
    band = pl.col("stratum_size").bin_intervals(list(SIZES.values())[1:], labels=list(SIZES))
    rows = estimates.with_columns(patients=band, cancer=pl.col("site").replace_strict(SPEEDS))
    return (
        rows.group_by("form", *by)
        .agg(
            published=pl.col("relative").count(),
            given=100 * pl.col("unsuppressed").filter(pl.col("t_end") == 5).is_not_null().mean(),
            cover=100 * covers.mean(),
            bias=100 * (pl.col("relative") - pl.col("truth")).mean(),
        )
        .sort(*by, "form")
    )


def false_trends(contrasts, *by):
    found = contrasts.group_by("form", *by).agg(
        tests=pl.col("p_value").count(), significant=100 * (pl.col("p_value") < 0.05).mean()
    )
    return found.sort(*by, "form")


def simulate(replicates, forms=("shipped", "strs")):
    results = [one_registry(size, size + seed, forms) for size, count in replicates.items() for seed in range(count)]
    return tuple(pl.concat(parts, how="diagonal_relaxed") for parts in zip(*results, strict=True))


if __name__ == "__main__":
    log.disabled = True
    asked = dict(map(int, each.split("=")) for each in sys.argv[1:])
    estimates, contrasts = simulate(asked or REPLICATES)
    tables = [coverage(estimates, *by) for by in (["size"], ["patients", "cancer"], ["t_end"])]
    for table in [*tables, false_trends(contrasts, "size")]:
        print(text_table(table.with_columns(pl.col(pl.Float64).round(2))), end="\n\n")
