"""What do two links cost? python -m benchmarks.links [PATIENTS]

It runs one life table from a joined file, and from the same data as tumours, a death register and a table of areas.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl
import yaml

from registry_surv.simulate import write_registry

REPEATS = 3
ROLES = {name: name for name in ("sex", "birth_date", "diagnosis_date", "death_date", "last_contact_date")}
LINKS = [{"path": "deaths.csv", "by": "tumour_id"}, {"path": "areas.csv", "by": "area"}]
ANALYSIS = {"kind": "life_table", "by": ["sex", "deprivation"], "breaks": "0 to 10", "methods": "pohar_perme"}


def write(folder, patients):
    write_registry(folder / "simulated", patients, seed=1)
    frame = pl.read_csv(folder / "simulated" / "patients.csv", infer_schema_length=None).with_columns(
        death_date=pl.when(pl.col("status").is_in([1, 2])).then("exit_date"),
        last_contact_date="exit_date",
        area=pl.int_range(pl.len()) % 5000,
        deprivation=pl.int_range(pl.len()) % 5,
    )
    frame = frame.drop("exit_date", "status")
    frame.write_csv(folder / "joined.csv")
    frame.drop("death_date", "deprivation").write_csv(folder / "linked.csv")
    frame.select("tumour_id", "death_date").drop_nulls().sample(fraction=1, shuffle=True).write_csv(
        folder / "deaths.csv"
    )
    frame.select("area", "deprivation").unique().write_csv(folder / "areas.csv")
    for name, links in (("joined", []), ("linked", LINKS)):
        keys = {"path": f"{name}.csv", "columns": ROLES | {"id": "tumour_id"}, "link": links}
        content = {"patients": keys, "popmort": {"table": "finland"}, "analyses": {"survival": ANALYSIS}}
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(content))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
        seconds = {"joined": [], "linked": []}
        for repeat in range(REPEATS):
            for name, times in seconds.items():
                start, command = time.perf_counter(), ["run", f"{name}.yaml", "--out", f"{name}{repeat}"]
                subprocess.run(
                    [sys.executable, "-m", "registry_surv", *command], cwd=scratch, check=True, capture_output=True
                )
                times.append(time.perf_counter() - start)
    joined, linked = map(statistics.median, seconds.values())
    print(f"Joined {joined:.2f} s, linked {linked:.2f} s: {linked / joined - 1:.0%} longer")
