"""Runs whose figures can be worked out by eye, and ways to look at what they leave."""

import hashlib

import openpyxl
import polars as pl
import yaml

import registry_surv

PATIENTS = {
    "path": "patients.csv",
    "columns": {"diagnosis_year": "year", "survival_time": "time", "status": "dead"},
    "status": {"dead": 1, "alive": 0},
    "time_unit": "years",
}
BY_SITE = {"kind": "life_table", "by": "site", "breaks": [0, 1]}


def cohort(year=2000, **sites):
    """For each site, (patients, deaths). Deaths are at half a year and nobody is lost, so survival is 1 - d/n."""
    rows = [(site, year, 0.5 if i < d else 2.0, int(i < d)) for site, (n, d) in sites.items() for i in range(n)]
    return pl.DataFrame(rows, ["site", "year", "time", "dead"], orient="row")


def write(folder, frame, analysis=BY_SITE, **sections):
    folder.mkdir(exist_ok=True)
    frame.write_csv(folder / "patients.csv")
    content = {"patients": PATIENTS, "analyses": {"sites": analysis}, **sections}
    (folder / "pipeline.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    return folder / "pipeline.yaml"


def run(folder, frame, analysis=BY_SITE, compare_with=None, **sections):
    return registry_surv.run_pipeline(
        write(folder, frame, analysis, **sections), folder / "run", compare_with=compare_with
    )


def contents(folder):
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in folder.rglob("*") if path.is_file()}


def workbook_rows(path):
    """Each row of each sheet, without its empty cells."""
    sheets = openpyxl.load_workbook(path)
    rows = (row for sheet in sheets for row in sheet.iter_rows(values_only=True))
    return [[cell for cell in row if cell not in (None, "")] for row in rows]
