"""`check` stops where `run` would, with the same words, and does no resampling."""

import tempfile
from dataclasses import replace
from importlib import import_module

import pytest
import yaml

import registry_surv
from registry_surv.analyses import KINDS
from registry_surv.analyses.rank_test import permutation
from registry_surv.analyses.years_lost.run import ExpectedTime
from registry_surv.errors import DataError, RegistrySurvError
from tests.run.small_runs import BY_SITE, cohort, write
from tests.run.test_every_kind import write_data

TWO_SITES = cohort(a=(30, 10), b=(30, 20))


@pytest.fixture(scope="module")
def every_kind(tmp_path_factory):
    return write_data(tmp_path_factory.mktemp("check") / "data", 3000, 1)


@pytest.mark.parametrize("name", KINDS)
def test_check_meets_an_error_at_the_very_end_of_each_kind(every_kind, monkeypatch, name):
    kind = KINDS[name]

    def failing(spec, selection):
        raise DataError(f"after {len(kind.run(spec, selection))} tables")

    monkeypatch.setattr(import_module(f"registry_surv.analyses.{name}"), "KIND", replace(kind, run=failing))
    content = yaml.safe_load(every_kind.read_text())
    alone = every_kind.with_name(f"{name}.yaml")
    alone.write_text(yaml.safe_dump(content | {"analyses": {name: content["analyses"][name]}}))
    with pytest.raises(DataError, match=r"after [1-9]"):
        registry_surv.check_pipeline(alone)


MISTAKES = {
    "no analysis": ({"analyses": {}}, BY_SITE, "nothing to run"),
    "a stratum of the report": ({"report": {"strata": {"site": ["c"]}}}, BY_SITE, "no stratum has site 'c'"),
    "a font": ({"report": {"font": "patients.csv"}}, BY_SITE, "TrueType"),
    "one group": ({}, {"kind": "rank_test", "compare": "year"}, "needs two groups"),
    "scores": ({}, {"kind": "rank_test", "compare": "site", "trend": [1, 2, 3]}, "3 scores"),
    "an exact test": ({}, {"kind": "rank_test", "compare": "site", "permutation": "exact"}, "assignments"),
    "a term": ({}, {"kind": "cox", "terms": ["linear(site)"]}, "needs numbers"),
    "a level": ({}, {"kind": "poisson", "breaks": [0, 1], "terms": ["site"], "reference": {"site": "c"}}, "no level"),
    "bounds": ({}, {"kind": "turnbull", "lower": "year", "upper": "time"}, "is after"),
}


@pytest.mark.parametrize(("sections", "analysis", "message"), MISTAKES.values(), ids=MISTAKES)
def test_check_and_run_refuse_in_the_same_words(tmp_path, sections, analysis, message):
    pipeline = write(tmp_path, TWO_SITES, analysis, **sections)
    with pytest.raises(RegistrySurvError, match=message) as checked:
        registry_surv.check_pipeline(pipeline)
    with pytest.raises(RegistrySurvError) as ran:
        registry_surv.run_pipeline(pipeline, tmp_path / "run")
    assert str(checked.value) == str(ran.value)


def test_check_tries_the_exports(every_kind):
    content = yaml.safe_load(every_kind.read_text())
    content["groups"]["fu"] = {"from": "age", "breaks": [0, 60]}
    content["analyses"] = {
        "a": {"kind": "life_table", "by": "fu", "breaks": [0, 1], "methods": "ederer2", "export": "grouped"}
    }
    every_kind.with_name("export.yaml").write_text(yaml.safe_dump(content))
    with pytest.raises(RegistrySurvError, match=r"\bfu\b"):
        registry_surv.check_pipeline(every_kind.with_name("export.yaml"))


def test_every_kind_passes_with_a_report_and_without_resampling_and_leaves_nothing(every_kind, tmp_path, monkeypatch):
    # A new kind that resamples must heed `Study.dry_run`, and be watched here.
    assert {name for name, kind in KINDS.items() if "seed" in kind.spec.model_fields} == {"rank_test", "years_lost"}
    asked, bootstrap = [], ExpectedTime.bootstrap
    monkeypatch.setattr(ExpectedTime, "bootstrap", lambda *given: asked.append(given[3]) or bootstrap(*given))
    monkeypatch.delattr(permutation, "count_extreme")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    content = yaml.safe_load(every_kind.read_text())
    content["analyses"]["rank_test"]["permutation"] = "random"
    content["report"] = {"formats": "xlsx", "rules": "standard"}
    pipeline = every_kind.with_name("all.yaml")
    pipeline.write_text(yaml.safe_dump(content))
    flow = registry_surv.check_pipeline(pipeline)
    assert set(flow["analysis"]) == {None, *KINDS}
    assert (asked, list(tmp_path.iterdir())) == ([0], [])
