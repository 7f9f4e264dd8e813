"""Each stratum's bands, with their weights and their patients."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from registry_surv.analyses._shared.standards.crossed import CrossedStandard
from registry_surv.analyses._shared.standards.schemes import NO_BAND, Scheme, Slices, chosen_standards, schemes_of
from registry_surv.analyses._shared.standards.spec import StandardWeights
from registry_surv.arrays import Floats, Integers
from registry_surv.cohort.people import repeated_rows
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.errors import count_of
from registry_surv.ingest.redaction import quoted
from registry_surv.life_tables.icss import ICSS_EDGES
from registry_surv.life_tables.standardise import Bands

_FROM_DIAGNOSIS = {"starting": "(__enters = 0 AND __weight > 0)::INT", "weight": "__weight * (__enters = 0)::INT"}
_Blocks = tuple[Slices, dict[str, Floats], list[list[Scheme]]]
"""The slices, their sums, and each stratum's blocks of bands. A standard over one column is one block."""


@dataclass(frozen=True)
class Standards:
    slices: Slices
    band_of: Integers
    """Strata by slices. One past the last band stands for none."""
    bands: Bands
    diagnosed: Integers
    """For each stratum, the patients in its bands who were diagnosed in its window."""

    @property
    def size(self) -> int:
        """The most bands that a stratum has."""
        return int(self.bands.shares.shape[1])

    def position(self, stratum: pl.Series, values: pl.Series) -> Integers:
        return np.asarray(self.band_of[stratum.to_numpy(), self.slices.position(values)])

    def people(self, selection: Selection) -> Integers | None:
        """The different people in each stratum's bands; None if each row is a person."""
        column = self.slices.column
        if (rows := repeated_rows(selection, column, **self.slices.follow_up)) is None:
            return None
        rows = rows.select("__stratum", "patient_id", band=self.position(rows["__stratum"], rows[column]))
        further = rows.filter(~pl.struct(pl.all()).is_first_distinct(), pl.col("band") < self.size)
        people = self.bands.patients.copy()
        np.subtract.at(people, (further["__stratum"].to_numpy(), further["band"].to_numpy()), 1)
        return people


def standards_of(settings: StandardWeights, selection: Selection) -> Standards:
    slices, sums, blocks = (_over_one if isinstance(settings.over, str) else _over_several)(settings, selection)
    count, width = max(map(len, blocks)), max(len(block.labels) for own in blocks for block in own)
    size = count * width
    band_of, weights = np.full(sums["patients"].shape, size), np.zeros((len(blocks), size))
    labels: list[list[str | None]] = [[None] * size for _ in blocks]
    for stratum, own in enumerate(blocks):
        for start, block in zip(range(0, size, width), own, strict=False):
            inside, places = block.band_of != NO_BAND, slice(start, start + len(block.labels))
            band_of[stratum, inside] = start + block.band_of[inside]
            weights[stratum, places], labels[stratum][places] = block.weights, block.full_labels
    by_band = {name: _by_band(values, band_of, size) for name, values in sums.items()}
    with np.errstate(invalid="ignore"):
        shares = weights / weights.sum(axis=1, keepdims=True)
    patients, starting = (by_band[name].astype(np.int64) for name in ("patients", "starting"))
    over = settings.over if isinstance(settings.over, str) else None
    bands = Bands(over, labels, shares, patients, starting, by_band["weight"], count)
    standards = Standards(slices, band_of, bands, by_band["diagnosed"].sum(axis=1).astype(np.int64))
    if (band_of[sums["patients"] > 0] == size).any():
        _warn_of_patients_in_no_band(standards, settings, selection)
    if "children" in by_band:
        _warn_of_children(blocks, (by_band["children"] * (weights > 0)).sum(axis=1), selection)
    if not isinstance(settings.over, str):
        _warn_of_empty_cells(standards.bands, settings.over, selection)
    return standards


def _over_one(settings: StandardWeights, selection: Selection) -> _Blocks:
    chosen, which = chosen_standards(settings, selection)
    slices, common = schemes_of(str(settings.over), chosen, selection)
    sums = _sums(slices, selection, with_children=any(scheme.for_adults for scheme in common))
    pooled, blocks = _pooled(sums, selection), []
    for stratum, scheme in enumerate(common[index] for index in which):
        if isinstance(scheme.weights, str):
            mix = sums["weight"][stratum] if scheme.weights == "internal" else pooled
            scheme = replace(scheme, weights=scheme.summed(mix).tolist())
        blocks.append([scheme.merged(sums["starting"][stratum]) if settings.sparse else scheme])
    return slices, sums, blocks


def _over_several(settings: StandardWeights, selection: Selection) -> _Blocks:
    crossing = CrossedStandard(settings, selection)
    sums = _sums(crossing.slices, selection, with_children=crossing.for_adults)
    pooled = _pooled(sums, selection)
    blocks = [
        crossing.blocks(stratum, {"internal": own, "pooled": pooled}, sums["starting"][stratum])
        for stratum, own in enumerate(sums["weight"])
    ]
    return crossing.slices, sums, blocks


def _pooled(sums: dict[str, Floats], selection: Selection) -> Floats:
    plain = ~selection.labels["is_total"].to_numpy() if "is_total" in selection.labels.columns else slice(None)
    return np.asarray(sums["weight"][plain].sum(axis=0))


def _sums(slices: Slices, selection: Selection, *, with_children: bool) -> dict[str, Floats]:
    """Arrays of strata by slices."""
    counted = {"patients": "1", "diagnosed": "__new::INT"}
    counted |= {"children": f"(age < {ICSS_EDGES[0]})::INT"} if with_children else {}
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


def _warn_of_patients_in_no_band(standards: Standards, settings: StandardWeights, selection: Selection) -> None:
    slices = standards.slices
    rows = selection.patients_by(slices.column, **slices.follow_up)
    outside = rows.filter(standards.position(rows["stratum"], rows["level"]) == standards.size)
    selection.not_standardised = int(outside.unique("combination")["patients"].sum())
    if isinstance(over := settings.over, str):
        lack = "whose age is in no band of their standard" if slices.sql else f"with no {slices.column}"
    else:
        lack = f"whose {', '.join(over[:-1])} and {over[-1]} put them in no cell of the standard"
    selection.warn(f"Standardised figures leave out {count_of(selection.not_standardised, 'patient')} {lack}.")


def _warn_of_children(blocks: list[list[Scheme]], children: Floats, selection: Selection) -> None:
    strata = [stratum for stratum in np.flatnonzero(children).tolist() if any(b.for_adults for b in blocks[stratum])]
    message = (
        "The ICSS weights are for ages 15 and over, and here children share a band with an adult's weight. "
        "Exclude them, start a band at 15, or give children bands and weights of their own"
    )
    warn_of_strata(selection, strata, message)


def _warn_of_empty_cells(bands: Bands, over: list[str], selection: Selection) -> None:
    empty = (bands.shares != 0) & (bands.patients == 0)
    for stratum, band in np.argwhere(empty)[:1].tolist():
        parts = zip(over, str(bands.labels[stratum][band]).split(" / "), strict=False)
        cell = " / ".join(label if column == "age" else quoted(column, label) for column, label in parts)
        message = (
            f"A cell that has a weight has no patients, such as {cell}, so there is no "
            "standardised estimate. Give a site of one sex its own weights, or join thin bands with 'sparse: merge'"
        )
        warn_of_strata(selection, np.flatnonzero(empty.any(axis=1)), message)
