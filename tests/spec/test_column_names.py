"""Column names match in any letter case, and tables keep the spelling of `by` and of `terms`."""

import json
import re

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import registry_surv
from registry_surv.analyses import KINDS
from registry_surv.simulate import write_registry
from registry_surv.spec.names import Spellings, repeated_name
from registry_surv.sql import connect, fetch

# <Name> refers to a name that another key spells. The file and the groups have them all in lower case.
PIPELINE = """
name: names
patients:
  path: patients.csv
  columns:
    {id: tumour_id, patient_id: patient_id, sex: sex, birth_date: birth_date, diagnosis_date: diagnosis_date,
     exit_date: exit_date, status: status}
  status: {dead: [1, 2], alive: [0], lost: [4]}
  follow_up_end: 2013-12-31
popmort: {table: finland}
exclusions: {autopsy_only: <autopsy> = 1}
first_tumour: {within: <site>}
groups:
  age_group: {from: <age>, breaks: [15, 55, 65, 75]}
  area: {from: <region>, codes: {north: North, rest: [Central, East, South, West], all: [North, Central, East]}}
analyses:
  life_table:
    kind: life_table
    where: <region> <> 'West'
    by: [Sex, Area]
    totals: <Sex>
    breaks: 0 to 3
    standardise: {over: Age_group, weights: internal, weights_for: {<Sex>: {male: pooled}}}
    contrasts: [{compare: <Sex>, times: 3}, {compare: <Area>, times: 3}]
    avoidable_deaths: {compare: <Sex>, reference: female}
  index:
    kind: life_table
    by: Region
    breaks: 0 to 2
    standardise:
      over: [Sex, Age_group]
      weights: {<Sex>: {male: 1, female: 1}, <Age_group>: internal}
      weights_for: {<Sex>: {male: {<Age_group>: pooled}}}
  cells:
    kind: life_table
    breaks: 0 to 2
    standardise:
      over: [Sex, Autopsy]
      weights: [{<Sex>: 1, <Autopsy>: 0, weight: 2}, {<Sex>: 2, <Autopsy>: 0, weight: 1}]
  adjusted:
    kind: reference_adjusted
    by: Sex
    times: 2
    reference_population: {table: finland, year: 2010}
    standardise: {over: Age_group, weights: internal, weights_for: {<Sex>: {male: pooled}}}
  rank_test: {kind: rank_test, by: Sex, totals: {<Sex>: both}, compare: Age_group, strata: Region}
  poisson: {kind: poisson, breaks: 0 to 3, terms: [<interval>, Sex], reference: {<Sex>: female, <interval>: 2}}
  excess:
    kind: excess_hazard
    breaks: 0 to 2
    terms: [interval, Sex, linear(Age), Stage]
    profiles: {men: {<Sex>: male, <Age>: 60, <Stage>: IV}}
    standardise_for: <Sex>
    impute: {variables: <Stage>, imputations: 2}
  supplied:
    kind: cox
    terms: Stage
    impute: {variables: <Stage>, supplied: {<Stage>: [filled, filled]}}
  cox:
    kind: cox
    terms: [linear(Age), "linear(<Age>):Sex", Region]
    strata: <Sex>
    reference: {<Region>: South}
    profiles: {men: {<Sex>: male, <Age>: 60, <Region>: East}}
    times: 1
  selected: {kind: cox, terms: [Sex, Region], selection: {method: backward, keep: <Region>}}
  clustered: {kind: cox, terms: [Sex, linear(Tumour_id)], cluster: <Tumour_id>}
  years_lost:
    kind: years_lost
    exposure: <Sex>
    terms: [Sex, linear(Age)]
    reference: {<Sex>: female}
    at: {<Age>: 60}
    start: 0
    end: 5
    replicates: 0
  parametric:
    kind: parametric
    terms: Sex
    parameter_terms: {scale: <Sex>}
    reference: {<Sex>: female}
    profiles: {men: {<Sex>: male}}
  flexible:
    kind: flexible
    by: Autopsy
    net: true
    df: 2
    terms: [Sex, linear(Age)]
    time_varying: {<Sex>: 1}
    winsorise: {<Age>: [2, 98]}
    origin: {<Age>: 60}
    fallback: [{terms: [<Sex>, linear(<Age>)], time_varying: {}}]
    profiles: {men: {<Sex>: male, <Age>: 60}}
    standardise:
      as_women: {set: {<Sex>: female}, weights: icss1, weights_for: {<Autopsy>: {0: icss2}}}
    times: 1
"""


def written(folder, name, respell):
    path = folder / f"{name}.yaml"
    path.write_text(re.sub(r"<(\w+)>", lambda found: respell(found[1]), PIPELINE))
    return path


def write_patients(folder):
    write_registry(folder, 2000, 1)
    frame = pl.read_csv(folder / "patients.csv")
    frame.with_columns(filled=pl.col("stage").fill_null("II")).write_csv(folder / "patients.csv")


def tables(run):
    with connect(run / "results.duckdb", read_only=True) as db:
        names = db.execute("SELECT schema_name, table_name FROM duckdb_tables()").fetchall()
        return {(schema, name): fetch(db, f'FROM "{schema}"."{name}"') for schema, name in names}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    write_patients(folder)
    cases = {"same": str, "mixed": str.swapcase}
    return [registry_surv.run_pipeline(written(folder, *case), folder / case[0]) for case in cases.items()]


def test_references_in_another_letter_case_give_the_same_tables(runs):
    same, mixed = map(tables, runs)
    assert same.keys() == mixed.keys()
    for schema, name in same:
        if schema != "run" or name in ("patient_flow", "warnings", "cut_labels"):
            assert_frame_equal(same[schema, name], mixed[schema, name], rel_tol=1e-7)


def test_tables_keep_the_spelling_of_by_and_of_terms(runs):
    mixed = tables(runs[1])
    assert mixed["life_table", "life_table"].columns[:2] == ["Sex", "Area"]
    assert set(mixed["life_table", "contrasts"]["compare"]) == {"Sex", "Area"}
    assert set(mixed["poisson", "coefficients"]["term"]) == {"intercept", "interval", "Sex"}
    assert set(mixed["excess", "standardised"]["set_column"]) == {None, "Sex"}


def test_the_manifest_has_references_in_the_spelling_of_what_they_name(runs):
    same, mixed = (json.loads((run / "manifest.json").read_text())["pipeline"]["analyses"] for run in runs)
    as_written = {"where", "time_varying", "fallback"}
    for name, keys in same.items():
        assert {key for key in keys if keys[key] != mixed[name][key]} <= as_written, name


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("rates", {"by": ["sex", "Sex"], "breaks": [0, 1]}, "'by' names a column twice"),
        ("rates", {"by": "sex", "totals": "Site", "breaks": [0, 1]}, "'totals' names Site, which 'by' does not"),
        ("rank_test", {"by": "Sex", "compare": "sex"}, "Sex may stand only once"),
        ("cox", {"terms": "Sex", "reference": {"Sexx": 1}}, "names 'Sexx'.*Did you mean 'Sex'"),
        (
            "flexible",
            {"net": True, "terms": "linear(age)", "profiles": {"old": {"age": 80, "Age": 90}}},
            "age is given twice",
        ),
    ],
)
def test_a_name_that_is_repeated_or_unknown_is_refused_as_it_was_written(kind, keys, message):
    with pytest.raises(ValueError, match=message):
        KINDS[kind].spec.model_validate({"kind": kind, **keys})


def test_a_name_gets_its_first_spelling_and_an_unknown_one_stays():
    names = Spellings(["Sex", "age", "SEX"])
    assert names.of_each(["sex", "AGE", "Stage"]) == ["Sex", "age", "Stage"]
    assert names.of_keys({"SEX": 1}) == {"Sex": 1}
    assert "sEx" in names and "stage" not in names
    assert (repeated_name(["a", "B", "b"]), repeated_name(["a", "b"])) == ("B", None)
