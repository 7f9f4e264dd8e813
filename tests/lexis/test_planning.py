"""Figures do not depend on which analyses share a split, nor on how many strata or times are estimated at once."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import registry_surv
from registry_surv import DataError
from registry_surv.analyses.life_table import steps
from registry_surv.lexis import split
from registry_surv.lexis.split import Split
from tests.registries import DATED, END, UNEVEN, fast_sums, flat, on_patients, some_patients, timed, write_pipeline

PERIOD = {"design": "period", "window": [date(2003, 1, 1), date(2006, 12, 31)]}
BY_AGE = {"over": "age", "weights": {"breaks": [0, 65], "weights": [1, 1]}, "sparse": "merge"}
NET = {"kind": "life_table", "interval_survival": "product_limit", "methods": ["pohar_perme", "ederer2"]}


@pytest.fixture
def splits(monkeypatch):
    made, store = [], Split.store
    monkeypatch.setattr(Split, "store", lambda self, *rest: made.append(self) or store(self, *rest))
    return made


def assert_same(tables, others):
    assert list(tables) == list(others)
    for name in tables:
        assert_frame_equal(tables[name], others[name], rel_tol=1e-9, abs_tol=1e-10)


def test_analyses_share_a_split_whatever_their_condition_standard_and_last_break(tmp_path, splits):
    patients = some_patients(150)
    analyses = {
        "all": NET | PERIOD | {"breaks": "0 to 4", "by": "sex", "totals": "sex", "standardise": BY_AGE},
        "some": NET | PERIOD | {"breaks": [0, 0.5, 2], "where": "\"group\" = 'a'", "methods": "ederer2"},
        "men": NET | PERIOD | {"breaks": [0, 3], "where": "sex = 'male'", "by": "group"},
        "banded": NET
        | PERIOD
        | {"breaks": [0, 1], "standardise": BY_AGE | {"weights": {"breaks": [0, 70], "weights": [2, 1]}}},
        "other_steps": NET | PERIOD | {"breaks": [0, 0.3, 1]},
        "other_look_ups": NET | PERIOD | {"breaks": "0 to 4", "expected_rates": "interval"},
        "hazard": NET | PERIOD | {"breaks": "0 to 4 by 1/2", "interval_survival": "hazard"},
        "shorter_hazard": NET | PERIOD | {"breaks": "0 to 2 by 1/2", "interval_survival": "hazard", "by": "sex"},
    }
    frame = pl.DataFrame([vars(patient) | {"dead": int(patient.dead)} for patient in patients])
    rates = UNEVEN.filter(region=1).drop("region")
    file = write_pipeline(tmp_path, frame, rates, DATED, analyses=analyses)
    run = registry_surv.run_pipeline(file, tmp_path / "run", threads=1)
    assert len(splits) == 4
    for name, keys in analyses.items():
        alone = on_patients(patients, rates, threads=1, **{key: keys[key] for key in keys if key != "kind"})
        for table in {"life_table", "standardised", "medians"} & set(alone):
            found = pl.read_parquet(run / "tables" / f"{name}.{table}.parquet")
            assert_frame_equal(found, alone[table], rel_tol=1e-9, abs_tol=1e-10)


def test_a_shared_split_needs_no_rate_that_its_analyses_do_not(tmp_path):
    """The later patient would reach 2003 on the longer axis."""
    patients = timed([2.5, 2.5], [1, 0], year=[2000, 2001])
    short, long = NET | {"breaks": [0, 1]}, NET | {"breaks": [0, 3]}

    def run(name, **analyses):
        file = write_pipeline(tmp_path, patients, flat(0.1, years=range(2000, 2003)), analyses=analyses)
        return registry_surv.run_pipeline(file, tmp_path / name, threads=1)

    folder = run("good", short=short, long=long | {"where": "diagnosis_year = 2000"})
    assert registry_surv.query(folder, "SELECT DISTINCT at_risk FROM short.life_table").item() == 2
    with pytest.raises(DataError, match=r"^long: Population rates are missing.* 2003, reached by 1 patient"):
        run("bad", short=short, long=long)


@pytest.mark.parametrize(
    "keys",
    [
        {
            "interval_survival": "product_limit",
            "standardise": BY_AGE,
            "conditional_on": [0, 1],
            "contrasts": {"compare": "sex", "times": 2},
            "weight": "weight",
            **PERIOD,
        },
        {
            "interval_survival": "product_limit",
            "standardise": {"over": "age", "weights": BY_AGE["weights"], "method": "brenner"},
            "crude_probabilities": True,
            "mean_survival": {"by_age": True, "horizon": 10},
            "avoidable_deaths": {"compare": "sex", "reference": "male"},
        },
    ],
)
def test_strata_cells_and_times_in_batches_of_any_size(keys, monkeypatch):
    keys = keys | {"by": ["sex", "group"], "totals": "group", "breaks": "0 to 3", "follow_up_end": END, "threads": 1}
    keys["methods"] = ["pohar_perme", "ederer2", "hakulinen"]
    whole = on_patients(some_patients(200), **keys)
    monkeypatch.setattr(steps, "_MOST_CELLS_AT_ONCE", 250)
    monkeypatch.setattr(steps, "_MOST_ENTRIES_AT_ONCE", 60)
    monkeypatch.setattr("registry_surv.cohort.cells._MEMORY_FOR_A_ROW", 3e9 / 500)
    monkeypatch.setattr(split, "_CELLS_AT_ONCE", 200)
    monkeypatch.setattr(split, "_MOST_BYTES_IN_A_BATCH", 50_000)
    with fast_sums():
        assert_same(on_patients(some_patients(200), **keys), whole)


def test_a_year_of_rates_that_is_needed_only_after_follow_up_ends_is_explained(tmp_path):
    patients = timed([0.6], [0], year=[2000])
    keys = NET | {"breaks": [0, 0.5, 1.5], "interval_survival": "hazard", "expected_rates": "exact"}
    file = write_pipeline(tmp_path, patients, flat(0.1, years=[2000]), analyses={"a": {"kind": "life_table", **keys}})
    with pytest.raises(DataError, match=r"(?s)no rows for 2001.*to the end of their last interval"):
        registry_surv.run_pipeline(file, tmp_path / "run")
