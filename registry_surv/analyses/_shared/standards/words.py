"""A stored `standardise` key in words, for the report."""

from collections.abc import Iterator, Mapping
from pathlib import PureWindowsPath
from typing import Any

from registry_surv.analyses._shared.standards.spec import AgeBands
from registry_surv.language import listed
from registry_surv.publish.view import AnalysisView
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


def over_words(view: AnalysisView, standardise: Mapping[str, Any]) -> str:
    """Such as 'age', or 'site, sex and age'."""
    over = standardise["over"]
    return listed([_column(view, name) for name in ([over] if isinstance(over, str) else over)])


def group_words(view: AnalysisView, standardise: Mapping[str, Any]) -> str:
    """What one band is called, such as 'age group'."""
    over = standardise["over"]
    return view.run.heading(over).lower() if isinstance(over, str) else f"cell of {over_words(view, standardise)}"


def weights_sentences(view: AnalysisView, standardise: Mapping[str, Any], lead: str) -> Iterator[str]:
    """The first sentence starts with `lead`."""

    def words(weights: Any) -> str:
        if isinstance(standardise["over"], str):
            return _standard(weights)
        if isinstance(weights, Mapping):
            return "; ".join(f"{_standard(each)} ({_column(view, name)})" for name, each in weights.items())
        source = f"from {PureWindowsPath(weights).name}" if isinstance(weights, str) else "as the pipeline lists them"
        return f"a weight for each cell, {source}"

    yield f"{lead}, with {words(standardise['weights'])}."
    for key, others in standardise.get("weights_for", {}).items():
        by_standard: dict[str, list[str]] = {}
        for value, weights in others.items():
            by_standard.setdefault(words(weights), []).append(view.run.label(key, value))
        yield from (f"For {listed(values)}, {standard} are used instead." for standard, values in by_standard.items())
    if standardise.get("sparse"):
        yield "A group with fewer than three patients is joined to its neighbour."


def _column(view: AnalysisView, name: str) -> str:
    return "age" if view.made_from(name) == "age" else view.run.heading(name).lower()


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
