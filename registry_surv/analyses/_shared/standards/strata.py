"""Each stratum's bands, with their weights and their patients."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from registry_surv.analyses._shared.standards.choice import chosen_standards
from registry_surv.analyses._shared.standards.schemes import NO_BAND, Scheme, Slices, schemes_of
from registry_surv.analyses._shared.standards.spec import Standardise
from registry_surv.arrays import Floats, Integers
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.strata_text import warn_of_strata
from registry_surv.errors import count_of
from registry_surv.life_tables.bands import Bands
from registry_surv.life_tables.icss import ICSS_EDGES

_FROM_DIAGNOSIS = {"starting": "(__enters = 0 AND __weight > 0)::INT", "weight": "__weight * (__enters = 0)::INT"}


@dataclass(frozen=True)
class Standards:
    slices: Slices
    band_of: Integers
    """Strata by slices. One past the last band stands for none."""
    bands: Bands

    @property
    def size(self) -> int:
        """The most bands that a stratum has."""
        return int(self.bands.shares.shape[1])

    def position(self, stratum: pl.Series, values: pl.Series) -> Integers:
        return np.asarray(self.band_of[stratum.to_numpy(), self.slices.position(values)])


def standards_of(settings: Standardise, selection: Selection) -> Standards:
    over = selection.study.spelling(settings.over)
    chosen, which = chosen_standards(settings, selection)
    slices, common = schemes_of(over, chosen, selection)
    sums = _sums(slices, selection, with_children=any(scheme.for_adults for scheme in common))
    plain = ~selection.labels["is_total"].to_numpy() if "is_total" in selection.labels.columns else slice(None)
    pooled, schemes = sums["weight"][plain].sum(axis=0), []
    for stratum, scheme in enumerate(common[index] for index in which):
        if isinstance(scheme.weights, str):
            mix = sums["weight"][stratum] if scheme.weights == "internal" else pooled
            scheme = replace(scheme, weights=scheme.summed(mix).tolist())
        schemes.append(scheme.merged(sums["starting"][stratum]) if settings.sparse else scheme)

    size = max(len(scheme.labels) for scheme in schemes)
    band_of = np.array([np.where(scheme.band_of == NO_BAND, size, scheme.band_of) for scheme in schemes])
    by_band = {name: _by_band(values, band_of, size) for name, values in sums.items()}
    weights = np.array([[*scheme.weights, *[0] * (size - len(scheme.labels))] for scheme in schemes], dtype=float)
    with np.errstate(invalid="ignore"):
        shares = weights / weights.sum(axis=1, keepdims=True)
    labels = [[*scheme.labels, *[None] * (size - len(scheme.labels))] for scheme in schemes]
    counts = (by_band[name].astype(np.int64) for name in ("patients", "starting"))
    standards = Standards(slices, band_of, Bands(settings.over, labels, shares, *counts, by_band["weight"]))  # type: ignore[call-arg, arg-type]
    if (band_of[sums["patients"] > 0] == size).any():
        _warn_of_patients_in_no_band(standards, over, selection)
    if "children" in by_band:
        _warn_of_children(schemes, (by_band["children"] * (weights > 0)).sum(axis=1), selection)
    return standards


def _sums(slices: Slices, selection: Selection, *, with_children: bool) -> dict[str, Floats]:
    """Arrays of strata by slices."""
    counted = {"patients": "1", **({"children": f"(age < {ICSS_EDGES[0]})::INT"} if with_children else {})}
    if any(follow_up.conditional_on for follow_up in selection.follow_ups):
        queries = [(counted, {}), (_FROM_DIAGNOSIS, {"conditional_on": 0})]
    else:
        queries = [(counted | _FROM_DIAGNOSIS, {})]
    arrays = {}
    for sums, changes in queries:
        rows = selection.sum_by(slices.column, sums, **slices.follow_up, **changes)
        for name in sums:
            arrays[name] = np.zeros((selection.strata.height, len(slices.values) + 1))
            arrays[name][rows["stratum"].to_numpy(), slices.position(rows["level"])] = (
                rows[name].fill_null(0).to_numpy()
            )
    return arrays


def _by_band(by_slice: Floats, band_of: Integers, size: int) -> Floats:
    place = np.arange(len(band_of))[:, None] * (size + 1) + band_of
    summed = np.bincount(place.ravel(), by_slice.ravel(), len(band_of) * (size + 1))
    return summed.astype(float).reshape(-1, size + 1)[:, :-1]


def _warn_of_patients_in_no_band(standards: Standards, over: str, selection: Selection) -> None:
    slices = standards.slices
    rows = selection.patients_by(slices.column, **slices.follow_up)
    outside = rows.filter(standards.position(rows["stratum"], rows["level"]) == standards.size)
    selection.not_standardised = int(outside.unique("combination")["patients"].sum())
    lack = "whose age is in no band of their standard" if slices.ages else f"with no {over}"
    selection.warn(f"Standardised figures leave out {count_of(selection.not_standardised, 'patient')} {lack}.")


def _warn_of_children(schemes: list[Scheme], children: Floats, selection: Selection) -> None:
    strata = [stratum for stratum in np.flatnonzero(children).tolist() if schemes[stratum].for_adults]
    message = (
        "The ICSS weights are for ages 15 and over, and here children share a band with an adult's weight. "
        "Exclude them, start a band at 15, or give children bands and weights of their own"
    )
    warn_of_strata(selection, strata, message)
