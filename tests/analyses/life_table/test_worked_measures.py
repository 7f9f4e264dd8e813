import polars as pl

import registry_surv
from tests.measure_examples import FINNISH, check_figures, finnish


def life_table(shared, patients, **keys):
    return registry_surv.life_table(patients, shared / "data" / "finland" / "popmort.dta", **FINNISH, **keys)


def with_estimate(frame, name):
    return frame.with_columns(estimate=name, **{end: f"{name}_{end}" for end in ("se", "lower", "upper")})


def test_avoidable_deaths_of_men_with_melanoma(shared):
    table = life_table(
        shared,
        finnish(shared, "melanoma"),
        where="year8594 = 1",
        by=["agegrp", "sex"],
        totals="agegrp",
        breaks="0 to 5 by 1",
        avoidable_deaths={"compare": "sex", "reference": "female", "years": 10},
    )["avoidable_deaths"]
    men = with_estimate(table.filter(sex="male"), "avoidable_deaths").with_columns(avoidable="avoidable_deaths")
    *groups, total = men.filter(t_end=5).to_dicts()
    got = [
        figure
        for row in groups
        for figure in (row["diagnosed"], [row["relative"], row["reference_relative"]], row["probability_of_death"], row)
    ]
    oldest = men.filter(agegrp=groups[-1]["agegrp"])["avoidable"].to_list()
    check_figures(shared, "avoidable_life_table", [*got, oldest, total, total])


def test_mean_survival_with_localised_colon_cancer(shared):
    keys = {"where": "stage = 1", "by": "sex", "breaks": "0 to 10 by 1/12", "interval_survival": "hazard"}
    colon = finnish(shared, "colon")
    tables = [life_table(shared, colon, **keys, mean_survival=each) for each in (True, {"last_intervals": 24})]
    rows = [row for table in tables for row in table["mean_survival"].to_dicts()]
    check_figures(shared, "mean_survival", [figure for row in rows for figure in (row, row["total_life_lost"])])


def test_an_index_of_two_sites_and_its_annual_change(shared):
    patients = pl.concat(
        (finnish(shared, site).with_columns(site=pl.lit(site)) for site in ("colon", "melanoma")),
        how="vertical_relaxed",
    )
    keys = {
        "where": "age >= 15",
        "methods": "pohar_perme",
        "standardise": {
            "over": ["site", "sex", "age"],
            "weights": {"site": {"colon": 0.7, "melanoma": 0.3}, "sex": {"male": 0.5, "female": 0.5}, "age": "icss1"},
            "weights_for": {"site": {"melanoma": {"age": "icss2"}}},
        },
    }
    windows = {"from": 1975, "to": 1994, "design": "cohort"}
    five = life_table(shared, patients, **keys, breaks="0 to 5 by 1/4", windows=windows)["standardised"]
    windows |= {"from": 1985, "length": 1}
    yearly = life_table(shared, patients, **keys, breaks="0 to 1 by 1/4", windows=windows, annual_change=True)
    one, change = yearly["standardised"].filter(t_end=1), yearly["annual_change"].filter(t_end=1, standardised=True)
    got = [
        *with_estimate(five.filter(t_end=5), "relative").to_dicts(),
        one["relative"].to_list(),
        one["relative_se"].to_list(),
        *with_estimate(change, "annual_change").to_dicts(),
    ]
    check_figures(shared, "survival_index", got)
