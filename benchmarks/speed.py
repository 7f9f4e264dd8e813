"""Time registry-surv beside R, on data from `simulate`: python -m benchmarks.speed [PART ...].

The parts are popepi, variants, annual, scale, calls, flexible and help; the default is all. Comparisons need R with
popEpi, relsurv and data.table (Debian: r-cran-popepi r-cran-relsurv), and are skipped without it. Peak memory needs
Linux.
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
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import yaml

import registry_surv
from registry_surv.resources import bundled

FINLAND = bundled("reference_tables") / "popmort" / "finland.csv"
OURS = [sys.executable, "-m", "registry_surv"]
JOB = {
    "kind": "life_table",
    "by": ["site", "sex"],
    "breaks": "0 to 10 by 1/12",
    "methods": ["ederer2", "pohar_perme"],
    "interval_survival": "hazard",
}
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

    def run(self, size, *options, repeats=1, popmort=None, **analysis):
        """The median of whole runs. The last one's folder stays, as `run`."""
        data = self.registry(size)
        pipeline = yaml.safe_load((data / "pipeline.yaml").read_text())
        del pipeline["first_tumour"]
        pipeline["exclusions"]["zero_survival"] = "exit_date = diagnosis_date"  # which popEpi cannot follow
        # Exact rates run to the end of a patient's last interval, which can be in the year after the table.
        pipeline["popmort"] = (popmort or pipeline["popmort"]) | {"carry_forward": int("expected_rates" in analysis)}
        pipeline["groups"] = {"young": {"from": "age", "breaks": [0, 65]}} if "by" in analysis else {}
        pipeline["analyses"] = {"net": JOB | analysis}
        (data / "benchmark.yaml").write_text(yaml.safe_dump(pipeline))
        timings = []
        for _ in range(repeats):
            shutil.rmtree(self.folder / "run", ignore_errors=True)
            timings.append(timed(*OURS, "run", data / "benchmark.yaml", "--out", self.folder / "run", *options))
        return sorted(timings, key=lambda timing: timing.seconds)[repeats // 2]

    def peer(self, job, size):
        """R's timing and figures, or None without R."""
        if not shutil.which("Rscript"):
            print(f"  {job} is skipped: R is not installed")
            return None
        script, out = Path(__file__).with_name("peers.R"), self.folder / "peer.csv"
        return timed("Rscript", script, job, self.registry(size) / "patients.csv", FINLAND, out), pl.read_csv(out)

    def popepi(self):
        ours = self.run(1_000_000, repeats=5)
        stages = json.loads((self.folder / "run" / "manifest.json").read_text())["timings"]
        print(f"1 million patients: {ours}; stages {stages}")
        if peer := self.peer("popepi", 1_000_000):
            timing, figures = peer
            table = pl.read_parquet(self.folder / "run" / "tables" / "net.life_table.parquet").filter(t_end=5)
            figures = figures.filter((pl.col("t_end") - 5).abs() < 1e-6)
            figures = figures.with_columns(pl.col("sex").replace_strict({1: "male", 2: "female"}))
            both = table.join(figures, on=["site", "sex", "method"])
            gaps = both.group_by("method").agg((pl.col("relative") - pl.col("peer")).abs().max()).sort("method")
            print(f"  popEpi: {timing}; {timing.seconds / ours.seconds:.0f} times as long")
            print(f"  largest differences at five years, over {both.height} of {table.height} figures: {gaps.rows()}")

    def variants(self):
        regions = pl.DataFrame({"region": ["Central", "East", "North", "South", "West"]})
        pl.read_csv(FINLAND).join(regions, how="cross").write_csv(self.folder / "regions.csv")
        for name, keys in VARIANTS.items():
            popmort = {"path": str(self.folder / "regions.csv"), "match": "region"} if "match" in name else None
            timing = self.run(1_000_000, popmort=popmort, **keys)
            strata = pl.read_parquet(self.folder / "run" / "tables" / "net.medians.parquet").height // 2
            print(f"1 million patients, {name}: {timing}; {strata:,} strata")
        print(f"1 million patients, --threads 1: {self.run(1_000_000, '--threads', 1)}")

    def scale(self):
        print(f"4 million patients, --memory 1GB: {self.run(4_000_000, '--memory', '1GB')}")
        small, large = self.run(4_000_000), self.run(40_000_000)
        print(f"4 million patients: {small}\n40 million: {large}; {large.seconds / small.seconds:.1f} times as long")

    def calls(self):
        jobs = {"pohar_perme": (100_000, "relsurv"), "cox": (1_000_000, "coxph")}
        for job, (size, peer_job) in (jobs | {"esteve": (1_000_000, None), "years_lost": (10_000, None)}).items():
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

    def annual(self):
        shutil.rmtree(self.folder / "run", ignore_errors=True)
        pipeline, data = bundled("pipelines") / "annual.yaml", self.registry(1_000_000)
        timing = timed(*OURS, "run", pipeline, "--set", f"data={data}", "--out", self.folder / "run")
        stages = json.loads((self.folder / "run" / "manifest.json").read_text())["timings"]
        print(f"annual.yaml, 1 million patients: {timing}; stages {stages}")

    def help(self):
        for name, command in {
            "--help": [*OURS, "--help"],
            "import typer": [sys.executable, "-c", "import typer"],
        }.items():
            print(f"{name}: {statistics.median(timed(*command).seconds for _ in range(9)):.3f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", default=["popepi", "variants", "annual", "scale", "calls", "flexible", "help"]
    )
    parser.add_argument("--data", type=Path, help="keep the simulated registries here; 40 million rows take 3 GB")
    arguments = parser.parse_args()
    compileall.compile_dir(Path(registry_surv.__file__).parent, quiet=1)  # as an installation does
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as scratch:
        for part in arguments.parts:
            getattr(Bench((arguments.data or Path(scratch)).absolute()), part)()
