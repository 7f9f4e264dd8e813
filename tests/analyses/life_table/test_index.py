"""Standardising over several columns."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from registry_surv import PipelineError, query, verify_run
from tests.analyses.routes import REGISTRY, from_python, run_folder
from tests.analyses.simulated import assert_honest, flat_popmort, registries, with_rates
from tests.report.reports import html_text

# Each cell's patients, and their deaths in the first year.
CELLS = {
    ("lung", 1, 50): (10, 5),
    ("lung", 1, 80): (20, 16),
    ("lung", 2, 50): (10, 4),
    ("lung", 2, 80): (10, 7),
    ("prostate", 1, 50): (10, 1),
    ("prostate", 1, 80): (40, 8),
}
SIZES, DEATHS = np.array(list(CELLS.values())).T
GROUPS = {"band": {"from": "age", "breaks": [15, 65]}}
PRODUCT = {
    "over": ["site", "sex", "band"],
    "weights": {"site": {"lung": 0.6, "prostate": 0.4}, "sex": {"male": 0.5, "female": 0.5}, "band": "icss1"},
    "weights_for": {"site": {"prostate": {"sex": {"male": 1, "female": 0}, "band": {"15-64": 0.2, "65+": 0.8}}}},
}
WEIGHTS = np.array([0.3 * 0.42, 0.3 * 0.58, 0.3 * 0.42, 0.3 * 0.58, 0.4 * 0.2, 0.4 * 0.8])
TABLE = pl.DataFrame(list(CELLS), ["site", "sex", "band"], orient="row").with_columns(
    band=pl.col("band").replace_strict({50: "15-64", 80: "65+"}), weight=WEIGHTS
)


def patients(cells=CELLS):
    rows = [
        (*cell, 2000, 0.5 if n < deaths else 2.5, int(n < deaths))
        for cell, (size, deaths) in cells.items()
        for n in range(size)
    ]
    return pl.DataFrame(rows, ["site", "sex", "age", "year", "time", "event"], orient="row")


def index(standardise, frame=None, **keys):
    keys = {"groups": GROUPS, "breaks": [0, 1], "standardise": standardise, **keys}
    tables = from_python("life_table", patients() if frame is None else frame, patients=REGISTRY, **keys)
    return tables["standardised"], tables["warnings"]["message"].str.join().item()


def assert_mean(table, weights):
    survival = 1 - DEATHS / SIZES
    variance = weights**2 @ (survival * (1 - survival) / SIZES)
    assert table.select("observed", "observed_se").row(0) == approx((weights @ survival, np.sqrt(variance)))


@pytest.mark.parametrize(
    ("standardise", "weights"),
    [
        (PRODUCT, WEIGHTS),
        ({"over": PRODUCT["over"], "weights": TABLE}, WEIGHTS),
        ({"over": PRODUCT["over"], "weights": TABLE.with_columns(weight=SIZES).to_dicts()}, SIZES / 100),
        ({"over": PRODUCT["over"], "weights": "pooled"}, SIZES / 100),
        (
            {
                "over": ["site", "sex", "age"],
                "weights": {"site": "pooled", "sex": "pooled", "age": {"breaks": [0, 70], "weights": [1, 3]}},
            },
            np.outer([0.3, 0.2, 0.5], [0.25, 0.75]).ravel(),
        ),
    ],
)
def test_the_index_is_the_weighted_sum_of_its_cells(standardise, weights):
    table, warnings = index(standardise)
    assert_mean(table, weights)
    assert not warnings


def test_each_site_has_the_icss_weights_of_its_group():
    sites = {"from": "code", "icd10": {"lung": "C34", "prostate": "C61"}, "standards": {"prostate": "icss2"}}
    frame = patients().with_columns(code=pl.col("site").replace({"lung": "C34", "prostate": "C61"})).drop("site")
    settings = {"over": PRODUCT["over"], "weights": {"site": "pooled", "sex": "pooled", "band": "icss"}}
    table, _ = index(settings, frame, groups=GROUPS | {"site": sites})
    assert_mean(table, np.repeat([0.3, 0.2, 0.5], 2) * [0.42, 0.58, 0.42, 0.58, 0.66, 0.34])


def test_weights_may_depend_on_a_by_column_and_brenners_method_takes_them_too():
    settings = PRODUCT | {"over": ["sex", "band"], "weights": {"sex": {"male": 1, "female": 1}, "band": "icss1"}}
    table, _ = index(settings | {"method": "brenner"}, by="site")
    assert table["observed"].to_list() == approx([0.21 * (0.5 + 0.6) + 0.29 * (0.2 + 0.3), 0.2 * 0.9 + 0.8 * 0.8])


def test_an_empty_cell_is_never_rescaled_away():
    table, warnings = index(PRODUCT | {"weights_for": {}})
    assert table["observed"][0] is None and table["note"][0] == "nobody at risk in the cell prostate / female / 15-64"
    assert "site of one sex" in warnings
    absent = pl.concat(
        [TABLE.with_columns(weight=SIZES), TABLE.head(1).with_columns(site=pl.lit("bone"), weight=SIZES[:1])]
    )
    for sparse in (None, "merge"):
        assert index({"over": PRODUCT["over"], "weights": absent, "sparse": sparse})[0]["observed"][0] is None


def test_patients_and_weights_that_are_left_over_are_warned_of():
    table, warnings = index({"over": PRODUCT["over"], "weights": TABLE.head(3).with_columns(weight=0.333)})
    assert table["observed"][0] == approx((0.5 + 0.2 + 0.6) / 3)
    assert "leave out 60 patients" in warnings and "add up to 0.999" in warnings


def test_thin_bands_are_joined_and_carried_on_within_their_own_site_and_sex():
    frame = patients(CELLS | {("lung", 2, 80): (2, 2)})
    # Younger men with prostate cancer are followed for under a year. Half the older survivors die in the second.
    young, old = (pl.col("site").eq("prostate") & pl.col("age").eq(age) & pl.col("event").eq(0) for age in (50, 80))
    dies = old & (pl.int_range(pl.len()) % 2 == 0)
    frame = frame.with_columns(
        time=pl.when(young).then(0.9).when(dies).then(1.5).otherwise("time"), event=pl.col("event") + dies
    )
    table, _ = index(PRODUCT | {"sparse": "merge"}, frame, breaks=[0, 1, 2])
    lung, prostate = WEIGHTS[:2] @ [0.5, 0.2] + 0.3 * 6 / 12, WEIGHTS[4:] @ [1 - 1 / 5.5, 0.8]
    assert table["observed"].to_list() == approx([lung + prostate, lung + prostate / 2])
    assert table["carried_band"].to_list() == [None, "prostate / male / 15-64"]


def test_estimates_and_limits_against_a_known_truth():
    frame = registries(300, 600, lambda frame: frame["sex"].to_numpy() * frame["age"].to_numpy() / 500, seed=6)
    weights = {"sex": {"male": 0.7, "female": 0.3}, "age": {"breaks": [0, 70], "weights": [0.4, 0.6]}}
    keys = {"by": "registry", "breaks": [0, 3], "methods": "pohar_perme", "interval_survival": "product_limit"}
    rows = with_rates("life_table", frame, standardise={"over": ["sex", "age"], "weights": weights}, **keys)
    assert_honest(
        rows["standardised"], "relative", [0.7, 0.3] @ np.exp(-3 * np.outer([1, 2], [0.1, 0.16])) @ [0.4, 0.6]
    )


def test_a_run_records_the_file_of_weights_and_reports_every_measure(tmp_path):
    TABLE.with_columns(age=pl.col("band").replace({"15-64": "45-54", "65+": "75+"})).write_csv(tmp_path / "weights.csv")
    frame = pl.concat(patients().with_columns(year=year, area=pl.lit(area)) for year in (2000, 2001) for area in "ab")
    keys = {
        "by": "area",
        "totals": "area",
        "breaks": [0, 1],
        "windows": {"from": 2000, "to": 2001, "length": 1, "design": "cohort"},
        "standardise": {"over": ["site", "sex", "age"], "weights": "weights.csv"},
        "annual_change": True,
        "mean_survival": True,
        "avoidable_deaths": {"compare": "area", "reference": "a"},
        "report": {"formats": ["html", "xlsx"], "rules": {"min_count": 5}},
    }
    run = run_folder(tmp_path, "life_table", frame, patients=REGISTRY, popmort=flat_popmort(), **keys)
    assert_mean(query(run, "FROM a.standardised"), WEIGHTS)
    assert verify_run(run).filter(role="weights")["status"].to_list() == ["ok"]
    page = html_text(run)
    for words in ("for site, sex and age", "from weights.csv", "annual change in standardised", "2000-2001 1 0.00 ("):
        assert words in page
    assert (
        "with the survival of area" in page
        and f"{query(run, 'SELECT with_cancer FROM a.mean_survival')[0, 0]:.1f} (" in page
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": "icss1"}, "name the column of each standard"),
        ({"weights": {"band": "icss1"}}, "no weights for site, sex"),
        ({"weights": PRODUCT["weights"] | {"site": {"lung": 0.6, "prostate": 0.3}}}, "add up to 0.9"),
        ({"weights": PRODUCT["weights"] | {"site": {"lung": 1}}, "weights_for": {}}, "no weight for site prostate"),
        ({"weights_for": {"sex": {"male": {"site": "pooled"}}}}, "cannot change site"),
        ({"weights_for": {"site": {"lnug": {"band": "icss2"}}}}, "Did you mean 'lung'"),
        ({"weights": TABLE}, "leave out 'weights_for'"),
        ({"weights": TABLE.drop("sex"), "weights_for": {}}, "row 1 lacks one"),
        ({"weights": pl.concat([TABLE, TABLE]).with_columns(weight=1), "weights_for": {}}, "has two weights"),
    ],
)
def test_mistakes_are_named(change, message):
    with pytest.raises(PipelineError, match=message):
        index(PRODUCT | change)
