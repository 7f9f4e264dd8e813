"""Time registry-surv beside R: python -m benchmarks.speed [PART ...].

The parts are in PARTS, and the default is all. Comparisons need R with popEpi, relsurv and data.table (Debian:
r-cran-popepi r-cran-relsurv), and are skipped without it. Peak memory needs Linux.
`ratios` uses the yardstick of the reference data in ../shared, and without them a registry from `simulate`.
"""

import argparse
import compileall
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl
import yaml

import registry_surv
from registry_surv.resources import bundled

PARTS = ["ratios", "strata", "scale", "variants", "calls", "flexible", "help"]
FINLAND = bundled("reference_tables") / "popmort" / "finland.csv"
SHARED = Path(__file__).parents[2] / "shared"
OURS = [sys.executable, "-m", "registry_surv"]
JOB = {
    "kind": "life_table",
    "by": ["site", "sex"],
    "breaks": "0 to 10 by 1/12",
    "methods": ["ederer2", "pohar_perme"],
    "interval_survival": "hazard",
}
RECOMMENDED = JOB | {"interval_survival": "product_limit", "expected_rates": "exact"}
STANDARDISED = {"standardise": {"over": "age", "weights": "icss1", "sparse": "merge"}}
CURVE = {"kind": "curve", "by": ["site", "sex"], "methods": ["pohar_perme", "ederer2"]}
ESTEVE = {
    "kind": "excess_hazard",
    "likelihood": "esteve",
    "breaks": "0 to 10 by 1",
    "terms": ["interval", "site", "sex", "spline(age, 3)"],
}
# Each job, with how many times faster than popEpi's yardstick it is meant to be.
TARGETS = {"yardstick": (JOB, 60), "product_limit": (RECOMMENDED, 50), "curve": (CURVE, 25), "Estève": (ESTEVE, 25)}
ANNUAL_TARGET = 14
VARIANTS = {
    "irregular breaks": {"breaks": [0, "30/365.25", "1/4", "1/2", "1 to 3 by 1/4", "4 to 10 by 1"]},
    "period design": {"design": "period", "window": ["2009-01-01", "2013-12-31"]},
    "match on region": {},
    "exact rates": {"expected_rates": "exact"},
    "many strata": {"by": ["site", "sex", "region", "diagnosis_year", "young"], "breaks": "0 to 10 by 1"},
}


@dataclass
class Timing:
    seconds: float
    gigabytes: float
    printed: str
    stages: dict | None = None

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.gigabytes:.2f} GB"


def timed(*command):
    """The wall time and peak memory of a whole process."""
    started = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {' '.join(map(str, command))}")
    return Timing(time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e9, printed)


class Bench:
    def __init__(self, folder):
        self.folder = folder

    def registry(self, size):
        data = self.folder / str(size)
        if not (data / "patients.csv").exists():
            timed(*OURS, "simulate", data, "--patients", size)
        return data

    def whole_runs(self, pipeline, *options, repeats):
        """The median. The last run's folder stays, as `run`."""
        timings = []
        for _ in range(repeats):
            shutil.rmtree(self.folder / "run", ignore_errors=True)
            timings.append(timed(*OURS, "run", pipeline, "--out", self.folder / "run", *options))
            timings[-1].stages = json.loads((self.folder / "run" / "manifest.json").read_text())["timings"]
        return sorted(timings, key=lambda timing: timing.seconds)[repeats // 2]

    def run(self, data, analysis, *options, repeats=1, **sections):
        """One analysis, with the rest of the pipeline that came with the data."""
        pipeline = yaml.safe_load((data / "pipeline.yaml").read_text()) | sections | {"analyses": {"net": analysis}}
        pipeline.pop("first_tumour", None)
        pipeline.pop("report", None)
        if "exclusions" in pipeline:
            pipeline["exclusions"]["zero_survival"] = "exit_date = diagnosis_date"  # which popEpi cannot follow
        # Outside the product-limit form, exact rates run to the end of a patient's last interval.
        pipeline["popmort"] = pipeline["popmort"] | {"carry_forward": int(analysis.get("expected_rates") == "exact")}
        (data / "benchmark.yaml").write_text(yaml.safe_dump(pipeline))
        return self.whole_runs(data / "benchmark.yaml", *options, repeats=repeats)

    def peer(self, job, size):
        """R's timing and figures, or None without R."""
        if not shutil.which("Rscript"):
            print(f"  {job} is skipped: R is not installed")
            return None
        script, out = Path(__file__).with_name("peers.R"), self.folder / "peer.csv"
        return timed("Rscript", script, job, self.registry(size) / "patients.csv", FINLAND, out), pl.read_csv(out)

    def yardstick(self):
        """The folder of a million patients, and popEpi's timing and figures for them; None without R."""
        if not (SHARED / "benchmark_data.py").exists():
            print("../shared is absent, so the patients come from `simulate`")
            return self.registry(1_000_000), self.peer("popepi", 1_000_000)
        data, out = self.folder / "yardstick", self.folder / "peer.csv"
        timed(sys.executable, SHARED / "benchmark_data.py", 1_000_000, data)
        if not shutil.which("Rscript"):
            return data, None
        timing = timed("Rscript", SHARED / "benchmark_popepi.R", data / "patients.csv", data / "popmort.csv", out)
        figures = pl.read_csv(out).unpivot(index=["site", "sex", "t_end"], variable_name="method", value_name="peer")
        return data, (timing, figures)

    def ratios(self):
        data, peer = self.yardstick()
        print(f"popEpi, 1 million patients: {peer[0] if peer else 'skipped, since R is not installed'}")

        def show(name, timing, target):
            ratio = f"; {peer[0].seconds / timing.seconds:.0f} times faster (target {target})" if peer else ""
            print(f"{name}: {timing}{ratio}\n  stages {timing.stages}")

        for name, (analysis, target) in TARGETS.items():
            show(name, self.run(data, analysis, repeats=5), target)
            if peer and analysis["kind"] == "life_table":
                print(f"  largest differences from popEpi at five years: {self.gaps(peer[1])}")
        options = "--set", f"data={self.registry(1_000_000)}"
        earlier = Path(__file__).with_name("annual-0.1.0.yaml")
        show(earlier.name, self.whole_runs(earlier, *options, repeats=3), ANNUAL_TARGET)
        print(f"annual.yaml: {self.whole_runs(bundled('pipelines') / 'annual.yaml', *options, repeats=1)}")

    def strata(self):
        job = RECOMMENDED | STANDARDISED | {"by": "area", "breaks": ["0 to 1 by 1/12", "2 to 10 by 1"]}
        job["methods"] = "pohar_perme"
        for size in (100_000, 1_000_000):
            few, many = (
                self.run(
                    self.registry(size), job, "--memory", "1GB", "--quiet", derive={"area": f"patient_id % {count}"}
                )
                for count in (600, 6000)
            )
            print(f"{size:,} patients, --memory 1GB. 600 strata: {few}. 6,000: {many}")
            print(f"  {many.seconds / few.seconds:.1f} times as long (target 11, in 1 GB)\n  stages {many.stages}")

    def gaps(self, figures):
        table = pl.read_parquet(self.folder / "run" / "tables" / "net.life_table.parquet").filter(t_end=5)
        figures = figures.filter((pl.col("t_end") - 5).abs() < 1e-6)
        figures = figures.with_columns(pl.col("sex").replace_strict({1: "male", 2: "female"}))
        both = table.join(figures, on=["site", "sex", "method"])
        assert both.height == table.height
        return both.group_by("method").agg((pl.col("relative") - pl.col("peer")).abs().max()).sort("method").rows()

    def variants(self):
        data, regions = (
            self.registry(1_000_000),
            pl.DataFrame({"region": ["Central", "East", "North", "South", "West"]}),
        )
        pl.read_csv(FINLAND).join(regions, how="cross").write_csv(self.folder / "regions.csv")
        print(f"1 million patients from `simulate`: {self.run(data, JOB)}")
        for name, keys in VARIANTS.items():
            sections = (
                {"popmort": {"path": str(self.folder / "regions.csv"), "match": "region"}} if "match" in name else {}
            )
            sections |= {"groups": {"young": {"from": "age", "breaks": [0, 65]}}} if "by" in keys else {}
            timing = self.run(data, JOB | keys, **sections)
            strata = pl.read_parquet(self.folder / "run" / "tables" / "net.medians.parquet").height // 2
            print(f"  {name}: {timing}; {strata:,} strata")
        print(f"  --threads 1: {self.run(data, JOB, '--threads', 1)}")

    def scale(self):
        job = RECOMMENDED | STANDARDISED
        print(f"4 million patients, --memory 1GB: {self.run(self.registry(4_000_000), job, '--memory', '1GB')}")
        # A machine's speed drifts, so the short run is made on both sides of the long one.
        sizes = [4_000_000, 40_000_000, 4_000_000, 4_000_000]
        registries = [self.registry(size) for size in sizes]
        timings = [self.run(data, job, "--memory", "4GB") for data in registries]
        large = timings.pop(sizes.index(40_000_000))
        small = sorted(timings, key=lambda timing: timing.seconds)[len(timings) // 2]
        print(f"4 million, each run: {', '.join(f'{timing.seconds:.1f} s' for timing in timings)}")
        print(f"4 million, --memory 4GB: {small}\n  stages {small.stages}")
        print(f"40 million: {large}; {large.seconds / small.seconds:.1f} times as long (target 11, in 4 GB)")
        print(f"  stages {large.stages}")

    def calls(self):
        patients = pl.DataFrame({"sex": [1, 2] * 10, "age": range(60, 80), "year": 2004, "dead": [1, 1, 0, 0] * 5})
        patients = patients.with_columns(months=3 + 4 * pl.int_range(20))
        columns = {"sex": "sex", "age": "age", "diagnosis_year": "year", "survival_time": "months", "status": "dead"}
        keys = {"columns": columns, "status": {"dead": 1, "alive": 0}, "time_unit": "months", "completed_years": True}
        small = {key: value for key, value in RECOMMENDED.items() if key not in ("kind", "by")}
        for name, job in {"Ederer II": {"breaks": "0 to 5 by 1"}, "as recommended": small}.items():
            call = partial(registry_surv.life_table, patients, "finland", **keys, **job)
            seconds = statistics.median(timeit.repeat(call, number=1, repeat=21))
            print(f"20 patients, {name}: a call takes {seconds:.3f} s (target 0.15)")
        jobs = {"pohar_perme": (100_000, "relsurv"), "cox": (1_000_000, "coxph")}
        for job, (size, peer_job) in (jobs | {"years_lost": (10_000, None)}).items():
            out = self.folder / "ours.csv"
            ours = timed(sys.executable, "-m", "benchmarks.calls", job, self.registry(size) / "patients.csv", out)
            seconds = float(ours.printed.split()[-1])
            print(f"{job}, {size:,} patients: the call takes {seconds:.2f} s, the process {ours.gigabytes:.2f} GB")
            if peer := peer_job and self.peer(peer_job, size):
                theirs, gap = float(peer[0].printed.split()[-1]), (peer[1]["peer"] - pl.read_csv(out)["ours"]).abs()
                print(f"  {peer_job}: {theirs:.1f} s, {theirs / seconds:.1f} times as long; differs by {gap.max():.1e}")

    def flexible(self):
        patients, out = self.registry(1_000_000) / "patients.csv", self.folder / "ours.csv"
        ours = timed(sys.executable, "-m", "benchmarks.calls", "flexible", patients, out)
        peer = self.peer("coxph_20", 1_000_000)
        for name, timing in {"flexible": ours, **({"coxph": peer[0]} if peer else {})}.items():
            processor, wall = map(float, timing.printed.split()[-2:])
            print(
                f"{name}, 1 million patients: {wall:.1f} s, {processor:.1f} s of processor, {timing.gigabytes:.2f} GB"
            )

    def help(self):
        for name, command in {
            "--help": [*OURS, "--help"],
            "import typer": [sys.executable, "-c", "import typer"],
        }.items():
            print(f"{name}: {statistics.median(timed(*command).seconds for _ in range(9)):.3f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS)
    parser.add_argument("--data", type=Path, help="keep the simulated registries here; 40 million rows take 3 GB")
    arguments = parser.parse_args()
    compileall.compile_dir(Path(registry_surv.__file__).parent, quiet=1)  # as an installation does
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as scratch:
        for part in arguments.parts:
            getattr(Bench((arguments.data or Path(scratch)).absolute()), part)()
