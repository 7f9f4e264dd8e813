"""Every worked example of survival curves, life tables and interval censoring."""

import numpy as np
import polars as pl
import pytest

from registry_surv.analyses.curve.bands import equal_precision_critical_value, hall_wellner_critical_value
from tests.analyses.routes import at, from_python
from tests.worked_examples import worked_example


@pytest.mark.parametrize("name", ["km-13-patients", "km-one-death-delayed"])
def test_small_kaplan_meier_tables(shared, name):
    case = worked_example(shared, "kaplan_meier", name)
    rows = at(from_python("curve", case.frame())["curve"], case.input["at"])
    case.check("survival", rows["observed"])
    if "at_risk" in case.expected:
        case.check("at_risk", rows["at_risk"])


def test_leukaemia_output_of_lifetest_and_of_r(shared):
    case = worked_example(shared, "kaplan_meier", "km-leukaemia")
    tables = from_python("curve", case.frame(), limits="plain", mean_to=["last_event", "last_exit"])
    rows = at(tables["curve"], case.input["at"])
    to_event, to_exit = tables["means"].to_dicts()
    quartile, median, _ = tables["quantiles"].to_dicts()
    case.check("subjects", to_event["patients"])
    case.check("events", to_event["deaths"])
    case.check("censored", to_event["censored"])
    case.check("survival", rows["observed"])
    case.check("se_greenwood_at_last_event", rows["observed_se"][-1])
    case.check("mean", to_event["mean"])
    case.check("mean_se", to_event["mean_se_corrected"])
    case.check("lower_quartile_ci", [quartile["t_lower"], quartile["t_upper"]])
    case.check("median", median["t"])
    case.check("median_ci_lower", median["t_lower"])

    other = worked_example(shared, "kaplan_meier", "km-leukaemia-other-means")
    other.check("lower_quartile", quartile["t"])
    other.check("mean_se_without_correction", to_event["mean_se"])
    other.check("mean_to_last_observation", to_exit["mean"])
    other.check("mean_to_last_observation_se", to_exit["mean_se"])


@pytest.mark.parametrize("name", ["km-leukaemia-transforms", "km-ties"])
@pytest.mark.parametrize("scale", ["plain", "log", "log-log", "logit", "arcsin"])
def test_limits_quantiles_and_means_on_each_scale(shared, name, scale):
    case = worked_example(shared, "kaplan_meier", name)
    limits = scale.replace("arcsin", "arcsine")
    tables = from_python(
        "curve", case.frame(), times=case.input["at"], limits=limits, mean_to=case.input["restrict_mean_to"]
    )
    summary = tables["summary"]
    case.check("at_risk", summary["at_risk"])
    case.check("survival", summary["observed"])
    case.check("se_greenwood", summary["observed_se"])
    case.check(f"lower.{scale}", summary["observed_lower"])
    case.check(f"upper.{scale}", summary["observed_upper"])
    case.check("restricted_mean", tables["means"]["mean"].item())
    case.check("restricted_mean_se", tables["means"]["mean_se"].item())
    if scale in case.expected["quantiles"]:
        for field, column in {"estimate": "t", "lower": "t_lower", "upper": "t_upper"}.items():
            case.check(f"quantiles.{scale}.{field}", tables["quantiles"][column].to_list())


def test_quantile_on_a_step(shared):
    case = worked_example(shared, "kaplan_meier", "km-quantile-on-a-step")
    case.check("quantiles", from_python("curve", case.frame())["quantiles"]["t"])


def test_peto_errors_as_kmtable_prints_them(shared):
    case = worked_example(shared, "kaplan_meier_peto", "peto-loglog-leukaemia")
    curve = from_python("curve", case.frame(), variance="peto_remaining")["curve"]
    early, rows = at(curve, case.input["early_at"]), at(curve, case.input["at"])
    case.check("early.se", early["observed_se"])
    case.check("early.upper", early["observed_upper"])
    case.check("survival", rows["observed"])
    for field in ("se", "lower", "upper"):
        case.check(field, rows[f"observed_{field}"])
    errors = curve.select("observed_se", "observed_lower", "observed_upper")
    assert (errors.row(0), errors.row(-1)) == ((0, 1, 1), (None, None, None))


def test_peto_errors_by_the_formula(shared):
    case = worked_example(shared, "kaplan_meier_peto", "peto-at-risk-convention")
    case.check("se", at(from_python("curve", case.frame(), variance="peto")["curve"], case.input["at"])["observed_se"])


def test_critical_values_of_bands(shared):
    case = worked_example(shared, "confidence_bands", "band-critical-values")
    given = np.array([case.input["a_lower"]]), np.array([case.input["a_upper"]]), case.input["level"]
    case.check("hall_wellner", hall_wellner_critical_value(*given)[0])
    case.check("equal_precision", equal_precision_critical_value(*given)[0])


@pytest.mark.parametrize("limits", ["plain", "log-log"])
def test_bands(shared, limits):
    tabled = worked_example(shared, "confidence_bands", "bands-bmt")
    exact = worked_example(shared, "confidence_bands", "bands-bmt-exact-critical-values")
    names, span = ["hall_wellner", "equal_precision"], [exact.input["band_from"], exact.input["band_to"]]
    bands = from_python("curve", exact.frame(), limits=limits, bands=names, band_range=span)["bands"]
    assert [bands["t"].min(), bands["t"].max()] == span
    for band in names:
        rows = at(bands.filter(band=band), exact.input["at"])
        exact.check(f"{band}_critical", rows["critical_value"][0])
        for end in ("lower", "upper"):
            exact.check(f"a_{end}", rows[f"a_{end}"][0])
            for case in (tabled, exact):
                case.check(f"{band}_{limits.replace('-', '')}.{end}", rows[end])


def life_table(case):
    """A far break stands for the open last interval, which has no density or hazard."""
    table = from_python("life_table", case.frame(), breaks=[*case.input["interval_starts"], 1000])["life_table"]
    return table.with_columns(
        pl.when(pl.col("t_end") < 1000).then(pl.col("^(hazard|density).*$")),
        at_start=pl.col("observed").shift(fill_value=1),
        se_at_start=pl.col("observed_se").shift(fill_value=0),
    )


ACTUARIAL = {
    "entering": "at_risk",
    "censored": "withdrawn",
    "effective": "effective_at_risk",
    "survival_at_start": "at_start",
    "conditional_survival": "interval_observed",
    "se_survival": "se_at_start",
    "se_density": "density_se",
    "se_hazard": "hazard_se",
}


@pytest.mark.parametrize("name", ["actuarial-13-patients", "actuarial-13-patients-rates", "actuarial-leukaemia"])
def test_actuarial_tables(shared, name):
    case = worked_example(shared, "actuarial", name)
    table = life_table(case)
    for field in case.expected:
        case.check(field, table[ACTUARIAL.get(field, field)].to_list())


def test_small_turnbull_example(shared):
    case = worked_example(shared, "interval_censoring", "turnbull-small")
    frame = case.frame("lower", "upper", "frequency")
    tables = from_python(
        "turnbull", frame, patients={}, lower="lower", upper="upper", weight="frequency", limits="plain"
    )
    case.check("support", tables["masses"].select("t_start", "t_end").rows())
    case.check("mass", tables["masses"]["mass"])
    case.check("defined_on", tables["curve"].select("t_start", "t_end").rows())
    case.check("survival", tables["curve"]["observed"])
    case.check("ci_lower", tables["curve"]["observed_lower"].to_list())
    case.check("ci_upper", tables["curve"]["observed_upper"].to_list())


def test_turnbull_on_cosmesis_data(shared):
    case = worked_example(shared, "interval_censoring", "turnbull-cosmesis")
    tables = from_python("turnbull", case.frame(), patients={}, lower="lower", upper="upper")
    masses = tables["masses"].filter(pl.col("mass") > 0)
    case.check("support_with_mass", masses.select("t_start", "t_end").rows())
    case.check("mass", masses["mass"])
    case.check("survival_after", at(tables["curve"].rename({"t_start": "t"}), masses["t_end"])["observed"])
    case.check("loglik", tables["fit"]["log_likelihood"].item())
