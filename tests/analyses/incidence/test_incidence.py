"""Rates worked by hand, on a population of 1,000 men and 2,000 women in each band, year and region."""

import math
from datetime import date

import numpy as np
import polars as pl
import pytest
import yaml

import registry_surv
from registry_surv.errors import DataError, PipelineError
from registry_surv.resources import bundled
from registry_surv.run.machine import Machine
from registry_surv.run.pipeline import Job, study_in_memory
from registry_surv.simulate import write_registry

BANDS = [f"{age}-{age + 4}" for age in range(0, 85, 5)] + ["85+"]
YEARS = (2010, 2011, 2012)
PEOPLE = pl.DataFrame(
    [
        (region, sex, year, age, size)
        for region in ("North", "South")
        for sex, size in (("male", 1000), ("female", 2000))
        for year in YEARS
        for age in BANDS
    ],
    ["region", "sex", "year", "age", "population"],
    orient="row",
)
ROLES = {"sex": "sex", "age": "age", "diagnosis_year": "year"}


def patients(*groups):
    """Each group is a number of patients, and how they differ from a northern man of 62 with colon cancer in 2010."""
    usual = {"sex": "male", "age": 62, "year": 2010, "region": "North", "site": "colon"}
    return pl.DataFrame([usual | own for count, own in groups for _ in range(count)])


def incidence(frame, table=PEOPLE, **keys):
    population = {"table": table, "match": "region"}
    return registry_surv.incidence(frame, **{"population": population, "columns": ROLES} | keys)


SOME = patients((6, {}), (2, {"age": 87, "region": "South"}), (4, {"sex": "female", "site": "lung"}))


def test_rates_of_men():
    found = incidence(SOME, where="sex = 'male'", standardise="segi")
    row = found["incidence"].row(0, named=True)
    assert (row["cases"], row["person_years"]) == (8, 36_000)
    # Poisson's limits for 8 are 3.4538 and 15.7632, and Segi has 4,000 aged 60-64 and 500 aged 85+.
    assert [row[f"crude{end}"] * 0.36 for end in ("", "_lower", "_upper")] == pytest.approx([8, 3.4538, 15.7632], 1e-4)
    assert row["standardised"] == pytest.approx(4000 * 6 / 2000 + 500 * 2 / 2000)
    assert row["standardised_se"] == pytest.approx(math.sqrt(2**2 * 6 + 0.25**2 * 2))
    assert row["cumulative_risk"] == pytest.approx(1 - math.exp(-5 * 6 / 2000))
    assert found["incidence_by_age"].filter(pl.col("cases") > 0).select("age_band", "crude").rows() == [
        ("60-64", 300),
        ("85+", 100),
    ]


def test_totals_overlapping_groups_and_strata_without_a_case_have_their_own_people():
    groups = {"cancer": {"from": "site", "codes": {"colon": "colon", "lung": "lung", "any": ["colon", "lung"]}}}
    table = incidence(SOME, by=["cancer", "sex", "region"], totals=["sex", "region"], groups=groups)["incidence"]
    found = {row[:3]: row[3:] for row in table.select("cancer", "sex", "region", "cases", "person_years").rows()}
    assert len(found) == 27
    assert found["any", "all", "all"] == (12, 108_000) and found["colon", "all", "South"] == (2, 54_000)
    assert found["lung", "male", "South"] == (0, 18_000)
    none = table.filter(cancer="lung", sex="male", region="South").row(0, named=True)
    assert (none["crude_lower"], none["crude_upper"]) == (0, pytest.approx(-math.log(0.025) / 0.18))


def test_some_ages_have_their_own_people_and_rescaled_weights():
    groups = {"ages_of": {"from": "age", "breaks": [0, 60, 70]}}
    table = incidence(SOME, by="ages_of", where="age >= 50 and sex = 'male'", groups=groups, standardise="segi")[
        "incidence"
    ]
    assert table.select("ages", "cases", "person_years").rows() == [
        ("50-59", 0, 4000),
        ("60-69", 6, 4000),
        ("70+", 2, 8000),
    ]
    assert table["standardised"][1] == pytest.approx(300 * 4000 / 7000) and not table["cumulative_risk"].count()


def test_years_periods_and_annual_change():
    frame = patients((10, {}), (20, {"year": 2011, "region": "South"}), (40, {"year": 2012}))
    found = incidence(frame)
    assert found["incidence_by_year"].select("year", "cases").rows() == [(2010, 10), (2011, 20), (2012, 40)]
    assert found["incidence_annual_change"]["annual_percent_change"].item() == pytest.approx(100)
    periods = incidence(frame, windows={"from": 2010, "to": 2012, "length": 2})["incidence"]
    assert periods.select("calendar_window", "cases", "person_years").rows() == [
        ("2010-2011", 30, 216_000),
        ("2012", 40, 108_000),
    ]


def test_a_cancer_of_one_sex():
    frame = patients((15, {"site": "prostate"}), (10, {"site": "prostate", "region": "South"}), (3, {"sex": "female"}))
    table = incidence(frame, by=["site", "sex"])["incidence"]
    assert table.select("site", pl.col("sex").cast(str)).rows() == [
        ("colon", "male"),
        ("colon", "female"),
        ("prostate", "male"),
    ]
    assert "person-years are of both" in incidence(frame, by="site")["warnings"]["message"].item()


def test_cases_are_counted_before_the_exclusions_of_survival():
    usual = {"dco": 0, "behaviour": 3, "abroad": 0, "status": 0, "time": 1.0}
    differing = [
        {},
        {"dco": 1},
        {"dco": 1, "behaviour": 2},
        {"dco": 1, "abroad": 1},
        {"time": -1.0},
        {"time": -1.0, "sex": "?"},
    ]
    frame = patients(
        *((2**n, usual | own) for n, own in enumerate(reversed(differing))), (1, usual | {"region": "South"})
    )
    keys = {
        "columns": ROLES | {"status": "status", "survival_time": "time"},
        "status": {"dead": 1, "alive": 0},
        "time_unit": "years",
        "max_rejected": 0.5,
        "exclusions": {"death_certificate_only": "dco = 1", "not_malignant": "behaviour <> 3", "visitor": "abroad = 1"},
    }
    found = incidence(frame, **keys, case_exclusions="visitor")
    assert found["incidence"]["cases"].item() == 33 + 16 + 2
    assert found["patient_flow"].drop_nulls("analysis").select("step", "reason", "rows").rows() == [
        ("added back", "death_certificate_only", 16),
        ("added back", "rejected for its follow-up alone", 2),
        ("still excluded", "not_malignant", 8),
        ("still excluded", "visitor", 4),
        ("analysed", None, 51),
    ]
    with pytest.raises(PipelineError, match="Did you mean 'visitor'"):
        incidence(frame, **keys, case_exclusions="visitors")


def test_a_repeated_record_is_no_case_whatever_excluded_it_first_but_a_later_cancer_is():
    tumours = [("C18.0", 2010, 0), ("C18.7", 2011, 1), ("C34.1", 2012, 0)]
    frame = patients(
        *((1, {"person": 1, "site": site, "year": year, "dco": dco, "type": "8140/3"}) for site, year, dco in tumours)
    )
    keys = {
        "columns": ROLES | {"patient_id": "person"},
        "exclusions": {"death_certificate_only": "dco = 1"},
        "years": [2010, 2012],
        "first_tumour": {
            "multiple_primaries": "iarc_2004",
            "topography": "site",
            "morphology": "type",
            "within": "sex",
        },
        "population": PEOPLE.filter(region="North").drop("region"),
    }
    assert incidence(frame, **keys)["incidence_by_year"]["cases"].to_list() == [1, 0, 1]
    assert incidence(frame, **keys, case_exclusions="later_tumour")["incidence_by_year"]["cases"].to_list() == [1, 0, 0]


DEATHS = pl.DataFrame(
    [("male", 2010, "60-69", "C18.7", 3), ("male", 2010, "70+", "C18.0", 1), ("female", 2010, "60-69", "C34", 2)],
    ["sex", "year", "age", "site", "deaths"],
    orient="row",
)
CODED = SOME.with_columns(pl.col("site").replace({"colon": "C18", "lung": "C34.1"}))
BY_CANCER = {"by": "cancer", "groups": {"cancer": {"from": "site", "icd10": {"bowel": "C18-C20", "lung": "C34"}}}}


def test_deaths_from_a_table_in_wider_bands_and_other_codes():
    found = incidence(CODED, **BY_CANCER, deaths={"table": DEATHS, "match": "site"}, standardise="segi")
    assert found["mortality"].select("cancer", "deaths", "person_years").rows() == [
        ("bowel", 4, 108_000),
        ("lung", 2, 108_000),
    ]
    assert found["mortality"]["standardised"][0] == pytest.approx(7000 * 3 / 12_000 + 4000 * 1 / 24_000)


def test_a_death_in_the_patient_file_belongs_to_its_own_year_and_age():
    def row(diagnosed, left, status):
        return 1, {"diagnosed": diagnosed, "left": left, "status": status}

    closing = date(2012, 12, 31)
    frame = patients(
        row(date(2008, 1, 1), date(2011, 7, 1), 1), row(date(2010, 1, 1), date(2011, 1, 1), 2), row(closing, closing, 0)
    )
    keys = {
        "columns": {"sex": "sex", "age": "age", "diagnosis_date": "diagnosed", "exit_date": "left", "status": "status"},
        "status": {"dead": [1, 2], "cancer_death": 1, "alive": 0},
        "population": PEOPLE.filter(region="North").drop("region"),
    }
    found = incidence(frame, **keys, deaths="patients", years=[2010, 2012], where="age >= 60")
    assert not [name for name in found if name.startswith("mortality")]
    assert found["incidence_based_mortality_by_year"]["deaths"].to_list() == [0, 1, 0]
    assert found["incidence_based_mortality_by_age"].filter(deaths=1)["age_band"].item() == "65-69"


NATIONAL = PEOPLE.group_by("sex", "year", "age", maintain_order=True).agg(pl.sum("population"))
WITH_A_TOTAL = pl.concat([PEOPLE, NATIONAL.with_columns(region=pl.lit("Ruritania"))], how="diagonal")
REFUSED = {
    "a year": (SOME, {"table": PEOPLE.filter(year=2011)}, "no population for 2010"),
    "an age": (SOME, {"table": PEOPLE.filter(pl.col("age") != "85+")}, "no person-years for 2 cases"),
    "nobody": (
        SOME,
        {"table": PEOPLE.with_columns(pl.col("population") * (pl.col("age") != "85+"))},
        "no person-years for 2",
    ),
    "a region": (SOME, {"table": PEOPLE.filter(region="North")}, "no population for region .*, with 2 cases"),
    "an unknown region": (
        patients((3, {}), (3, {"region": "South"}), (1, {"region": None})),
        {"by": "region"},
        "region missing",
    ),
    "a total among the regions": (SOME, {"table": WITH_A_TOTAL}, "may be a total"),
    "regions that it lacks": (SOME, {"population": NATIONAL, "by": "region"}, "not divided by region"),
    "one region for all": (
        SOME,
        {"population": {"table": PEOPLE, "select": {"region": "North"}}, "by": "region"},
        "not divided by region",
    ),
    "part of a band": (SOME, {"where": "age >= 62"}, "divides the age 60-64"),
    "a column made from age": (SOME, {"derive": {"old": "age > 70"}, "by": "old"}, "old goes with age"),
    "the file's own age group": (
        pl.concat([SOME] * 3).with_columns(old=pl.col("age") > 70),
        {"by": "old"},
        "goes with age",
    ),
    "years that the file lacks": (SOME, {"years": [2010, 2011]}, "no diagnosis at all in 2011"),
    "no population": (SOME, {"population": None}, "needs a population section"),
    "deaths of every site": (SOME, {"by": "site", "deaths": DEATHS.drop("site")}, "not divided by site"),
    "a site without deaths": (
        CODED,
        {**BY_CANCER, "deaths": {"table": DEATHS.with_columns(site=pl.lit("C18")), "match": "site"}},
        "no row for cancer lung",
    ),
}


@pytest.mark.parametrize(("frame", "keys", "message"), REFUSED.values(), ids=REFUSED)
def test_refusals(frame, keys, message):
    with pytest.raises((DataError, PipelineError), match=message):
        incidence(frame, **keys)


def test_no_small_count_follows_from_the_published_rates(tmp_path):
    """Each published rate is taken to give its exact count, and the sums are then solved."""
    rng, cells = (
        np.random.default_rng(0),
        [(site, sex, year) for site in "abcd" for sex in ("male", "female") for year in YEARS],
    )
    counts = rng.choice([0, 2, 4, 15, 20, 30, 40, 50, 60, 70, 80], len(cells))
    frame = patients(
        *(
            (count, dict(zip(("site", "sex", "year"), cell, strict=True)))
            for cell, count in zip(cells, counts, strict=True)
        )
    )
    frame.write_csv(tmp_path / "patients.csv")
    NATIONAL.write_csv(tmp_path / "people.csv")
    pipeline = {
        "patients": {"path": "patients.csv", "columns": ROLES},
        "population": "people.csv",
        "analyses": {"rates": {"kind": "incidence", "by": ["site", "sex"], "totals": ["site", "sex"]}},
        "report": {"rules": "standard", "formats": "html"},
    }
    (tmp_path / "pipeline.yaml").write_text(yaml.safe_dump(pipeline))
    run = registry_surv.run_pipeline(tmp_path / "pipeline.yaml", tmp_path / "run")
    assert "population" in registry_surv.query(run, "FROM run.inputs")["role"]
    shown = pl.read_parquet(run / "published" / "estimates.parquet").drop_nulls("estimate")
    known = [
        [site in ("all", own[0]) and sex in ("all", own[1]) and period in ("2010-2012", str(own[2])) for own in cells]
        for site, sex, period in shown.filter(pl.col("term").is_null()).select("site", "sex", "period").unique().rows()
    ]
    rank, small = np.linalg.matrix_rank(known), np.eye(len(cells))[counts < 5]
    assert rank > 10 and len(small) > 2
    assert all(np.linalg.matrix_rank([*known, cell]) > rank for cell in small)
    by_age = shown.filter(term="age", measure="incidence")
    assert by_age.height and not by_age["lower"].count() and not by_age["se"].count()
    people = shown.filter(term="age", measure="person_years")["estimate"]
    assert (by_age["estimate"] * people / 100_000).to_list() == pytest.approx(by_age["patients"].to_list(), abs=0.05)


def test_the_annual_pipeline_has_rates_only_if_there_is_a_population(tmp_path):
    def kinds():
        with study_in_memory(
            Job.from_file(bundled("pipelines") / "annual.yaml", {"data": str(tmp_path)}, Machine())
        ) as study:
            return {spec.kind for spec in study.pipeline.analyses.values()}, set(study.counts)

    write_registry(tmp_path, 1000)
    assert kinds() == ({"life_table", "incidence"}, {"population", "deaths"})
    (tmp_path / "population.csv").unlink()
    (tmp_path / "deaths.csv").unlink()
    assert kinds() == ({"life_table"}, set())


def warnings_of(frame, **keys):
    return " ".join(incidence(frame, **keys)["warnings"]["message"])


EVEN = [(20, {"year": year, "region": region}) for year in YEARS for region in ("North", "South")]


def test_a_region_that_joins_late_gets_a_warning():
    assert "no case" not in warnings_of(patients(*EVEN))
    assert "no case for region" in warnings_of(patients(*[(3 * n, own) for n, own in EVEN[1:]]))


def test_deaths_that_lack_the_old_or_some_years_get_a_warning():
    deaths = PEOPLE.with_columns(population=5).rename({"population": "deaths"})

    def said(table):
        return warnings_of(patients(*EVEN), deaths={"table": table, "match": "region"})

    assert "mortality is too low" not in said(deaths) and "no death" not in said(deaths)
    assert "no row above age 59" in said(deaths.filter(pl.col("age").is_in(BANDS[:12])))
    assert "no death for region" in said(deaths.filter((pl.col("year") < 2012) | (pl.col("region") == "North")))


@pytest.mark.parametrize(("days", "warns"), [(1095, False), (1049, True)])
def test_diagnoses_that_end_in_november_get_a_warning(days, warns):
    frame = patients((2000, {})).with_columns(
        day=pl.lit(date(2010, 1, 1)) + pl.duration(days=pl.int_range(2000) % days)
    )
    roles = {"sex": "sex", "age": "age", "diagnosis_date": "day"}
    assert (
        "all the diagnoses of 2012"
        in warnings_of(frame, columns=roles, population=PEOPLE.filter(region="North").drop("region"))
    ) == warns


def test_a_birth_cohort_is_refused():
    with pytest.raises(PipelineError, match="tells of birth"):
        incidence(SOME.with_columns(birth_cohort=pl.int_range(12) % 2), by="birth_cohort")


def run_with_rules(folder, frame, **analyses):
    frame.write_csv(folder / "cases.csv")
    PEOPLE.write_csv(folder / "people.csv")
    content = {
        "patients": {"path": "cases.csv", "columns": ROLES},
        "population": {"path": "people.csv", "match": "region"},
    }
    content |= {"analyses": analyses, "report": {"rules": "standard", "formats": "html"}}
    (folder / "p.yaml").write_text(yaml.safe_dump(content))
    return registry_surv.run_pipeline(folder / "p.yaml", folder / "run")


def test_a_stratum_that_is_known_to_be_empty_hides_no_other(tmp_path):
    """Were men with cervical cancer to count as hidden, all men less the others would give colon cancer in men."""
    sizes = {("cervix", "female"): 14, ("colon", "female"): 3, ("colon", "male"): 40}
    sizes |= {("lung", "male"): 224, ("lung", "female"): 150}
    frame = patients(*((n, {"site": site, "sex": sex}) for (site, sex), n in sizes.items()))
    keys = {"kind": "incidence", "by": ["site", "sex"], "totals": ["site", "sex"], "where": "region = 'North'"}
    frame = pl.concat([frame, patients((1, {"region": "South"}))])
    shown = pl.read_csv(run_with_rules(tmp_path, frame, a=keys) / "published" / "estimates.csv", infer_schema=False)
    strata = set(shown.drop_nulls("estimate").select("site", "sex").rows())
    assert ("all", "all") in strata
    assert ("colon", "all") not in strata or not {("all", "male"), ("lung", "male")} <= strata


def test_rates_of_nearly_the_same_cases_get_a_warning(tmp_path):
    frame = patients(*EVEN, (2, {"age": 87}))
    run = run_with_rules(tmp_path, frame, a={"kind": "incidence"}, b={"kind": "incidence", "where": "age < 85"})
    assert "differs from b by fewer than 5" in " ".join(registry_surv.query(run, "FROM run.warnings")["message"])
