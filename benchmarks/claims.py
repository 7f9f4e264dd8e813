"""Does the report claim more than chance allows? python -m benchmarks.claims [REPLICATES]

It draws whole reports, under the standard rules, from simulated registries whose regions and periods do not differ,
and counts each kind of claim in the text. Then it does the same with one region worse, and a later period better.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import numpy as np
import polars as pl

import registry_surv
from registry_surv.analyses import KINDS
from registry_surv.commands.output import text_table
from registry_surv.journal import log
from registry_surv.report.contents import build_document
from registry_surv.report.document import Figure, Findings
from registry_surv.report.stored import StoredRun
from registry_surv.spec.report import Report

REGIONS, SURVIVAL = (5, 20, 100), (0.05, 0.5, 0.87, 0.99)
SIZES = (60, 2000)
"""The patients of a region in each period, drawn evenly on the log scale."""
WORSE, BETTER = 2.0, 0.8
"""The excess hazard ratios of the region that differs, which has 500 patients a period, and of the later period."""
_AGES, _YEARS = np.arange(110), np.arange(1999, 2016)


def population_rate(age):
    return 0.0004 + 1.2e-5 * np.exp(0.105 * age)


def registry(regions, survival, differs, rng):
    """Excess mortality rises with age, and the regions differ in their patients' ages."""
    sizes = np.exp(rng.uniform(*np.log(SIZES), regions)).astype(int)
    sizes[0] = 500 if differs else sizes[0]
    region = np.repeat(np.arange(regions), 2 * sizes)
    age = np.clip(rng.normal(rng.uniform(62, 70, regions)[region], 12), 20, 94).astype(int)
    year = rng.integers(2000, 2010, len(age))
    excess = -np.log(survival) / 5 * np.exp(0.01 * (age - 68))
    if differs:
        excess = excess * np.where(region == 0, WORSE, 1) * np.where(year >= 2005, BETTER, 1)
    # Each year has its own constant rate, so the first wait of under a year ends the life.
    waits = rng.exponential(size=(6, len(age))) / (population_rate(age + np.arange(6)[:, None]) + excess)
    death = np.where(waits < 1, waits + np.arange(6)[:, None], np.inf).min(axis=0)
    closing = np.minimum(rng.exponential(40, len(age)), 6)
    columns = {"region": [f"R{each}" for each in region], "sex": 1, "age": age, "year": year}
    return pl.DataFrame(columns | {"time": np.minimum(death, closing), "dead": (death < closing).astype(int)})


def claims(regions, survival, differs, seed):
    """What one report says."""
    rates = pl.DataFrame(list(product((1, 2), _YEARS, _AGES)), ["sex", "year", "age"], orient="row")
    result = registry_surv.life_table(
        registry(regions, survival, differs, np.random.default_rng([regions, int(100 * survival), differs, seed])),
        rates.with_columns(rate=population_rate(pl.col("age"))),
        columns={"sex": "sex", "age": "age", "diagnosis_year": "year", "survival_time": "time", "status": "dead"},
        status={"dead": 1, "alive": 0},
        time_unit="years",
        groups={"period": {"from": "diagnosis_year", "breaks": [2000, 2005]}},
        by=["region", "period"],
        totals="region",
        breaks=[0, 1, 5],
        methods="pohar_perme",
        interval_survival="product_limit",
        standardise={"over": "age", "weights": "icss1", "sparse": "merge"},
        threads=1,
    )
    report = Report(rules="standard", sections=["key_findings", "comparison"])
    document = build_document(StoredRun(result._estimated.results(), report, KINDS))
    blocks = [block for section in document.sections for block in section.blocks]
    said = " ".join(item.text for block in blocks if isinstance(block, Findings) for item in block.items)
    found = {
        "ranked": "was highest for" in said,
        "ranking": "from the average" in said,
        "change": "which is more than chance" in said,
        "region_named": "R0" in said.partition("Further from the average")[2].partition(".")[0]
        or "Each of these" in said,
        "points": 0,
    }
    for funnel in (block for block in blocks if isinstance(block, Figure) and "funnel" in block.title):
        points, *guides = funnel.panels[0].series
        low, high, lowest, highest = (np.interp(np.log(points.x), np.log(line.x), line.y) for line in guides)
        found |= {
            "points": len(points.x),
            "outside_95": int(((points.y < low) | (points.y > high)).sum()),
            "outside_998": int(((points.y < lowest) | (points.y > highest)).sum()),
            "region_outside": "R0" in funnel.alt.partition("Outside")[2].replace(".", " ").replace(",", " ").split(),
        }
    return {"regions": regions, "survival": survival, "differs": differs} | found


def silence():
    log.disabled = True


def rates(reports, *by):
    """In per cent, of the reports or of the points."""
    outside = (pl.sum(name) / pl.sum("points") * 100 for name in ("outside_95", "outside_998"))
    shares = [pl.col("ranked", "ranking", "change", "region_named", "region_outside").fill_null(False).mean() * 100]
    return reports.group_by("differs", *by).agg(pl.len(), pl.sum("points"), *shares, *outside).sort("differs", *by)


if __name__ == "__main__":
    replicates = int(sys.argv[1]) if sys.argv[1:] else 40
    jobs = [
        (regions, survival, differs, seed)
        for regions, survival, differs in product(REGIONS, SURVIVAL, (False, True))
        for seed in range(max(1, replicates // 4) if differs else replicates)
    ]
    with ProcessPoolExecutor(mp_context=get_context("spawn"), initializer=silence) as pool:
        reports = pl.DataFrame(list(pool.map(claims, *zip(*jobs, strict=True))), infer_schema_length=None)
    for by in (["survival"], ["regions"], []):
        print(text_table(rates(reports, *by).with_columns(pl.col(pl.Float64).round(2))), end="\n\n")
