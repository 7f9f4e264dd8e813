"""A run that nobody watches: simpler models, the check against the data, warnings and the report."""

import re

import numpy as np
import polars as pl
import pytest
import yaml

import registry_surv
from registry_surv.analyses.flexible.spec import Flexible
from registry_surv.errors import PipelineError
from registry_surv.resources import bundled
from registry_surv.simulate import true_net_survival, write_registry
from tests.analyses.cohorts import clinical, popmort
from tests.analyses.flexible.cohort import LATE, LATE_ROLES, MAN, PATIENTS, fit, one, warned
from tests.analyses.routes import REGISTRY, run_folder
from tests.report.reports import html_text


def test_the_automatic_list_keeps_every_column():
    spec = Flexible(df=6, terms=["sex", "spline(age, 4)"], time_varying={"age": 3}, fallback="auto")
    assert list(map(str, spec.forms()[1:])) == [
        "5 df; sex, spline(age, 4); spline(age, 4) varies with 2 df",
        "4 df; sex, spline(age, 3); spline(age, 3) varies with 1 df",
        "3 df; sex, spline(age, 3)",
        "3 df; sex, spline(age, 1)",
        "2 df; sex, spline(age, 1)",
        "1 df; sex, spline(age, 1)",
    ]


def test_each_listed_model_changes_the_one_before():
    simpler = [{"df": 3}, {"terms": ["sex", "linear(age)"]}, {"terms": ["sex"]}, {"time_varying": {}}]
    spec = Flexible(terms=["sex", "spline(age, 4)"], time_varying={"age": 2, "sex": 1}, fallback=simpler)
    assert list(map(str, spec.forms()[2:])) == [
        "3 df; sex, linear(age); sex varies with 1 df; linear(age) varies with 2 df",
        "3 df; sex; sex varies with 1 df",
        "3 df; sex",
    ]


def test_the_keys_survive_yaml_and_the_manifest():
    keys = yaml.safe_load("""
        terms: [sex, spline(age, 4)]
        knots: {inner: [1/2, 3]}
        time_varying: {spline(age, 4): [0.1, 1, 9], sex: 2}
        standardise: icss1
        """)
    spec = Flexible(**keys)
    assert str(spec.forms()[0]) == "3 df; sex, spline(age, 4); spline(age, 4) varies with 2 df; sex varies with 2 df"
    assert Flexible(**spec.model_dump(mode="json")) == spec


def test_each_stratum_uses_the_first_model_that_has_estimates():
    # Site b has too few distinct times for five df, and in site c nobody of stage 1 dies.
    frame = pl.concat(
        [
            PATIENTS.with_columns(site=pl.lit("a")),
            PATIENTS.with_columns((pl.col("time") / 2).ceil(), site=pl.lit("b")),
            PATIENTS.with_columns(pl.col("event") * (pl.col("stage") - 1), site=pl.lit("c")),
        ]
    )
    keys = {"by": "site", "terms": "stage", "net": False, "standardise": {"all": {}, "early": {"set": {"stage": 1}}}}
    tables = fit(frame, fallback=[{"df": 1}, {"terms": []}], **keys)
    assert tables["fit"].select("model", "parameters").rows() == [(1, 7), (2, 3), (3, 2)]
    notes = tables["attempts"].filter(~pl.col("used"))["note"]
    assert "tied knots" in notes[0] and "reference level '1' of 'stage'" in notes[2] and len(notes) == 3
    assert tables["summary"].filter(site="c")["profile"].unique().to_list() == ["all"]
    assert "site c: no prediction for 'early': the model that was used has no term for stage" in warned(tables)
    assert fit(frame, **keys)["fit"]["converged"].to_list() == [True, False, False]


def test_a_model_needs_five_deaths_for_each_coefficient():
    """A model of n df has n + 1 coefficients, so 15 deaths allow 2 df, 14 allow 1, and 9 allow none."""
    sites = [
        pl.DataFrame({"time": -np.log((np.arange(deaths) + 0.5) / deaths), "event": 1, "site": site, "n": 2})
        for site, deaths in {"a": 15, "b": 14, "c": 9}.items()
    ]
    tables = clinical("flexible", pl.concat(sites), by="site", df=3, fallback="auto")
    assert tables["fit"]["parameters"].to_list() == [3, 2, 2]
    assert tables["attempts"].filter(site="c")["used"].to_list() == [False, False, True]
    assert "fewer than 5 deaths" in tables["attempts"]["note"][0]
    assert warned(tables).count("fewer than 5 deaths") == 1 and "site c: the model has fewer" in warned(tables)
    assert "fewer than 5 deaths" not in warned(clinical("flexible", sites[2], df=1, weight="n"))
    assert "fewer than 5 deaths" in warned(clinical("flexible", sites[2], df=1, weight="n", robust=True))


def test_a_model_with_few_deaths_is_kept_if_no_simpler_one_has_estimates():
    frame = pl.DataFrame({"time": [0.3, 0.5, 1, 1, 1, 1, 1, 2, 4], "event": 1})
    tables = clinical("flexible", frame, df=1, fallback=[{"knots": {"centiles": [40, 50]}}])
    assert tables["attempts"]["used"].to_list() == [True, False] and "fewer than 5 deaths" in warned(tables)


def test_the_check_has_pohar_permes_estimate_and_the_mean_curve():
    tables = fit(rates=popmort(0.05), df=3, terms="stage", standardise={"early": {"where": "stage = 1"}})
    check = tables["check"][1:]
    curve = registry_surv.curve(
        PATIENTS,
        popmort(0.05),
        **REGISTRY,
        methods="pohar_perme",
        times=check["t"].round(12).to_list(),
    )
    assert check["observed"][:-1].to_list() == pytest.approx(curve["summary"]["relative"][:-1].to_list())
    everyone = fit(rates=popmort(0.05), df=3, terms="stage")["curve"]["survival"][1:]
    assert check["fitted"].to_list() == pytest.approx(everyone.to_list())
    assert tables["fit"]["misfit"][0] is None and not warned(tables)


def test_a_model_that_parts_from_the_data_is_named():
    """Half die within a year, and the others after about ten."""
    share = (np.arange(1000) + 0.5) / 1000
    frame = pl.DataFrame({"time": np.append(0.2 + share, 8 + 4 * share), "event": 1})
    tables = clinical("flexible", frame, df=1)
    assert "from Kaplan-Meier's estimate" in tables["fit"]["misfit"][0] and "fits badly" in warned(tables)


def test_a_varying_effect_of_the_year_is_not_used_past_its_follow_up_in_silence():
    year = 2000 + pl.int_range(pl.len()) % 6
    frame = PATIENTS.with_columns(
        pl.col("time").clip(0, 2007 - year), pl.col("event") * (pl.col("time") < 2007 - year), year=year
    )
    profiles = {"old": {"diagnosis_year": 2000}, "new": {"diagnosis_year": 2005}}
    keys = {"df": 2, "terms": "linear(diagnosis_year)", "time_varying": {"diagnosis_year": 1}, "standardise": {}}
    assert "is used for 'new' past the follow-up" in warned(fit(frame, profiles=profiles, times=5, **keys))
    assert "past the follow-up" not in warned(fit(frame, profiles=profiles, times=1, **keys))


def test_the_report_has_every_measure_and_withholds_small_groups(tmp_path):
    groups = {
        "earlier": {"where": "stage = 2", "set": {"stage": 1}},
        "few": {"where": "age = 50 and sex = 'male' and stage = 1"},
    }
    frame = PATIENTS.filter((pl.col("age") > 50) | (pl.int_range(pl.len()) < 400))
    keys = {"df": 3, "cure": True, "terms": ["stage", "sex"], "time_varying": {"stage": 2}, "profiles": {"man": MAN}}
    keys |= {"standardise": groups, "contrasts": {"reference": "man"}, "life_lost": True, "avoidable_deaths": True}
    report = {"rules": "standard", "formats": "html"}
    run = fit(
        frame,
        route=lambda *data, **own: run_folder(tmp_path, *data, report=report, **own),
        **keys,
        times=[5, 12],
        given=1,
        mean_to=5,
        fallback="auto",
    )
    page, summary = html_text(run), registry_surv.query(run, "FROM a.summary WHERE given = 0 AND t = 5")
    for title in (
        "Crude probabilities",
        "Cure fractions",
        "Restricted means",
        "Loss in life expectancy",
        "Avoidable deaths",
        "Constant excess hazard",
        "Excess hazard ratios over time",
        "The model against Pohar Perme",
        "The model that was used",
        "rests on the model alone",
        "Royston and Parmar",
    ):
        assert title in page
    shown = {
        name: f"{100 * value:.1f} ({100 * lower:.1f}"
        for name, value, lower in summary["profile", "survival", "survival_lower"].rows()
    }
    lost = "FROM a.contrasts WHERE profile = 'earlier' AND measure = 'life_lost' AND given = 0"
    gap = registry_surv.query(run, lost).filter(extrapolation="spline").row(0, named=True)
    assert f"{-gap['difference']:.2f} (\N{MINUS SIGN}{-gap['difference_lower']:.2f}" in page
    assert shown["man"] in page and shown["few"] not in page and "fewer than 10 patients" in page.lower()


def test_all_sites_of_a_small_registry_fit(tmp_path):
    file = write_registry(tmp_path, 20_000)
    model = {"kind": "flexible", "by": "site", "net": True, "censor_at": 10, "terms": "spline(age, 3)"}
    model["time_varying"] = {"age": 2}
    analyses = {"a": model | {"fallback": "auto"}, "alone": model | {"where": "site = 'Thyroid'"}}
    pipeline = yaml.safe_load(file.read_text()) | {"analyses": analyses}
    file.write_text(yaml.safe_dump(pipeline))
    run = registry_surv.run_pipeline(file, tmp_path / "run", threads=1)
    fits, attempts, summary = (registry_surv.query(run, f"FROM a.{name}") for name in ("fit", "attempts", "summary"))
    assert fits.height == 21 and fits["converged"].all()
    assert "fewer than 5 deaths" in attempts.filter(site="Thyroid")["note"][0]
    assert "survival rises by over 10 points" in registry_surv.query(run, "FROM alone.attempts")["note"][0]
    warned = " ".join(registry_surv.query(run, "FROM run.warnings")["message"])
    assert all(int(points) <= 100 for points in re.findall(r"up to (\d+) points", warned))
    truth = true_net_survival([5], by=["site"])
    both = summary.filter(t=5).join(truth.select("site", true=truth.columns[2]), "site")
    assert both.height == 21 and ((both["survival"] - both["true"]) / both["survival_se"]).abs().median() < 1.2


def test_the_english_pipeline(shared, tmp_path):
    """The gap that the model finds at five years is that between the two life tables."""
    file, data = bundled("pipelines") / "england-deprivation.yaml", {"data": str(shared / "data" / "england")}
    run = registry_surv.run_pipeline(file, tmp_path / "run", parameters=data)
    modelled = registry_surv.query(run, "FROM gap.contrasts WHERE measure = 'survival' AND t = 5")
    counted = registry_surv.query(run, "FROM by_deprivation.contrasts WHERE standardised AND deprivation LIKE 'Most%'")
    assert one({"a": modelled}, "a")["difference"] == pytest.approx(counted["difference"][0], abs=0.01)
    assert "Avoidable deaths" in html_text(run)


def test_a_warning_that_many_strata_share_is_given_once_with_their_names():
    frame = pl.concat(PATIENTS.head(300).with_columns(site=pl.lit(site)) for site in "abcde")
    keys = {"df": 1, "by": "site", "censor_at": 1, "life_lost": True}
    (message,) = (text for text in fit(frame, **keys)["warnings"]["message"] if "rests on the extrapolation" in text)
    assert message.endswith("(site a; site b; site c; site d; site e).")
    assert "site b: the life lost by 'all' rests" in warned(fit(frame, where="site < 'c'", **keys))


def test_survival_from_a_time_when_nobody_is_followed_gets_a_warning():
    keys = {"df": 1, "patients": LATE_ROLES, "profiles": {"anyone": {}}}
    assert "extrapolated backwards" in warned(fit(LATE.filter(pl.col("start") > 0), **keys))
    assert "extrapolated backwards" not in warned(fit(LATE, **keys))


@pytest.mark.parametrize("keys", [{"winsorise": {"age": [0.02, 0.98]}}, {"knots": {"centiles": [0, 0.5, 1]}}])
def test_shares_are_not_taken_for_centiles(keys):
    with pytest.raises(PipelineError, match="from 0 to 100"):
        fit(terms="linear(age)", **keys)
