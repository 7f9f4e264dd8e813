"""`areas` on simulated registries, and what its report says of them."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

import registry_surv
from registry_surv import PipelineError
from tests.analyses.routes import REGISTRY, run_folder
from tests.analyses.simulated import flat_popmort, registries, with_rates

KEYS = {"unit": "area", "terms": "age", "breaks": [0, 1, 3]}


def country(effects, size, seed, samples=1):
    """Each unit's excess hazard is 0.2 e^u at age 50, and twice that at 80."""

    def excess(frame):
        return 0.2 * np.exp(effects[frame["registry"].to_numpy()]) * (1 + (frame["age"] == 80).to_numpy())

    frame, each = registries(len(effects), size, excess, seed=seed), len(effects) // samples
    return frame.with_columns(area=pl.col("registry") % each, sample=pl.col("registry") // each)


def true_survival(u, old=0.5):
    return (1 - old) * np.exp(-0.6 * np.exp(u)) + old * np.exp(-1.2 * np.exp(u))


def test_shrinking_brings_the_figures_nearer_and_the_limits_cover():
    effects = np.random.default_rng(1).normal(0, 0.2, 400)
    weights = {"over": "age", "weights": {50: 0.8, 80: 0.2}}
    tables = with_rates("areas", country(effects, 60, seed=2, samples=4), **KEYS, by="sample", standardise=weights)
    rows, truth = tables["survival"], true_survival(effects, old=0.2)
    assert rows["unit"].to_list() == [str(unit) for unit in range(100)] * 4
    errors = {name: np.sqrt(np.mean((rows[name].to_numpy() - truth) ** 2)) for name in ("raw", "shrunk")}
    assert errors["shrunk"] < 0.8 * errors["raw"]
    assert abs(rows["shrunk"].mean() - truth.mean()) < 3 * errors["raw"] / 20
    for name in errors:
        is_covered = (rows[f"{name}_lower"].to_numpy() < truth) & (truth < rows[f"{name}_upper"].to_numpy())
        assert is_covered.mean() == approx(0.95, abs=0.04), name
    assert tables["variation"]["tau"].mean() == approx(0.2, abs=1.5 * tables["variation"]["tau_se"].mean())
    assert tables["variation"]["is_proportional"].all()


def test_identical_units_keep_limits_of_some_width():
    one = country(np.zeros(1), 300, seed=3)
    frame = pl.concat(one.with_columns(area=area) for area in range(6))
    tables, plain = (
        with_rates("areas", frame, **KEYS),
        with_rates("excess_hazard", frame, terms=["interval", "age"], breaks=[0, 1, 3], likelihood="esteve"),
    )
    assert tables["variation"].select("tau", "tau_lower", "p_value").row(0) == (0, 0, 1)
    assert tables["units"].select("raw_ratio", "shrunk_ratio").to_numpy() == approx(1, abs=1e-5)
    assert tables["spread"].select("low", "high").row(0) == (None, None)
    whole = plain["standardised"].row(-1, named=True)
    for row in tables["survival"].iter_rows(named=True):
        assert row["shrunk"] == approx(whole["relative"], abs=1e-5)
        assert whole["relative_se"] < row["shrunk_se"] < row["raw_se"]


def test_a_possible_outlier_gets_room_on_its_own_side_alone():
    """Beside four equal units, 25 patients who hardly die cannot be much worse off than the others."""
    one = country(np.zeros(1), 500, seed=3)
    small = one.head(25).with_columns(area=9, event=(pl.int_range(25) < 4).cast(pl.Int64))
    frame = pl.concat([*(one.with_columns(area=area) for area in range(4)), small])
    tables = with_rates("areas", frame, **KEYS)
    others, own = (tables["survival"].row(row, named=True) for row in (0, 4))
    assert own["shrunk_lower"] > others["raw_lower"] - 0.05 and own["shrunk_upper"] > others["raw_upper"] + 0.05
    stays = pl.col("time") > pl.when(event=1).then(3).otherwise(3 - 7 / 365.25)
    assert tables["spread"]["at_risk"].item() == frame.filter(stays).height


def test_frequencies_late_entry_and_a_unit_without_deaths():
    frame = country(np.array([-0.5, 0, 0.5, 0]), 80, seed=4).with_columns(
        event=pl.col("event") * (pl.col("area") != 3), n=1 + pl.int_range(pl.len()) % 2
    )
    keys = KEYS | {"conditional_on": 0.5}
    weighted = with_rates("areas", frame, **keys, weight="n")
    repeated = with_rates("areas", pl.concat([frame, frame.filter(n=2)]), **keys)
    for name in ("units", "survival", "funnel"):
        own, other = (tables[name].select(pl.col(pl.Float64)).to_numpy() for tables in (weighted, repeated))
        assert own == approx(other, abs=1e-5), name
    row = weighted["units"].row(3, named=True)
    assert (row["raw_ratio"], row["raw_ratio_lower"], weighted["survival"]["raw"][3]) == (0, 0, 1)
    assert 0 < row["raw_ratio_upper"] < 0.2 and row["shrunk_ratio"] > 0
    assert row["note"] == "no more deaths than the population's rates explain"


def test_the_report_names_an_outlier_warns_of_changing_ratios_and_keeps_a_small_unit_back(tmp_path):
    equal = country(np.zeros(20), 400, seed=5).with_columns(sample=pl.lit("equal"))
    outlier = country(np.append(1.0, np.zeros(19)), 400, seed=6).with_columns(sample=pl.lit("outlier"))
    is_early = (pl.col("area") % 2 == 0) & (pl.int_range(pl.len()) % 5 == 0)
    early = equal.with_columns(
        sample=pl.lit("early"),
        time=pl.when(is_early).then(0.5).otherwise("time"),
        event=is_early | pl.col("event").eq(1),
    ).cast({"event": pl.Int64})
    parts = [
        equal,
        outlier,
        early,
        equal.head(3).with_columns(area=777),
        equal.head(80).with_columns(sample=pl.lit("one")),
    ]
    parts.append(equal.head(40).with_columns(area=888, event=(pl.int_range(40) == 0).cast(pl.Int64), time=1.0))
    report = {"rules": "standard", "formats": ["html"]}
    run = run_folder(
        tmp_path,
        "areas",
        pl.concat(parts, how="vertical_relaxed"),
        patients=REGISTRY,
        popmort=flat_popmort(),
        report=report,
        **KEYS,
        by="sample",
    )
    text = (run / "report.html").read_text(encoding="utf-8")
    for sentence in (
        "Equal: the differences by area could be chance.",
        "Equal: none of the units that are drawn stands out",
        "Outlier: survival differs by area more than chance would explain.",
        "Outlier: these stand out with higher excess mortality: 0.",
        "One: the model has no estimates, because there are fewer than three units",
        "pulled toward the rest",
    ):
        assert sentence in text
    assert text.count("not the same early and late") == 1
    flags = registry_surv.query(run, "SELECT sample FROM a.variation WHERE NOT is_proportional")
    assert flags["sample"].to_list() == ["early"]
    levels = registry_surv.query(run, "SELECT DISTINCT level FROM run.published")["level"]
    assert "19" in levels and "777" not in levels and ">777<" not in text
    of_a_unit = "SELECT count(estimate) FROM run.published WHERE level = '888' AND term = 'area'"
    assert "888" in levels and registry_surv.query(run, of_a_unit).item() == 0  # it has one death


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"terms": "AREA"}, "area is the unit"),
        ({"by": "area"}, "area is the unit"),
        ({"times": 2}, "must be one of the 'breaks'"),
        ({"robust": True}, "no robust errors"),
        ({"terms": "sex", "standardise": {"over": "age", "weights": "icss1"}}, "no term for age"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(PipelineError, match=message):
        with_rates("areas", country(np.zeros(3), 20, seed=1), **KEYS | keys)
