import numpy as np
import polars as pl
import pytest
import yaml
from pytest import approx

from registry_surv import RegistrySurvError
from tests.analyses.routes import REGISTRY, from_python
from tests.measure_examples import check_figures, example
from tests.populations.command import build

EDGES = np.array([0, 1, *range(5, 95, 5)])
GOMPERTZ = np.exp(-9.5 + 0.09 * np.arange(110))


def abridged(rates=GOMPERTZ, edges=EDGES, **keys):
    hazards = np.diff(np.append(0, np.cumsum(rates))[edges])
    return pl.DataFrame({"age": edges[:-1], "qx": -np.expm1(-hazards)}).with_columns(**{"sex": 1, "year": 2000, **keys})


def test_finnish_men_of_1990(shared, tmp_path):
    case = example(shared, "popmort_expand")
    bands = yaml.safe_load("{" + case["probability_of_dying_in_band"].split(". Each")[0] + "}")
    frame = pl.DataFrame({"age": list(bands), "qx": list(bands.values())})
    rates = build("expand", frame, tmp_path, "--set", "years=[1990, 1990]", sex="male")[0]["rate"]
    check_figures(shared, "popmort_expand", [rates[int(each["what"].split()[-1])] for each in case["figures"]])


def test_bands_are_kept_and_a_gompertz_law_is_recovered(tmp_path):
    table, printed = build("expand", abridged(), tmp_path, "--last-age", "104")
    rates = table["rate"].to_numpy()
    assert np.add.reduceat(rates[:90], EDGES[:-1]) == approx(np.add.reduceat(GOMPERTZ[:90], EDGES[:-1]))
    assert rates[75:] == approx(GOMPERTZ[75:105]) and rates[:75] == approx(GOMPERTZ[:75], rel=0.005)
    assert table.filter("extrapolated")["age"].to_list() == list(range(90, 105)) and "Warning" not in printed


def test_survivors_on_a_polynomial_are_recovered(tmp_path):
    rates = -np.diff(np.log(1 - np.arange(91) / 2000 - (np.arange(91) / 100) ** 5))
    assert build("expand", abridged(rates), tmp_path)[0]["rate"][:75].to_numpy() == approx(rates[:75])


@pytest.mark.parametrize("quantity", ["qx", "rate"])
def test_an_open_age_is_replaced_and_each_population_and_period_has_its_own_rates(tmp_path, quantity):
    def bands(area):
        frame = abridged(GOMPERTZ * area, area=area, year=pl.lit("2000-2001")).with_columns(width=np.diff(EDGES))
        frame = frame.with_columns(rate=-(-pl.col("qx")).log1p() / pl.col("width"))
        frame = frame.with_columns(qx=pl.when(age=85).then(1).otherwise("qx"))
        return frame.select("sex", "year", "area", "age", quantity)

    table, _ = build("expand", pl.concat(map(bands, (1, 2))), tmp_path, "--set", "match=area")
    assert table.filter(age=99)["rate"].to_list() == approx(GOMPERTZ[99] * np.array([1, 1, 2, 2]))
    assert table.filter("extrapolated")["age"].min() == 85


def test_a_band_that_would_go_wrong_stays_level(tmp_path):
    rates = GOMPERTZ.copy()
    rates[30:35], rates[85:] = 1e-7, rates[80]
    table, printed = build("expand", abridged(rates), tmp_path)
    assert table["rate"][30:35].to_list() == approx([1e-7] * 5, rel=1e-5) and "In 3 bands" in printed
    assert table["rate"][80:].to_list() == approx([rates[80:85].mean()] * 5 + [rates[80]] * 15)


def test_a_pipeline_reads_the_table(tmp_path):
    build("expand", abridged(), tmp_path)
    patient = pl.DataFrame({"sex": 1, "age": 95, "year": 2000, "time": 0.5, "event": 0})
    tables = from_python("life_table", patient, patients=REGISTRY, popmort=tmp_path / "built0.csv", breaks=[0, 1])
    assert tables["life_table"]["expected"][0] == approx(np.exp(-GOMPERTZ[95]))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (abridged(edges=np.arange(0, 95, 5)), "has the band 0-4"),
        (abridged(edges=np.arange(100)), "single years of age already"),
        (abridged(edges=EDGES[:12]), "ends at age 50"),
        (pl.concat([abridged(), abridged()]), "band twice"),
        (abridged().select("sex", "year", "age", deaths=5, person_years=900), "use `popmort smooth`"),
    ],
)
def test_other_bands_are_refused(frame, message, tmp_path):
    with pytest.raises(RegistrySurvError, match=message):
        build("expand", frame, tmp_path)
