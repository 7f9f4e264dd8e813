"""The key `reference_population`, on a kind that has nothing else."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from pytest import approx

from registry_surv import DataError, PipelineError
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import population_of, reference_population_of
from registry_surv.run.machine import Machine
from registry_surv.run.pipeline import Job, study_in_memory
from registry_surv.spec.analysis import SurvivalAnalysis
from registry_surv.spec.load import Draft
from registry_surv.spec.popmort import ReferencePopulation
from registry_surv.spec.problems import Origin
from registry_surv.spec.yaml_file import YamlDocument
from tests.analyses.routes import REGISTRY, gompertz_popmort

PATIENTS = pl.DataFrame({"sex": [1, 2], "age": [60, 70], "year": [1998, 2005], "time": 4, "event": 1, "area": [1, 2]})
FULL = gompertz_popmort(drift=0.02).with_columns(rate=pl.col("rate") / 2)


class WithReference(SurvivalAnalysis):
    reference_population: ReferencePopulation


def rates_after_two_years(keys, frame=None):
    """Each patient's reference rate, over half the Gompertz rate that men of their age had in 1995."""
    content = {"name": "t", "patients": REGISTRY, "popmort": {}}
    document = YamlDocument(Origin("test"), content | {"analyses": {"a": {"kind": "k", "reference_population": keys}}})
    pipeline = Draft(document, {"k": SimpleNamespace(spec=WithReference)}, Path.cwd()).checked()[0]
    job = Job(pipeline, document.origin, Machine(None, 1), None, PATIENTS, gompertz_popmort(), frame)
    with study_in_memory(job) as study:
        selection = Selection(study, "a", pipeline.analyses["a"])
        reference, own = reference_population_of(selection), population_of(selection)
        assert not study.warnings
    men = np.exp(-10 + 0.095 * np.array([62, 72]))
    assert own.rate_at(np.full(2, 2.0)) == approx(men * np.exp([0, -0.4]))
    return np.log(reference.rate_at(np.full(2, 2.0)) / (men / 2))


@pytest.mark.parametrize(
    ("keys", "table", "logs"),
    [
        ({}, FULL, [-0.1, -0.64]),
        ({"year": 2010}, FULL, [-0.3, -0.7]),
        ({"only_sex": "female"}, FULL, [-0.5, -0.64]),
        ({"year": 1996, "only_sex": "male"}, FULL, [-0.02, -0.02]),
        ({}, FULL.filter(year=1995).drop("year"), [0, -0.4]),
        ({}, FULL.filter(sex=2).drop("sex"), [-0.5, -0.64]),
        ({}, FULL.filter(sex=2, year=1995).drop("sex", "year"), [-0.4, -0.4]),
    ],
)
@pytest.mark.parametrize("as_file", [False, True])
def test_a_key_that_the_table_lacks_or_holds_fixed_serves_everyone(keys, table, logs, as_file, tmp_path):
    table.write_csv(tmp_path / "reference.csv")
    given = ({**keys, "path": tmp_path / "reference.csv"},) if as_file else (keys, table)
    assert rates_after_two_years(*given) == approx(logs, abs=1e-12)


def test_it_has_match_columns_of_its_own():
    areas = pl.concat(FULL.with_columns(area=area, rate=pl.col("rate") * area) for area in (1, 2))
    assert rates_after_two_years({"match": "area", "year": 1995}, areas) == approx([0, np.log(2) - 0.4])
    with pytest.raises(DataError, match=r"a: in reference_population.*duplicate(.|\n)*reference_population\.select"):
        rates_after_two_years({}, areas)
    with pytest.raises(PipelineError, match="no column 'district'"):
        rates_after_two_years({"match": "district"}, areas)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (FULL.filter(sex=1), "no rows for sex female"),
        (FULL.filter(pl.col("year") < 2005), "reference_population.carry"),
    ],
)
def test_a_missing_rate_is_refused(table, message):
    with pytest.raises(DataError, match=message):
        rates_after_two_years({}, table)
