"""A stored `standardise` key in words for the report, and as a name for the long tables."""

from collections.abc import Iterator, Mapping
from pathlib import PureWindowsPath
from typing import Any
from zlib import crc32

import polars as pl

from registry_surv.analyses._shared.standards.schemes import nordcan_sites
from registry_surv.analyses._shared.standards.spec import BY_SITE, AgeBands
from registry_surv.codes import matching
from registry_surv.estimates.counts import Rows
from registry_surv.estimates.schema import key_of
from registry_surv.language import listed, short_number, tr, tr_later, with_semicolons
from registry_surv.report.names import standard_columns
from registry_surv.report.view import AnalysisView
from registry_surv.spec.groups import Group, band_labels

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


def weights_words(view: AnalysisView, standardise: Mapping[str, Any], weights: Any) -> str:
    """Such as 'the weights of International Cancer Survival Standard 1'."""
    if isinstance(standardise["over"], str):
        return _standard(weights)
    if isinstance(weights, Mapping):
        return with_semicolons(
            f"{_standard(each)} ({standard_columns(view, [name])})" for name, each in weights.items()
        )
    if isinstance(weights, str):
        return tr("a weight for each cell, from {file}", file=PureWindowsPath(weights).name)
    return tr("a weight for each cell, as the pipeline lists them")


def standard_fields(view: AnalysisView, standardise: Mapping[str, Any]) -> dict[str, str]:
    """`{columns}` and `{weights}`, for the sentence that says how an estimate is standardised."""
    over, weights = standardise["over"], weights_words(view, standardise, standardise["weights"])
    return {"columns": standard_columns(view, [over] if isinstance(over, str) else over), "weights": weights}


def further_sentences(view: AnalysisView, standardise: Mapping[str, Any]) -> Iterator[str]:
    """On the strata that have other weights, and on sparse groups."""
    for key, others in standardise.get("weights_for", {}).items():
        by_standard: dict[str, list[str]] = {}
        for value, weights in others.items():
            by_standard.setdefault(weights_words(view, standardise, weights), []).append(view.label(key, value))
        for standard, values in by_standard.items():
            yield tr("For {strata}, {weights} are used instead.", strata=listed(values), weights=standard)
    if standardise.get("sparse"):
        yield tr("A group with fewer than three patients is joined to its neighbour.")


def standard_names(rows: Rows, standardise: Mapping[str, Any] | None = None) -> pl.Series:
    """What the long tables call the standard of each row, such as icss2. It is the same in every language."""
    if not (standardise := standardise or rows.settings["standardise"]):
        return rows.values(pl.lit(None, pl.String))
    weights, others = standardise["weights"], {key_of(name): own for name, own in standardise["weights_for"].items()}
    if not isinstance(standardise["over"], str):
        # Over several columns, another standard replaces only the factors that it names.
        others = {key: {label: weights | each for label, each in own.items()} for key, own in others.items()}
    elif weights in BY_SITE:
        for key in (key for key in rows.strata if key in rows.groups):
            group = Group.model_validate(rows.groups[key])
            has_sites = set(nordcan_sites()) <= set(group.levels())
            sites = group.standards if weights == "icss" else nordcan_sites() if has_sites else None
            others = {key: {}} | others | {key: {**(sites or {}), **others.get(key, {})}}
        weights = f"{weights}1"
    names = pl.lit(_name(standardise["over"], weights))
    for key in (key for key in others if key in rows.strata):
        labels = rows.frame[key].cast(pl.String)
        for value, own in others[key].items():
            same = labels.is_in(matching(value, labels.drop_nulls().unique()))
            names = pl.when(same).then(pl.lit(_name(standardise["over"], own))).otherwise(names)
    return rows.values(names)


def _name(over: str | list[str], weights: Any) -> str:
    if not isinstance(over, str):
        by_column = weights.items() if isinstance(weights, Mapping) else ((name, "custom") for name in over)
        return "; ".join(f"{name}: {_name(name, each)}" for name, each in by_column)
    if isinstance(weights, Mapping) and isinstance(weights.get("breaks"), list):
        return f"{_name(over, weights['weights'])} ({', '.join(band_labels(AgeBands.model_validate(weights).edges))})"
    if isinstance(weights, str):
        return weights
    # Two sets of a user's own weights must not pass for one standard.
    own = sorted(weights.items()) if isinstance(weights, Mapping) else weights
    return f"custom_{crc32(repr(own).encode()):08x}"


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
