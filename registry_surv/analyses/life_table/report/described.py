"""How a life-table analysis was estimated, in words."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from registry_surv.analyses._shared.names import METHOD_NAMES, limits_words
from registry_surv.analyses._shared.standards.spec import AgeBands
from registry_surv.analyses.life_table.report.results import Results
from registry_surv.analyses.life_table.tables import STANDARD_GROUPS
from registry_surv.publish.printing import listed
from registry_surv.publish.stored import WINDOW
from registry_surv.publish.view import AnalysisView
from registry_surv.spec.breaks import parse_breaks, uniform_runs
from registry_surv.spec.groups import band_labels

_ICSS = "International Cancer Survival Standard"
_STANDARDS = {
    "icss": f"the weights of the {_ICSS} that belongs to each site",
    **{f"icss{number}": f"the weights of {_ICSS} {number}" for number in (1, 2, 3)},
    "nordcan": "NORDCAN's age groups and weights for each site",
    "nordcan1": "NORDCAN's age groups and weights for most sites",
    "nordcan2": "NORDCAN's age groups and weights for melanoma and other cancers of younger patients",
    "nordcan3": "NORDCAN's age groups and weights for bone cancer",
    "nordcan4": "NORDCAN's age groups and weights for testicular cancer and Hodgkin lymphoma",
    "nordcan5": "NORDCAN's age groups and weights for acute lymphatic leukaemia",
    "internal": "each stratum's own shares as weights",
    "pooled": "the shares among all the patients analysed as weights",
}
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
    return " ".join(sentences)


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


def _standard(weights: str | Mapping[str, Any]) -> str:
    if isinstance(weights, str):
        return _STANDARDS[weights]
    if isinstance(weights.get("breaks"), list):
        bands = AgeBands.model_validate(weights)
        labels = band_labels(bands.edges)
        if isinstance(bands.weights, str):
            return f"{_STANDARDS[bands.weights]} for ages {listed(labels)}"
        weights = dict(zip(labels, bands.weights, strict=True))
    return f"the weights {listed([f'{weight:g} for {label}' for label, weight in weights.items()])}"


def _standardisation(view: AnalysisView, standardise: Mapping[str, Any]) -> Iterator[str]:
    over = standardise["over"]
    stored = view.run.screened(view.name, STANDARD_GROUPS.name)
    sets = stored.group_by(view.keys or pl.lit(0)).agg(pl.col("standard_group").unique(maintain_order=True))[
        "standard_group"
    ]
    labels = [view.run.label(over, value) for value in Counter(sorted(map(tuple, sets))).most_common(1)[0][0]]
    usually = "usually " if sets.n_unique() > 1 else ""
    what = "age" if view.made_from(over) == "age" else view.run.heading(over).lower()
    how = "directly" if standardise["method"] == "direct" else "by Brenner's weighting of patients"
    groups = f" ({usually}groups {listed(labels)})" if 0 < len(labels) <= 12 else ""
    yield f"Estimates are standardised for {what}{groups} {how}, with {_standard(standardise['weights'])}."
    if standardise.get("sparse"):
        yield "A group with fewer than three patients is joined to its neighbour."
    if standardise.get("sparse") and standardise["method"] == "direct":
        yield "One that runs out takes its neighbour's survival, and the limits allow for one more death in each group."
    for key, others in standardise.get("weights_for", {}).items():
        by_standard: dict[str, list[str]] = {}
        for value, weights in others.items():
            by_standard.setdefault(_standard(weights), []).append(view.run.label(key, value))
        yield from (f"For {listed(values)}, {standard} are used instead." for standard, values in by_standard.items())
