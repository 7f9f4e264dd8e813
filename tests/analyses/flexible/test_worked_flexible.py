"""The examples in ../shared/flexible-examples that rest on a model. A test gives all its figures, in order."""

import polars as pl
import pytest
import yaml

import registry_surv

FINNISH = {
    "columns": {"survival_time": "surv_mm", "status": "status", "sex": "sex", "age": "age", "diagnosis_year": "yydx"},
    "status": {"dead": [1, 2], "alive": [0], "lost": [4]},
    "time_unit": "months",
    "popmort_keys": {"columns": {"year": "_year", "age": "_age", "rate": "rate"}, "max_age": 99},
    "net": True,
    "censor_at": "120.5/12",
    "threads": 1,
}
LIMITS = ("estimate", "se", "lower", "upper")


@pytest.fixture
def finnish(shared):
    def fit(site, **keys):
        folder = shared / "data" / "finland"
        return registry_surv.flexible(folder / f"{site}.dta", folder / "popmort.dta", **FINNISH | keys)

    return fit


@pytest.fixture
def meets(shared):
    def check(name, *found):
        figures = yaml.safe_load((shared / "flexible-examples" / f"{name}.yaml").read_text())["figures"]
        for figure, own in zip(figures, found, strict=True):
            expected = figure["expected"]
            own = {key: own[key] for key in expected} if isinstance(expected, dict) else own
            assert own == pytest.approx(expected, abs=figure["tolerance"], rel=0), figure["what"]

    return check


def row(tables, table, **keys):
    (found,) = tables[table].filter(True, **keys).to_dicts()
    return found


def limits(tables, table, column, **keys):
    found = row(tables, table, **keys)
    return dict(zip(LIMITS, (found[column + end] for end in ("", "_se", "_lower", "_upper")), strict=True))


def ratio(tables, term, level=None):
    return limits(tables, "coefficients", "ratio", term=term, **({"level": level} if level else {}))


def log_ratio(tables, term):
    found = row(tables, "coefficients", term=term)
    ends = pl.Series([found["ratio_lower"], found["ratio_upper"]]).log()
    return dict(zip(LIMITS, (found["estimate"], found["se"], *ends), strict=True))


def knots(tables, starting):
    rows = tables["knots"].filter(pl.col("term").str.starts_with(starting))
    return rows.filter(term=rows["term"][-1])["knot"].to_list()


def opening(tables, varying=None):
    """The patients and deaths, the baseline's knots, and those of an effect that varies."""
    counts = list(tables["fit"].select("patients", "events").row(0))
    return counts, knots(tables, "spline(log(time)"), *([knots(tables, f"{varying}:")] if varying else [])


def life(found):
    return found | {"lost": found["life_lost"], "lost_se": found["life_lost_se"]}


def likelihood(tables):
    return tables["fit"]["log_likelihood"].item()


def warned(tables):
    return " ".join(tables["warnings"]["message"])


def test_proportional_excess_hazards(finnish, meets):
    model = {"df": 3, "terms": ["agegrp", "sex", "year8594"]}
    men = {"men": {"agegrp": 2, "sex": "male", "year8594": 1}}
    fit = finnish("melanoma", **model, knots="stpm2", profiles=men)
    meets(
        "flexible_proportional",
        *opening(fit),
        fit["fit"]["log_likelihood_stata"].item(),
        *(ratio(fit, "agegrp", level) for level in "123"),
        ratio(fit, "sex"),
        ratio(fit, "year8594"),
        *(likelihood(finnish("melanoma", df=df, knots="stpm2")) for df in (2, 3, 4, 6)),
        likelihood(finnish("melanoma", **model)),
        *(limits(fit, "summary", name, profile="men", t=t) for t in (1, 5, 10) for name in ("survival", "hazard")),
    )


def test_an_effect_that_changes_with_time(finnish, meets):
    profiles = {name: {"agegrp": level, "sex": "male", "year8594": 1} for name, level in (("young", 0), ("old", 3))}
    keys = {"profiles": profiles, "times": [0.5, 2, 8], "contrasts": {"compare": "old", "reference": "young"}}
    fit = finnish(
        "melanoma", df=3, knots="stpm2", terms=["agegrp", "sex", "year8594"], time_varying={"agegrp": 2}, **keys
    )
    contrasts = (
        limits(fit, "contrasts", column, measure=measure, t=t)
        for t in keys["times"]
        for column, measure in (("ratio", "hazard"), ("difference", "survival"))
    )
    ratios = log_ratio(fit, "sex"), log_ratio(fit, "year8594")
    meets("flexible_time_varying", *opening(fit, "agegrp"), likelihood(fit), *ratios, *contrasts)
    assert not fit["coefficients"].filter(term="agegrp")["ratio"].count()


def test_a_spline_in_age(finnish, meets):
    common = {"where": "age <= 90", "censor_at": "60.5/12", "df": 5}
    model = {**common, "terms": ["spline(age, 4)"], "time_varying": {"spline(age, 4)": 2}}
    profiles = {str(age): {"age": age} for age in (40, 50, 80, 90)}
    fit = finnish("colon", **model, profiles=profiles, times=[0.25, 1, 3, 5], contrasts={"reference": "50"})
    meets(
        "flexible_spline_age",
        *opening(fit, "spline(age, 4)"),
        knots(fit, "spline(age"),
        likelihood(fit),
        likelihood(finnish("colon", **common, terms=["spline(age, 4)"])),
        likelihood(finnish("colon", **common)),
        ratio(finnish("colon", **common, terms=["linear(age)"]), "linear(age)"),
        likelihood(finnish("colon", **model, origin={"age": "lowest"})),
        *(limits(fit, "summary", "survival", profile=age, t=t) for age in ("40", "80") for t in (1, 5)),
        *(limits(fit, "contrasts", "ratio", profile="80", measure="hazard", t=t) for t in (0.25, 3)),
        row(fit, "summary", profile="90", t=5)["hazard"],
    )
    assert row(fit, "summary", profile="90", t=5)["hazard_lower"] is None
    assert row(fit, "contrasts", profile="90", measure="hazard", t=5)["ratio"] is None
    assert "negative at some of `times` for '90'" in warned(fit)


def test_standardisation(finnish, meets):
    a = finnish("melanoma", where="stage = 1")
    b = finnish("melanoma", where="stage = 1", terms="agegrp", limits="log")
    icss = finnish("melanoma", where="stage = 1", terms="agegrp", standardise="icss2")
    groups = {str(level): {"where": "year8594 = 0", "set": {"year8594": level}} for level in (0, 1)}
    c = finnish(
        "melanoma", where="stage = 1", terms=["agegrp", "year8594"], standardise=groups, contrasts={"reference": "0"}
    )
    meets(
        "flexible_standardised",
        *opening(a),
        [likelihood(each) for each in (a, b, c)],
        limits(a, "summary", "survival", t=10),
        limits(b, "summary", "survival", t=10),
        c["summary"].filter(t=10)["survival"].to_list(),
        *(limits(c, "contrasts", column, measure="survival", t=10) for column in ("difference", "ratio")),
        limits(icss, "summary", "survival", profile="icss2", t=5),
        limits(b, "summary", "hazard", t=5),
    )


def test_the_median_of_a_standardised_curve(finnish, meets):
    model = {"net": False, "censor_at": 10, "where": "stage <> 0", "df": 4, "terms": ["stage", "sex", "spline(age, 3)"]}
    groups = {sex: {"set": {"sex": sex}} for sex in ("male", "female")}
    fit = finnish("colon", **model, standardise=groups, contrasts={"reference": "male"})
    meets(
        "flexible_all_cause_median",
        *opening(fit),
        knots(fit, "spline(age"),
        fit["fit"]["log_likelihood_stata"].item(),
        likelihood(fit),
        *(ratio(fit, *level) for level in (("stage", "2"), ("stage", "3"), ("sex", "female"))),
        *(limits(fit, "quantiles", "t", profile=sex) for sex in groups),
        limits(fit, "contrasts", "difference", measure="quantile"),
    )


def test_cure(finnish, meets):
    fit = finnish("colon", df=6, cure=True, terms="year8594", profiles={str(n): {"year8594": n} for n in (0, 1)})
    cured = (
        (
            row(fit, "cure", profile=n)["cure"],
            limits(fit, "cure", "cure", profile=n),
            row(fit, "quantiles", profile=n)["uncured_t"],
        )
        for n in "01"
    )
    meets(
        "flexible_cure", *opening(fit), likelihood(fit), log_ratio(fit, "year8594"), *(x for own in cured for x in own)
    )


def test_a_period_design(finnish, meets):
    roles = {"diagnosis_date": "dx", "exit_date": "exit", "status": "status", "sex": "sex", "age": "age"}
    fit = finnish(
        "colon",
        columns=roles | {"diagnosis_year": "yydx"},
        time_unit="years",
        design="period",
        window=["1990-01-01", "1994-12-31"],
        censor_at=10,
        df=4,
        terms=["agegrp", "sex"],
        time_varying={"agegrp": 2},
        profiles={"women": {"agegrp": 2, "sex": "female"}},
    )
    meets(
        "flexible_period",
        *opening(fit, "agegrp"),
        likelihood(fit),
        ratio(fit, "sex"),
        row(fit, "profiles", profile="all")["patients"],
        *(limits(fit, "summary", "survival", profile=name, t=t) for t in (1, 5, 10) for name in ("women", "all")),
    )


def test_crude_probabilities(finnish, meets):
    men = [(40, 0, 1985), (55, 1, 1985), (70, 2, 1985), (80, 3, 1985), (80.3, 3, 1985.6)]
    profiles = {
        str(age): {"sex": "male", "age": age, "agegrp": group, "diagnosis_year": year} for age, group, year in men
    }
    model = {"censor_at": "60.5/12", "knots": "stpm2", "terms": "agegrp", "time_varying": {"agegrp": 3}}
    fit = finnish("melanoma", **model, profiles=profiles, crude_probabilities=True, times=5)
    names = {"alive": "all_cause_survival", "cancer": "death_cancer", "other": "death_other"}
    fates = (
        fit["summary"]
        .select(**{key + end: name + end for key, name in names.items() for end in ("", "_se")})
        .to_dicts()
    )
    meets("flexible_crude", *opening(fit, "agegrp"), likelihood(fit), *fates)


def test_life_lost_with_age_held_between_centiles(finnish, meets):
    people = [("male", 55), ("female", 55), ("female", 75)]
    fit = finnish(
        "colon",
        where="year8594 = 1",
        df=4,
        terms=["sex", "spline(age, 3)"],
        time_varying={"sex": 2, "age": 2},
        winsorise={"age": [2, 98]},
        profiles={f"{sex} {age}": {"sex": sex, "age": age, "diagnosis_year": 1990} for sex, age in people},
        standardise={"1990": {"where": "diagnosis_year = 1990"}},
        life_lost={"horizon": [10, 100], "after": 10},
    )

    def years(profile, horizon=100, extrapolation="spline"):
        return life(row(fit, "life_lost", profile=profile, horizon=horizon, extrapolation=extrapolation))

    group = years("1990")
    meets(
        "life_lost_colon",
        *opening(fit, "sex"),
        knots(fit, "spline(age"),
        likelihood(fit),
        *(years(f"{sex} {age}") for sex, age in people),
        years("female 55", extrapolation="no_excess"),
        group["patients"],
        group,
        group["total_life_lost"],
        group["negative_hazards"],
        years("1990", 10),
    )
    assert "after the last knot for 76 patients of '1990'" in warned(fit)


def test_life_lost_under_an_unsafe_extrapolation(finnish, meets):
    profiles = {
        f"{sex} {age}": {"sex": sex, "age": age, "yydx": 1994} for age in (50, 60, 70, 80) for sex in ("male", "female")
    }
    fit = finnish(
        "melanoma",
        knots="stpm2",
        terms=["sex", "spline(age, 4)", "spline(yydx, 4)"],
        time_varying={"sex": 3, "age": 3, "yydx": 3},
        profiles=profiles,
        standardise={"1994": {"where": "yydx = 1994"}, "as women": {"where": "yydx = 1994", "set": {"sex": "female"}}},
        times=[1, 2, 5, 10],
        life_lost={"horizon": 80},
    )
    years = {each["profile"]: life(each) for each in fit["life_lost"].filter(extrapolation="spline").to_dicts()}
    totals = [years["1994"]["total_life_lost"], years["as women"]["total_life_gained"]]
    meets(
        "life_lost_course",
        *opening(fit, "sex"),
        knots(fit, "spline(age"),
        knots(fit, "spline(yydx"),
        likelihood(fit),
        # The youngest and the oldest are given twice: as published, and by an accurate integral.
        *(years[name] for name in profiles for _ in range(1 + name.endswith(("50", "80")))),
        *totals,
        totals,
        fit["summary"].filter(profile="male 50")["survival"].to_list(),
    )
    assert "effect of yydx varies with time, and is used for 'male 50'" in warned(fit)


def test_avoidable_deaths(shared, meets):
    deprived = {"where": "dep = 5 and diagnosis_year = 1990", "set": {"dep": 1}}
    fit = registry_surv.flexible(
        shared / "data" / "england" / "ew_breast.dta",
        shared / "data" / "england" / "popmort_uk.dta",
        columns={
            "sex": "sex",
            "age": "agediag",
            "diagnosis_date": "datediag",
            "exit_date": "dateexit",
            "status": "dead",
        },
        status={"dead": [1], "alive": [0]},
        date_format="stata",
        popmort_keys={"columns": {"rate": "rate"}, "match": ["dep", "region"], "carry_forward": 1},
        where="dep in (1, 5)",
        net=True,
        censor_at=5,
        df=6,
        terms=["dep", "spline(age, 3)"],
        time_varying={"dep": 3, "age": 3},
        standardise={"own rates": deprived, "both": deprived | {"set_population": {"dep": 1}}},
        avoidable_deaths=True,
        threads=1,
    )
    first, fifth = (row(fit, "avoidable_deaths", profile="own rates", t=t) for t in (1, 5))
    meets(
        "avoidable_model",
        *opening(fit, "dep"),
        knots(fit, "spline(age"),
        likelihood(fit),
        first["patients"],
        first["deaths"],
        limits(fit, "avoidable_deaths", "avoidable_deaths", profile="own rates", t=1),
        fifth["deaths"],
        limits(fit, "avoidable_deaths", "avoidable_deaths", profile="own rates", t=5),
        limits(fit, "avoidable_deaths", "avoidable_deaths", profile="both", t=5),
        [fifth["cancer_avoided"], fifth["other_avoided"]],
    )
