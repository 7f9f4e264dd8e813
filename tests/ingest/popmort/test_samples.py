"""Real downloads, with check values that were read from the files themselves."""

import pytest

from registry_surv.errors import DataError, PipelineError
from tests.popmort_tables import load

M, F = "male", "female"


@pytest.fixture
def samples(shared):
    return shared / "data" / "formats"


@pytest.mark.parametrize(
    ("files", "years", "probabilities"),
    [
        (
            "hmd_FRA_*ltper_1x1.txt",
            (2012, 2021),
            {(M, 2021, 0): 0.00401, (M, 2021, 70): 0.01998, (F, 2021, 0): 0.00335, (F, 2021, 70): 0.00977},
        ),
        (
            "ons_nltuk198020213.xlsx",
            (1980, 2023),
            {(M, 2022, 70): 0.019951, (F, 2022, 70): 0.013278, (M, 2018, 70): 0.018425},
        ),
        (
            "ons_nationallifetables3yearuk.xlsx",
            (1980, 2019),
            {(M, 2018, 70): 0.018286, (F, 2018, 70): 0.012437, (M, 2018, 100): 0.384386},
        ),
        (
            "destatis_12621-0001_long.csv",
            (1991, 2024),
            {(M, 1999, 70): 0.03278645, (F, 1999, 70): 0.01604546, (M, 2023, 70): 0.02331807, (F, 2023, 70): 0.013055},
        ),
        (
            "destatis_12621-0001_wide.csv",
            (2022, 2024),
            {(M, 2023, 70): 0.02331807, (F, 2023, 70): 0.013055, (M, 2023, 100): 0.42042179},
        ),
        (
            "ssa_PerLifeTables_*.csv",
            (2008, 2017),
            {(M, 2017, 0): 0.006304, (M, 2017, 70): 0.022889, (M, 2017, 119): 0.895041}
            | {(F, 2017, 0): 0.005229, (F, 2017, 70): 0.015285},
        ),
        (
            "nchs_*males_2018.xlsx",
            (2018, 2018),
            {(M, 2018, 0): 0.006213, (M, 2018, 70): 0.022544, (F, 2018, 0): 0.005061, (F, 2018, 70): 0.014731},
        ),
        ("stata_popmort.dta", (1951, 2000), {(M, 2000, 70): 1 - 0.96544, (F, 2000, 70): 1 - 0.98410}),
        ("sas_popmort.sas7bdat", (1951, 2000), {(M, 2000, 70): 1 - 0.96544, (F, 2000, 70): 1 - 0.98410}),
    ],
)
def test_published_probabilities_come_through(samples, files, years, probabilities):
    loaded = load(path=samples / files)
    assert (loaded.table.first_year, loaded.table.last_year) == years
    assert {key: loaded.q(*key) for key in probabilities} == pytest.approx(
        probabilities, abs=5e-7 if "nchs" in files else 5e-8
    )
    assert "Check" not in loaded.warnings
    if "popmort" in files:
        assert (loaded.table.rows, loaded.table.max_age) == (10_600, 105)


def test_open_ages_take_the_published_death_rate(samples):
    france = load(path=samples / "hmd_FRA_mltper_1x1.txt")
    assert (france.table.rows, france.rates[M, 2021, 110]) == (1110, 0.78964)
    assert load(path=samples / "nchs_males_2018.xlsx").rates[M, 2018, 100] == pytest.approx(1003.0679 / 1993.7443)


def test_hmd_death_rates_put_women_first(samples):
    denmark = load(path=samples / "hmd_DNK_Mx_1x1.txt")
    assert [denmark.rates[sex, 2023, 70] for sex in (F, M)] == [0.014048, 0.022198]
    assert denmark.rates[F, 2023, 110] == 1.189383
    assert denmark.rates[M, 2023, 110] == denmark.rates[M, 2023, 109]
    assert "next younger age's rate is used" in denmark.warnings
    sweden = load(path=samples / "hmd_notitle_SWE_Mx.txt").rates
    assert [sweden[F, 2011, 70], sweden[M, 2011, 70], sweden[M, 2011, 110]] == [0.011607, 0.018548, 0]


def test_an_old_hmd_table_without_its_title(samples):
    finland = load(files={M: samples / "hmd_notitle_FIN_males.txt"})
    assert finland.q(M, 1878, 70) == pytest.approx(0.06616)
    assert finland.rates[M, 1915, 109] == finland.rates[M, 1915, 110] == 3
    assert "Check" not in finland.warnings


def test_life_expectancy_is_refused(samples):
    with pytest.raises(DataError, match="Life expectancy"):
        load(path=samples / "eurostat_demo_mlexpec_layout_only.tsv", select={"geo": "DE"})


@pytest.mark.parametrize(
    ("file", "keys", "year", "male", "female"),
    [
        ("austria_2024_sheet.csv", {}, 2024, 0.0202536, 0.0104583),
        ("austria_2024_sheet.csv", {"columns": {"qx": "Sterbewahrscheinlichkeit"}}, 2024, 0.0202536, 0.0104583),
        ("austria_minus00.csv", {}, 2024, 0.02025, 0.01046),
        (
            "austria_minus00.csv",
            {"columns": {"year": "Jahr", "sex": "Geschlecht", "age": "Alter", "qx": "Sterbewahrscheinlichkeit (q(x))"}},
            2024,
            0.02025,
            0.01046,
        ),
        ("ssa_table4c6_2022.csv", {"max_age": 110}, 2022, 0.024828, 0.016025),
        ("ssa_table4c6_2022.csv", {"max_age": 110, "columns": {"qx": "death_prob"}}, 2022, 0.024828, 0.016025),
    ],
)
def test_tables_of_other_offices_at_70(samples, file, keys, year, male, female):
    loaded = load(path=samples / file, **keys)
    assert [loaded.q(sex, year, 70) for sex in (M, F)] == pytest.approx([male, female], abs=5e-8)
    assert loaded.warnings == ""
    if "minus00" in file:
        assert loaded.rates[F, 2023, 10] == loaded.rates[F, 2024, 11] == 0


def test_a_file_with_both_sexes_given_for_each_never_gives_women_the_mens_rates(samples):
    files = dict.fromkeys((M, F), samples / "ssa_table4c6_2022.csv")
    assert load(files=files).q(F, 2022, 70) == pytest.approx(0.016025)
    with pytest.raises(DataError, match="'male_death_prob' is of the other sex"):
        load(files=files, columns={"qx": "male_death_prob"})


def test_insee_has_years_across_and_does_not_name_its_quantity(samples):
    files = {M: samples / "insee_centralH_sheet.csv"}
    with pytest.raises(PipelineError, match="quantity: qx"):
        load(files=files)
    loaded = load(files=files, quantity="qx")
    assert (loaded.table.first_year, loaded.table.last_year) == (2013, 2017)
    assert loaded.q(M, 2013, 70) == pytest.approx(0.0187907, abs=5e-8)
    assert "age reached in the year" in loaded.warnings


def test_cbs_labels(samples):
    path = samples / "cbs_37360ned_unisex.csv"
    with pytest.raises(DataError, match="only for both sexes together"):
        load(path=path)
    loaded = load(files={M: path, F: path})
    assert (loaded.table.first_year, loaded.table.last_year, loaded.table.max_age) == (2021, 2025, 99)
    assert [loaded.q(F, 2025, age) for age in (70, 99)] == pytest.approx([0.01493, 0.39473])
    assert "the same rates" in loaded.warnings


def test_the_header_of_hmd_without_its_title_does_not_settle_the_quantity(samples):
    path = samples / "canada_qx_with_hmd_header.csv"
    assert "quantity: qx" in load(path=path).warnings
    loaded = load(path=path, quantity="qx")
    assert (loaded.q(M, 2017, 90), loaded.warnings) == (pytest.approx(0.14362), "")
