"""One run of every kind and table, in which three patients have an area and a hospital of their own."""

from functools import cache, lru_cache

import polars as pl
import yaml

import registry_surv
from registry_surv.analyses import KINDS
from registry_surv.estimates.schema import ROW
from registry_surv.report.contents import build_document
from registry_surv.report.rows import published, wide_rows
from registry_surv.report.stored import StoredRun
from registry_surv.report.view import AnalysisView
from registry_surv.run.results import read_results
from registry_surv.spec.report import Report
from tests.analyses.test_declared_tables import FURTHER
from tests.run.test_every_kind import write_data

MARK, ISLAND = "qz", "Qzisle"
# Each way for a value of the patient file to become a label, other than `by`.
LABELLED = yaml.safe_load("""
term: {kind: cox, terms: hospital, times: 1,
       profiles: {a: {hospital: A}, b: {hospital: B}, qzown: {hospital: Qzclinic}}}
baseline: {kind: cox, terms: sex, strata: hospital, profiles: {men: {sex: male}}, times: 1}
failed: {kind: cox, terms: [hospital, area]}
interaction: {kind: poisson, breaks: [0, 5], terms: [sex, "sex:hospital"]}
compared: {kind: rank_test, compare: hospital, strata: area, each_stratum: true}
default_profiles: {kind: parametric, terms: hospital, times: 1}
fit_for_each: {kind: parametric, distribution: exponential, compare: hospital}
exposure: {kind: years_lost, exposure: hospital, start: 0, end: 5, replicates: 0}
at: {kind: years_lost, exposure: sex, terms: hospital, at: {hospital: Qzclinic}, start: 0, end: 5, replicates: 0}
set_level: {kind: excess_hazard, breaks: 0 to 3, terms: hospital, standardise_for: hospital}
imputed_level: {kind: cox, terms: ward, impute: {variables: ward, imputations: 2}}
spline: {kind: flexible, df: 2, terms: hospital, times: 1, profiles: {qzown: {hospital: Qzclinic}},
         standardise: {all: {}, moved: {set: {hospital: Qzclinic}}, most: {where: "person <> 'Qz7'"}}}
reference: {kind: life_table, by: hospital, breaks: [0, 1], methods: ederer2,
            contrasts: {compare: hospital, reference: Qzclinic, times: 1},
            avoidable_deaths: {compare: hospital, reference: Qzclinic}}
standard: {kind: life_table, breaks: [0, 1], standardise: {over: hospital, weights: internal}}
condition: {kind: rates, where: "person <> 'Qz7'", breaks: [0, 5]}
by_id: {kind: life_table, where: tumour_id <= 20, by: id, breaks: [0, 1]}
by_name: {kind: curve, where: tumour_id <= 20, by: person}
name_as_term: {kind: cox, where: tumour_id <= 20, terms: person}
name_compared: {kind: rank_test, where: tumour_id <= 20, compare: person}
""")


def plant(folder):
    file = write_data(folder / "data", 3000, 1)
    frame = pl.read_csv(file.with_name("patients.csv"), try_parse_dates=True)
    # Every `where` of every_kind.yaml keeps them.
    fits = (pl.col("site") == "Lung") & (pl.col("diagnosis_date").dt.year() < 2005) & (pl.col("status") == 1)
    fits &= (pl.col("autopsy") == 0) & (pl.col("exit_date") > pl.col("diagnosis_date"))
    few, number = fits & (fits.cum_sum() <= 3), pl.col("tumour_id")

    def spread(rare, common, period):
        return pl.when(few).then(pl.lit(rare)).otherwise((number % period).replace_strict(dict(enumerate(common))))

    frame = frame.with_columns(
        area=spread(ISLAND, ["North"] * 3 + ["South"] * 2, 5),
        hospital=spread("Qzclinic", "AAABBBBCCCCCCDDDD", 17),
        person=pl.format("Qz{}", number),
    )
    frame.with_columns(ward=pl.when(few | (number % 7 > 0)).then("hospital")).write_csv(file.with_name("patients.csv"))
    pipeline = yaml.safe_load(file.read_text())
    for analysis in pipeline["analyses"].values():
        for key in ("by", "totals"):
            given = analysis.get(key, [])
            analysis[key] = [*([given] if isinstance(given, str) else given), "area"]
    pipeline["analyses"]["prevalence"]["years"] = [5, 20]  # which reach back to the island's patients
    pipeline["analyses"] |= FURTHER | LABELLED
    file.write_text(yaml.safe_dump(pipeline, sort_keys=False))
    return registry_surv.run_pipeline(file, folder / "run")


# No rule has been applied to a run's results, so they serve every report.
_results = lru_cache(1)(read_results)


def stored(run, **report):
    return StoredRun(_results(run), Report(**report), KINDS)


@cache
def under_standard_rules(planted):
    return stored(planted, rules="standard")


def tables(run):
    """Each analysis's name, with each table that can be published and its rows before any rule."""
    for name in run.shown:
        analysis = run.results.analyses[name]
        for table in analysis.tables:
            yield name, table, analysis.rows(table).frame


def screened(run, name, table):
    """A wide table as the report may read it: without the rows that are left out, or the numbers of one `withheld`."""
    view = AnalysisView(run, name)
    table = view.analysis.table(table)
    own = [figure for figure, each in table.estimands.items() if each.counts_behind is None]
    rows = published(view, table, *own).unique(ROW, keep="first", maintain_order=True)
    wide = wide_rows(view, table, rows).with_columns(rows["withheld"])
    for figure, each in table.estimands.items():
        if each.is_apart and f"{figure}_se" in wide:
            is_shown = rows[ROW].is_in(published(view, table, figure).drop_nulls("estimate")[ROW].implode())
            wide = wide.with_columns(pl.when(is_shown).then(pl.col(figure, f"{figure}_se")))
    return wide


def blocks(run):
    """Every block, with those of the cancers' pages and the figures of their galleries."""
    sections = [each for section in build_document(run).sections for each in (section, *section.pages)]
    found = [block for section in sections for block in section.blocks]
    return [*found, *(figure for block in found for figure in getattr(block, "figures", []))]
