"""Every worked example of survival curves."""

import numpy as np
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
