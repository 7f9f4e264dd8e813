"""A protocol must give the figures of the keys that it stands for."""

import json
from dataclasses import asdict

import numpy as np
import polars as pl
import pytest
import yaml
from polars.testing import assert_frame_equal

import registry_surv
from registry_surv import PipelineError
from registry_surv.resources import bundled
from registry_surv.run.machine import Machine
from registry_surv.run.pipeline import Job, study_in_memory
from registry_surv.run.redraw import redraw
from registry_surv.run.wording import protocol_in_words
from registry_surv.simulate.draw import draw_batch
from registry_surv.spec.cancers import cancer_named
from tests.report.reports import html_text

ROLES = {name: name for name in ("sex", "birth_date", "diagnosis_date", "exit_date", "status")}
READING = {"columns": ROLES, "status": {"dead": [1, 2], "alive": [0], "lost": [4]}}
EVERYONE = draw_batch(np.random.default_rng(1), 12_000, 0)
PATIENTS = EVERYONE.filter(pl.col("site").is_in(["Colon", "Melanoma", "Prostate"]))
OLDER = {"breaks": [15, 55, 65, 75, 85], "weights": "icss1"}


def life_table(patients=PATIENTS, **keys):
    return registry_surv.life_table(patients, "finland", **READING | keys)


def pipeline_file(folder, frame=PATIENTS, **sections):
    frame.write_parquet(folder / "cases.parquet")
    patients = {"path": "cases.parquet", **READING, "follow_up_end": "2013-12-31", **sections.pop("patients", {})}
    content = {"protocol": "recommended", "patients": patients, "popmort": {"table": "finland"}, **sections}
    (folder / "p.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    return folder / "p.yaml"


def settled(folder, frame=PATIENTS, **sections):
    """The analyses and the decisions, without the estimates."""
    with study_in_memory(Job.from_file(pipeline_file(folder, frame, **sections), {}, Machine())) as study:
        record = asdict(study.decisions) | {"warnings": " ".join(text for _, text in study.warnings)}
        return study.stated.model_dump(mode="json")["analyses"], record


def one(folder, frame=PATIENTS, sections=None, **keys):
    return settled(folder, frame, analyses={"a": {"kind": "life_table", **keys}}, **sections or {})[0]["a"]


def test_one_line_gives_what_the_six_keys_give():
    others = {"site": {"Melanoma": "icss2", "Prostate": OLDER}}
    standardise = {"over": "age", "weights": "icss1", "sparse": "merge", "weights_for": others}
    keys = {"breaks": [0, 1, 5, 10], "methods": "pohar_perme", "interval_survival": "product_limit"}
    written = life_table(by="site", **keys, standardise=standardise)["standardised"]
    named = life_table(by="site", protocol="recommended")["standardised"].filter(pl.col("t_end").is_in([1.0, 5, 10]))
    assert_frame_equal(*(own.select("site", "t_end", "^relative.*$") for own in (written, named)))


def test_a_key_that_is_written_wins(tmp_path):
    analyses = {
        "own": {"kind": "life_table", "by": "site", "methods": "ederer2", "standardise": {"weights": "icss3"}},
        "off": {"kind": "life_table", "standardise": False, "breaks": "0 to 2"},
    }
    found, record = settled(tmp_path, analyses=analyses, patients={"spread_exits": False}, report=False)
    assert found["own"]["methods"] == ["ederer2"] and found["off"]["standardise"] is None
    assert found["own"]["standardise"] == {
        **{"over": "age", "weights": "icss3", "sparse": "merge"},
        **{"weights_for": {}, "method": "direct"},
    }
    assert {"patients.spread_exits", "analyses.own.methods", "analyses.off.breaks"} <= set(record["replaced"])
    assert "  analyses.own.interval_survival: product_limit" in protocol_in_words(record)


def test_breaks_go_as_far_as_follow_up_and_take_in_the_times_that_are_named(tmp_path):
    assert one(tmp_path, where="diagnosis_year >= 2007")["breaks"][-1] == "5 to 7 by 1"
    assert one(tmp_path, conditional_on=[0, 8])["breaks"][-1] == "5 to 13 by 1"


@pytest.mark.parametrize(
    ("keys", "is_standardised"),
    [({"by": "band"}, False), ({"where": "age >= 65 and age < 75"}, False), ({"where": "age >= 15"}, True)],
)
def test_figures_for_some_ages_are_not_standardised(tmp_path, keys, is_standardised):
    groups = {"groups": {"band": {"from": "age", "breaks": [0, 65]}}}
    assert bool(one(tmp_path, sections=groups, **keys)["standardise"]) == is_standardised


def test_without_popmort_it_is_observed_survival(tmp_path):
    assert one(tmp_path, sections={"popmort": None})["methods"] == []


def test_a_cancer_has_its_standard_by_its_code_its_group_or_a_condition(tmp_path):
    by_code = one(tmp_path, by="icd10")["standardise"]["weights_for"]["icd10"]
    groups = {"groups": {"organ": {"from": "icd10", "icd10": {"Skin": "C43", "Gland": "C61", "Rest": "C00-C42"}}}}
    by_group = one(tmp_path, sections=groups, by="organ")["standardise"]["weights_for"]["organ"]
    assert (by_code["C43"], by_group["Skin"], by_group["Gland"]["breaks"]) == ("icss2", "icss2", OLDER["breaks"])
    assert one(tmp_path, where="site = 'Melanoma'")["standardise"]["weights"] == "icss2"
    assert one(tmp_path, where="site <> 'Prostate'")["standardise"]["weights"] == "icss1"


def test_codes_that_name_no_cancer_get_a_warning(tmp_path):
    numbered = PATIENTS.with_columns(pl.col("site").rank("dense"))
    record = settled(tmp_path, numbered, analyses={"a": {"kind": "life_table", "by": "site"}})[1]
    assert "do not say which cancers" in record["warnings"]


@pytest.mark.parametrize(
    ("label", "cancer"),
    [
        ("HODGKIN'S DISEASE", "Hodgkin lymphoma"),
        ("Non-Hodgkin lymphoma", None),
        ("Cancer of the thyroid gland (C73)", "Thyroid"),
        ("Non-melanoma skin", None),
        ("c62.9", "Testis"),
    ],
)
def test_names_of_cancers(label, cancer):
    assert cancer_named(label, ["Hodgkin lymphoma", "Thyroid", "Melanoma of skin", "Testis"]) == cancer


def test_the_national_report_names_its_protocol_and_can_be_drawn_again(tmp_path, caplog):
    pipeline = pipeline_file(tmp_path, PATIENTS.filter(site="Colon").drop("icd10"), report={"formats": "html"})
    run = registry_surv.run_pipeline(pipeline, tmp_path / "run")
    manifest = json.loads((run / "manifest.json").read_text(encoding="utf-8"))
    strata = {name: keys["by"] for name, keys in manifest["pipeline"]["analyses"].items()}
    assert strata == {"by_site": ["sex"], "by_region": ["region"], "by_age": ["age_group"], "by_stage": ["stage"]}
    assert manifest["protocol"]["decided"]["report.rules"] == "standard"
    assert "based on the protocol “recommended”" in html_text(run) and "settings were changed" not in html_text(run)
    assert "death_certificate_only" in caplog.text
    redraw(run, pipeline)
    assert "also differs" not in caplog.text


def test_the_national_set_is_what_the_columns_allow(tmp_path):
    found, record = settled(tmp_path, PATIENTS.drop("site", "stage"), derive={"region": "left(icd10, 1)"})
    assert list(found) == ["by_site", "by_region", "by_age"] and "analyses.by_stage" in record["not_applied"]
    assert found["by_site"]["by"] == ["site_group", "sex"] and found["by_site"]["totals"] == {"sex": "both sexes"}


@pytest.mark.parametrize(
    ("years", "patients", "series", "latest"),
    [
        ((1994, 2013), {}, (1999, 2013, "auto"), ("period", None)),
        ((2002, 2013), {"follow_up_end": None}, (2004, 2013, "period"), ("period", None)),
        ((2011, 2013), {}, (2011, 2013, "auto"), ("period", None)),
        ((1994, 2011), {}, (1999, 2013, "auto"), ("hybrid", "2007-01-01")),
        ((1994, 2006), {}, (1997, 2006, "cohort"), ("cohort", None)),
        ((1994, 2013), {"follow_up_end": "2013-06-30"}, (1998, 2012, "auto"), ("period", None)),
    ],
)
def test_the_periods_are_those_that_the_file_covers(tmp_path, years, patients, series, latest):
    found, _ = settled(
        tmp_path, PATIENTS.filter(pl.col("diagnosis_date").dt.year().is_between(*years)), patients=patients
    )
    assert tuple(found["by_site"]["windows"][key] for key in ("from", "to", "design")) == series
    assert (found["by_age"]["design"], found["by_age"]["recent_from"]) == latest


def test_nordcan_has_its_own_ages_bands_and_designs(tmp_path):
    found, record = settled(tmp_path, protocol="nordcan")
    assert record["decided"]["exclusions.age_90_or_more"] == "age >= 90"
    assert found["by_site"]["standardise"]["weights_for"] == {"site": {"Melanoma": "nordcan2"}}
    assert (found["by_site"]["windows"]["from"], found["by_site"]["windows"]["complete_at"]) == (1994, 1)


def test_a_registrys_own_file_is_used_and_its_mistakes_are_called_its_own(tmp_path):
    text = (bundled("config") / "protocols" / "recommended.yaml").read_text(encoding="utf-8")
    (tmp_path / "ours.yaml").write_text(text.replace("limits: cube-root", "limits: log"), encoding="utf-8")
    assert one(tmp_path, sections={"protocol": "ours.yaml"})["limits"] == "log"
    (tmp_path / "ours.yaml").write_text("kinds: {life_table: {breaks: 0 to 1, limits: wide}}")
    with pytest.raises(PipelineError, match=r"limits \(set by the protocol.*'wide'"):
        one(tmp_path, sections={"protocol": "ours.yaml"})
    with pytest.raises(PipelineError, match="Did you mean 'recommended'"):
        one(tmp_path, sections={"protocol": "recomended"})


def test_a_flexible_model_varies_with_age_only_if_age_is_a_number_in_it(tmp_path):
    analyses = {name: {"kind": "flexible", "terms": terms} for name, terms in {"a": "linear(age)", "b": "sex"}.items()}
    found, _ = settled(tmp_path, analyses=analyses)
    assert (found["a"]["time_varying"], found["b"]["time_varying"]) == ({"age": 4}, {})


@pytest.mark.parametrize("column", ["diagnose", "icd"])
def test_a_cancer_gets_its_standard_whatever_its_column_is_called(tmp_path, column):
    codes = {"Colon": "C18", "Melanoma": "C43", "Prostate": "C61"} if column == "icd" else {}
    frame = PATIENTS.select(*ROLES, pl.col("site").cast(pl.String).replace(codes).alias(column))
    assert (
        one(tmp_path, frame, by=column)["standardise"]["weights_for"][column][codes.get("Melanoma", "Melanoma")]
        == "icss2"
    )
    assert column in settled(tmp_path, frame)[0]["by_site"]["by"] or column == "icd"


def test_a_national_set_that_cannot_tell_the_sites_apart_says_so(tmp_path):
    frame = PATIENTS.select(*ROLES, icd=pl.when(pl.col("site") == "Colon").then(pl.lit("C18")).otherwise(pl.lit("C61")))
    assert "all cancers together" in settled(tmp_path, frame)[1]["warnings"]


def test_a_file_of_one_cancer_gets_its_standard(tmp_path):
    found, record = settled(tmp_path, PATIENTS.filter(site="Melanoma").select(*ROLES, "site"))
    assert found["by_site"]["standardise"]["weights"] == "icss2" and "together" not in record["warnings"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"standards": {"Melanoma of skinn": "icss2"}}, "Did you mean 'Melanoma of skin'"),
        ({"patients": {"layout": "nordcan"}}, "write it in the pipeline"),
        ({"national": {"analyses": {"a": {"kind": "life_table", "needs": "stge"}}}}, "not under 'columns'"),
    ],
)
def test_a_slip_in_a_protocol_of_ones_own_is_refused(tmp_path, content, message):
    (tmp_path / "ours.yaml").write_text(yaml.safe_dump(content))
    with pytest.raises(PipelineError, match=message):
        settled(tmp_path, protocol="ours.yaml")


def test_a_file_of_children_is_told_how_to_keep_them(tmp_path):
    with pytest.raises(registry_surv.DataError, match="not_aged_15_to_99: false"):
        settled(tmp_path, PATIENTS.with_columns(birth_date=pl.col("diagnosis_date").dt.offset_by("-5y")))


@pytest.mark.parametrize(
    ("keys", "stale", "warns"), [({}, 0.6, True), ({}, 0, False), ({"presumed_alive": False}, 0.6, False)]
)
def test_last_contacts_that_lag_behind_the_deaths_get_a_warning(keys, stale, warns):
    lags = (pl.col("status") == 0) & (pl.int_range(pl.len()) % 10 < 10 * stale)
    frame = PATIENTS.with_columns(exit_date=pl.when(lags).then("diagnosis_date").otherwise("exit_date"))
    assert (
        "of the living are censored" in " ".join(life_table(frame, breaks=[0, 1], **keys)["warnings"]["message"])
    ) == warns


def test_an_imputed_life_table_is_reported_and_its_untested_strata_get_no_verdict(tmp_path):
    """Each stage is mostly imputed, and so is marked and left out of the test."""
    stage = pl.when(pl.int_range(pl.len()) % 3 == 0).then(pl.int_range(pl.len()) % 2)
    table = {"kind": "life_table", "by": "stage", "impute": {"variables": "stage", "imputations": 2}}
    frame, sections = PATIENTS.select(*ROLES, stage=stage), {"analyses": {"a": table}, "report": {"formats": "html"}}
    registry_surv.run_pipeline(pipeline_file(tmp_path, frame, **sections), tmp_path / "run")
    text = html_text(tmp_path / "run")
    assert "as untested: most of these patients" in text
    assert "could be chance" not in text and "stand out" not in text


def test_the_patients_of_a_hybrid_window_are_not_said_to_be_diagnosed_in_it(tmp_path):
    frame = PATIENTS.filter(pl.col("diagnosis_date").dt.year() < 2012).select(*ROLES)
    registry_surv.run_pipeline(pipeline_file(tmp_path, frame, report={"formats": "html"}), tmp_path / "run")
    text = html_text(tmp_path / "run")
    assert "in as many years up to then" in text and "diagnosed in 2009" not in text
