"""A stored `standardise` key in words, for the report."""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import PureWindowsPath
from typing import Any

from registry_surv.analyses._shared.standards.spec import AgeBands
from registry_surv.language import in_a_sentence, listed, short_number, tr, tr_later, with_semicolons
from registry_surv.report.view import AnalysisView
from registry_surv.spec.groups import band_labels

_STANDARDS = {
    "icss": tr_later("the weights of the International Cancer Survival Standard that belongs to each site"),
    "nordcan": tr_later("NORDCAN's age groups and weights for each site"),
    "nordcan1": tr_later("NORDCAN's age groups and weights for most sites"),
    "nordcan2": tr_later("NORDCAN's age groups and weights for melanoma and other cancers of younger patients"),
    "nordcan3": tr_later("NORDCAN's age groups and weights for bone cancer"),
    "nordcan4": tr_later("NORDCAN's age groups and weights for testicular cancer and Hodgkin lymphoma"),
    "nordcan5": tr_later("NORDCAN's age groups and weights for acute lymphatic leukaemia"),
    "internal": tr_later("each stratum's own shares as weights"),
    "pooled": tr_later("the shares among all the patients analysed as weights"),
}
# How life_tables/standardise.py stores its notes on a band. Of two that start alike, the longer comes first.
_BAND_NOTES = (
    tr_later("nobody at risk in {band}"),
    tr_later("all have died in {band}, which counts as 0"),
    tr_later("nobody was at risk for a time in {band}, so its survival is carried on"),
    tr_later("too few patients in {band} to trust the limits; set sparse: merge"),
    tr_later("too few patients in {band} to trust the limits"),
    tr_later("nobody enters at diagnosis in {band}"),
)


def over_words(view: AnalysisView, standardise: Mapping[str, Any]) -> str:
    """Such as 'age', or 'site, sex and age'."""
    over = standardise["over"]
    return listed([_column(view, name) for name in ([over] if isinstance(over, str) else over)])


def group_words(view: AnalysisView, standardise: Mapping[str, Any]) -> str:
    """What one band is called, such as 'age group'."""
    over = standardise["over"]
    if isinstance(over, str):
        return in_a_sentence(view.run.heading("age_group" if over == "age" else over))
    return tr("cell of {columns}", columns=over_words(view, standardise))


def band_note(view: AnalysisView, note: str) -> str:
    """A stored note, such as 'nobody at risk in age_group 15-44', with its bands in the report's words."""
    over = view.settings["standardise"]["over"]
    if not isinstance(over, str):
        return note

    def worded(message: str, found: re.Match[str]) -> str:
        return tr(message, band=f"{in_a_sentence(view.run.heading(over))} {view.run.label(over, found[1])}")

    for message in _BAND_NOTES:
        before, after = map(re.escape, message.split("{band}"))
        stored = rf"{before}{re.escape(over)} ([^;]+?){after}(?=\s?;|$)"
        note = re.sub(stored, partial(worded, message), note, flags=re.IGNORECASE)
    return note


def weights_words(view: AnalysisView, standardise: Mapping[str, Any], weights: Any) -> str:
    """Such as 'the weights of International Cancer Survival Standard 1'."""
    if isinstance(standardise["over"], str):
        return _standard(weights)
    if isinstance(weights, Mapping):
        return with_semicolons(f"{_standard(each)} ({_column(view, name)})" for name, each in weights.items())
    if isinstance(weights, str):
        return tr("a weight for each cell, from {file}", file=PureWindowsPath(weights).name)
    return tr("a weight for each cell, as the pipeline lists them")


def standard_fields(view: AnalysisView, standardise: Mapping[str, Any]) -> dict[str, str]:
    """`{columns}` and `{weights}`, for the sentence that says how an estimate is standardised."""
    weights = weights_words(view, standardise, standardise["weights"])
    return {"columns": over_words(view, standardise), "weights": weights}


def further_sentences(view: AnalysisView, standardise: Mapping[str, Any]) -> Iterator[str]:
    """On the strata that have other weights, and on sparse groups."""
    for key, others in standardise.get("weights_for", {}).items():
        by_standard: dict[str, list[str]] = {}
        for value, weights in others.items():
            by_standard.setdefault(weights_words(view, standardise, weights), []).append(view.run.label(key, value))
        for standard, values in by_standard.items():
            yield tr("For {strata}, {weights} are used instead.", strata=listed(values), weights=standard)
    if standardise.get("sparse"):
        yield tr("A group with fewer than three patients is joined to its neighbour.")


def _column(view: AnalysisView, name: str) -> str:
    return tr("age") if view.made_from(name) == "age" else in_a_sentence(view.run.heading(name))


def _standard(weights: str | Mapping[str, Any]) -> str:
    if isinstance(weights, str):
        if weights in _STANDARDS:
            return tr(_STANDARDS[weights])
        return tr("the weights of International Cancer Survival Standard {number}", number=weights.removeprefix("icss"))
    if isinstance(weights.get("breaks"), list):
        bands = AgeBands.model_validate(weights)
        labels = band_labels(bands.edges)
        if isinstance(bands.weights, str):
            return tr("{weights} for ages {ages}", weights=_standard(bands.weights), ages=listed(labels))
        weights = dict(zip(labels, bands.weights, strict=True))
    each = [tr("{weight} for {group}", weight=short_number(weight), group=label) for label, weight in weights.items()]
    return tr("the weights {weights}", weights=listed(each))
