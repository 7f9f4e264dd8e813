"""A small registry with several analyses. Nobody is lost, so the observed survival of a group is a plain share."""

from itertools import product

import polars as pl
import yaml

from tests.run import small_runs

SITES = ["Bladder", "Breast", "Colon", "Kidney", "Liver", "Lung", "Pancreas", "Prostate", "Stomach", "Testis"]
"""More than a chart has colours."""
GROUP = 50
"""The patients of a site, sex, year, region and age."""
PIPELINE = yaml.safe_load("""
popmort: {table: finland}
groups: {age_group: {from: age, breaks: [15, 65]}}
analyses:
  country:
    kind: life_table
    by: [site, sex, diagnosis_year]
    totals: {site: all sites, sex: both sexes}
    breaks: [0, 1, 2, 3]
    methods: ederer2
    standardise:
      over: age_group
      weights: {15-64: 0.5, 65+: 0.5}
      weights_for: {site: {Kidney: icss1}}
      sparse: merge
  regions:
    kind: life_table
    where: site in ('Colon', 'Kidney', 'Testis')
    by: [site, region]
    breaks: [0, 1, 2, 3]
    methods: ederer2
report: {formats: [html, explorer], times: [1, 3], compare_at: 1, sections: [key_findings, cancers]}
""")


def deaths(site, sex, year, region):
    """Of a group, all in the first year."""
    if site == "Lung":
        return 40 if year == 2000 else 20
    if site == "Kidney":
        return (10 if sex == "male" else 5) + 20 * (region == "North")
    if site == "Prostate":
        return 25 if year == 2000 else 17 + (region == "North")
    return 1 if site == "Testis" else 15


def survival(site, sex, year=2005):
    """As it is printed. It is the same at both ages, so standardising leaves it as it is."""
    return f"{100 - 100 * sum(deaths(site, sex, year, region) for region in ('North', 'South')) / (2 * GROUP):.1f}"


def run(folder):
    rows = []
    for site, sex, year, region, age in product(SITES, ("male", "female"), (2000, 2005), ("North", "South"), (50, 80)):
        if sex == "male" or site not in ("Prostate", "Testis"):
            # The old with liver cancer are not followed into the third year, which makes that a figure to doubt.
            dead, end = deaths(site, sex, year, region), 1.5 if (site, age) == ("Liver", 80) else 4.0
            rows += [(site, sex, year, region, age, 0.5 if n < dead else end, int(n < dead)) for n in range(GROUP)]
    frame = pl.DataFrame(rows, ["site", "sex", "year", "region", "age", "time", "dead"], orient="row")
    patients = small_runs.PATIENTS | {"columns": small_runs.PATIENTS["columns"] | {"sex": "sex", "age": "age"}}
    return small_runs.run(folder, frame, patients=patients, **PIPELINE)
