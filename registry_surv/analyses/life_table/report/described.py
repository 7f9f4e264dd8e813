"""How a life-table analysis was estimated, in words."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from registry_surv.analyses._shared.names import METHOD_NAMES, limits_words
from registry_surv.analyses._shared.standards.words import over_words, weights_sentences
from registry_surv.analyses.life_table.report.measures import measure_sentences
from registry_surv.analyses.life_table.report.results import Results
from registry_surv.analyses.life_table.tables import STANDARD_GROUPS
from registry_surv.language import listed
from registry_surv.publish.stored import WINDOW
from registry_surv.publish.view import AnalysisView
from registry_surv.spec.breaks import parse_breaks, uniform_runs

_WIDTHS = {"1/12": "monthly", "1/4": "quarterly", "1/2": "half-yearly", "1": "yearly"}


def methods(view: AnalysisView) -> str:
    settings, results = view.settings, Results(view)
    scale = limits_words(settings["limits"], net=results.measure == "relative")
    standardise = settings.get("standardise") or {}
    if settings["limits"] == "auto" and standardise.get("sparse") and standardise["method"] == "direct":
        scale = f"the cube root of the cumulative hazard if standardised, and otherwise on {scale}"
    sentences = [f"Life tables have {_intervals(view)}.", _interval_survival(view), *_estimators(results)]
    if settings.get("standardise"):
        sentences += _standardisation(view, settings["standardise"])
    sentences.append(f"Confidence intervals ({view.limits}) are on {scale}.")
    if settings.get("crude_probabilities"):
        sentences.append("Crude probabilities of death follow Cronin and Feuer.")
    return " ".join([*sentences, *measure_sentences(view)])


def _intervals(view: AnalysisView) -> str:
    runs = uniform_runs(parse_breaks(view.settings["breaks"]))
    names = _WIDTHS if view.in_years else {}
    parts = [
        f"{f'{names[str(width)]} intervals' if str(width) in names else f'intervals of {float(width):.4g}'} "
        f"to {float(end):.4g}{'' if not view.in_years else ' year' if end == 1 else ' years'}"
        for _, end, width in runs
    ]
    return ", then ".join(parts)


def _interval_survival(view: AnalysisView) -> str:
    settings = view.settings
    if settings.get("interval_survival") == "product_limit":
        return "Survival is found from the exact times of death, by the product-limit method."
    hazard = "from its death rate per person-year"
    late = settings.get("window") or settings.get("conditional_on") not in (None, "0")
    if settings.get("interval_survival") == "hazard" or late:
        return f"Survival in an interval is found {hazard}."
    may_be_late = view.run.pipeline["patients"]["columns"].get("entry_time") or (
        WINDOW in view.keys and "period" in view.run.strata_of(view.name)["design"]
    )
    where_late = f", or {hazard} if patients enter late" if may_be_late else ""
    return f"Survival in an interval is found by the actuarial method{where_late}."


def _estimators(results: Results) -> Iterator[str]:
    if "pohar_perme" in results.methods:
        yield "Net survival is estimated by the method of Pohar Perme."
    if ratios := [METHOD_NAMES[method] for method in results.methods if method not in ("pohar_perme", "observed")]:
        by = f"the {listed(ratios)} method{'s' if len(ratios) > 1 else ''}"
        yield f"Relative survival is observed survival divided by expected survival, which is found by {by}."
    if results.measure == "relative":
        exact = results.view.settings.get("expected_rates") == "exact"
        when = "at every birthday and New Year" if exact else "at the start of each interval, and at least yearly"
        yield f"Population rates are updated {when}."


def _standardisation(view: AnalysisView, standardise: Mapping[str, Any]) -> Iterator[str]:
    how = "directly" if standardise["method"] == "direct" else "by Brenner's weighting of patients"
    groups = _usual_groups(view, over) if isinstance(over := standardise["over"], str) else ""
    lead = f"Estimates are standardised for {over_words(view, standardise)}{groups} {how}"
    yield from weights_sentences(view, standardise, lead)
    if standardise.get("sparse") and standardise["method"] == "direct":
        yield "One that runs out takes its neighbour's survival, and the limits allow for one more death in each group."


def _usual_groups(view: AnalysisView, over: str) -> str:
    stored = view.run.screened(view.name, STANDARD_GROUPS.name)
    # The values of a column of the file, unlike a group's labels, are not the user's own words.
    if (
        not view.group(over)
        and stored.group_by("standard_group").agg(pl.col("withheld").is_not_null().all())["withheld"].any()
    ):
        return ""
    by_stratum = stored.group_by(view.keys or pl.lit(0))
    sets = by_stratum.agg(pl.col("standard_group").unique(maintain_order=True))["standard_group"]
    labels = [view.run.label(over, value) for value in Counter(sorted(map(tuple, sets))).most_common(1)[0][0]]
    usually = "usually " if sets.n_unique() > 1 else ""
    return f" ({usually}groups {listed(labels)})" if 0 < len(labels) <= 12 else ""
