"""Hold each kind's need of memory against its peak: python -m benchmarks.memory [CASE ...] [--patients N ...].

Each case is run with the least --memory that it accepts, so its peak should lie a little under that. The peak is
read as on Linux. A case's name starts with its kind, and may be given as a pattern such as 'cox*'.
"""

import argparse
import re
import shutil
import subprocess
import tempfile
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import polars as pl
import yaml

from benchmarks.speed import OURS, Bench, timed

WIDE = ["site", "sex", "region", "spline(age, 3)"]  # 28 columns
AREAS = ["site", "sex", "region", "diagnosis_year"]  # about 4,000 strata
MONTHS = "0 to 10 by 1/12"
ICSS = {"over": "age_group", "weights": "icss1"}
NET = {"methods": "pohar_perme", "interval_survival": "product_limit"}
MEN = {"men": {"sex": "male"}, "women": {"sex": "female"}}
REFERENCE = {"reference_population": {"table": "finland", "year": 2010}, "times": [1, 5]}
# A case whose name has `untied` gets times without ties. The others have whole days.
CASES = {
    "areas": {"unit": "icd10", "terms": ["sex", "region", "spline(age, 3)"]},
    "competing_risks": {"compare": "sex", "standardise": ICSS},
    "competing_risks untied": {"compare": "site"},
    "competing_risks models": {"terms": WIDE},
    "competing_risks fine_gray untied": {"terms": WIDE, "model": "fine_gray"},
    "cox": {"terms": ["sex"]},
    "cox wide": {"terms": WIDE, "ties": "efron"},
    "cox wide untied": {"terms": WIDE},
    "cox by": {"terms": WIDE[1:], "by": "site"},
    "cox strata age": {"terms": WIDE[1:3], "strata": "site", "time_scale": "age"},
    "cox robust": {"terms": WIDE, "robust": True},
    "cox profiles untied": {"terms": ["sex"], "profiles": MEN, "times": [1, 5]},
    "cox varying untied": {"terms": ["sex", "region", "region:step(time, 1, 5)"]},
    "cox residuals": {"terms": ["sex", "region"], "residuals": True},
    "cox refits": {"terms": WIDE[:2], "term_tests": "likelihood_ratio"},
    "cox impute": {"terms": ["stage", "sex", "region"], "impute": {"variables": "stage", "imputations": 3}},
    "curve": {"by": ["site", "sex"], "methods": ["pohar_perme", "ederer2"]},
    "curve untied": {"by": "sex"},
    "data_quality": {"by": [*AREAS, "age_group"]},
    "describe": {"by": "sex", "totals": "sex", "variables": ["age", "stage", "site"]},
    "describe strata": {"by": AREAS, "variables": ["age", "stage", "icd10"]},
    "distribution_check": {},
    "distribution_check untied": {},
    "excess_hazard": {"breaks": "0 to 10", "terms": ["interval", *WIDE], "likelihood": "esteve"},
    "flexible": {"net": True, "df": 4, "terms": WIDE},
    "flexible untied": {"df": 3, "terms": ["sex"]},
    "incidence": {"by": ["site", "sex", "region", "stage"], "deaths": "patients"},
    "life_table impute": {"by": "stage", "breaks": "0 to 5", "impute": {"variables": "stage", "imputations": 3}},
    "life_table individ": {"by": "sex", "breaks": "0 to 3", "methods": "ederer2", "export": "individ"},
    "life_table strata": {"by": AREAS, "breaks": ["0 to 1 by 1/12", "2 to 10"], "standardise": ICSS, **NET},
    "life_table strata months": {"by": AREAS, "breaks": MONTHS, "methods": ["ederer2", "pohar_perme"]},
    "life_table untied": {"breaks": "0 to 10", "standardise": ICSS, **NET},
    "life_table mean": {"by": "sex", "breaks": "0 to 10", "methods": "ederer2", "mean_survival": {}},
    "life_table crude": {"by": "sex", "breaks": "0 to 5", "methods": "ederer2", "crude_probabilities": True},
    "mantel_byar": {"compare": "sex", "where": "sequence = 1"},
    "parametric": {"terms": ["sex"]},
    "parametric net untied": {"terms": WIDE, "net": True},
    "poisson robust": {"breaks": "0 to 5", "terms": ["interval", "site", "sex"], "robust": True},
    "prevalence": {"by": "sex", "totals": "sex"},
    "rank_test": {"compare": "sex"},
    "rank_test untied": {"compare": "site"},
    "rank_test net": {"compare": "region", "strata": "site", "methods": "graffeo"},
    "rank_test permutation": {"compare": "sex", "permutation": "random", "replicates": 3, "where": "sequence = 1"},
    "rates": {"by": AREAS, "breaks": MONTHS},
    "rates robust": {"by": "sex", "breaks": "0 to 10", "robust": True},
    "reference_adjusted": {"by": "sex", "standardise": ICSS, **REFERENCE},
    "reference_adjusted untied": {"robust": True, **REFERENCE},
    "reference_adjusted strata": {"by": AREAS, **REFERENCE},
    "standardised_ratio": {"by": AREAS, "breaks": "0 to 10"},
    "standardised_ratio second": {"by": AREAS[:3], "breaks": "0 to 10", "second_cancers": True, "second_site": "site"},
    "turnbull": {"lower": "seen_well", "upper": "seen_ill"},
    "years_lost": {"exposure": "sex", "start": 0, "end": 5, "replicates": 3},
    "years_lost untied": {"exposure": "site", "start": 0, "end": 5, "replicates": 3},
}
# In one pipeline, since an analysis may not give back all that it took.
IN_TURN = {"several": ["describe", "prevalence", "cox", "turnbull", "distribution_check", "rank_test", "parametric"]}


def with_further_columns(data):
    """The registry as Parquet, with a time that has no ties, and with the visits of interval censoring."""
    if not (path := data / "memory.parquet").exists():
        frame = pl.read_csv(data / "patients.csv", try_parse_dates=True)
        days = (pl.col("exit_date") - pl.col("diagnosis_date")).dt.total_days()
        untied = (days + pl.Series(np.random.default_rng(1).random(frame.height))).clip(0.5) * 0.999 / 365.25
        visit = days // 30 + 1
        ill = pl.when(pl.col("status").is_in([1, 2])).then(visit + 1)
        frame.with_columns(untied=untied, seen_well=visit, seen_ill=ill).write_parquet(path)
    return path


def pipeline_of(case, data):
    content = yaml.safe_load((data / "pipeline.yaml").read_text())
    patients = content["patients"] | {"path": with_further_columns(data).name}
    if "untied" in case:
        patients["columns"]["survival_time"], patients["time_unit"] = "untied", "years"
        del patients["columns"]["exit_date"]
    del content["first_tumour"]
    content |= {
        "patients": patients,
        "population": {"path": "population.csv", "match": "region"},
        "groups": {"age_group": {"from": "age", "breaks": [15, 45, 55, 65, 75]}},
        "analyses": {name: {"kind": name.split()[0], **CASES[name]} for name in IN_TURN.get(case, [case])},
    }
    (data / "memory.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    return data / "memory.yaml"


def least_memory(pipeline, out):
    """What a run at 500MB asks for; or that, if it is not refused."""
    ended = subprocess.run([*OURS, "run", pipeline, "--out", out, "--memory", "500MB"], capture_output=True, text=True)
    shutil.rmtree(out, ignore_errors=True)
    return found[1] if (found := re.search(r"need about (\S+GB)", ended.stderr)) else "0.5GB"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["*"])
    parser.add_argument("--patients", type=int, nargs="+", default=[400_000, 1_600_000])
    parser.add_argument("--folder", type=Path, help="Keep the simulated registries here.")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench, out = Bench(arguments.folder or Path(scratch)), Path(scratch, "run")
        print("| Case | Patients | It asks for | Its peak | Share |\n|---|---|---|---|---|")
        for case in (case for case in [*CASES, *IN_TURN] if any(fnmatch(case, wanted) for wanted in arguments.cases)):
            for size in arguments.patients:
                pipeline = pipeline_of(case, bench.registry(size))
                asked = least_memory(pipeline, out)
                peak = timed(*OURS, "run", pipeline, "--out", out, "--memory", asked, "--quiet").gigabytes
                shutil.rmtree(out)
                print(f"| {case} | {size:,} | {asked} | {peak:.2f}GB | {peak / float(asked[:-2]):.2f} |", flush=True)


if __name__ == "__main__":
    main()
