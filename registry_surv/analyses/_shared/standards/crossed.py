"""Standards over several columns, such as site, sex and age. A band is then a cell of them all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from registry_surv.analyses._shared.standards.schemes import (
    NO_BAND,
    Scheme,
    Slices,
    as_bands,
    bad_standard,
    known_labels,
    labels_named,
    schemes_of,
    standards_of_sites,
)
from registry_surv.analyses._shared.standards.spec import (
    BY_SITE,
    WEIGHT,
    CellRows,
    Factors,
    Standard,
    StandardWeights,
    check_weights,
)
from registry_surv.arrays import Floats
from registry_surv.codes import code_label, matching
from registry_surv.cohort.selection import Selection
from registry_surv.ingest.redaction import suggest_code
from registry_surv.ingest.table import load_table
from registry_surv.lexis.window import SLICE
from registry_surv.spec.source import Source
from registry_surv.sql import fetch, identifier

MOST_SLICES = 20_000

_SEXES = {"male": (1, "m", "males"), "female": (2, "f", "females")}


@dataclass(frozen=True)
class _Factor:
    """One column of `over`, with the standards that it may have."""

    column: str
    slices: Slices
    usual: Scheme
    exceptions: list[tuple[str, str, Scheme]]
    """A column and a value of it, with the scheme for them. A later one prevails."""

    def scheme(self, context: dict[str, str | None]) -> Scheme:
        own = (scheme for column, value, scheme in reversed(self.exceptions) if context.get(column) == value)
        return next(own, self.usual)


class CrossedStandard:
    """A standard over several columns, whose slices are crossed. Cells that differ only in the last are a block."""

    def __init__(self, settings: StandardWeights, selection: Selection) -> None:
        self._selection, self._merges = selection, bool(settings.sparse)
        over, weights = settings.columns, settings.weights
        self._table: dict[tuple[str, ...], float] | None = None
        if isinstance(weights, CellRows | Path):
            rows = rows_of(weights, over, selection)
            self._factors = [_listed_factor(column, rows, selection) for column in over]
            self._table = by_cell(rows, {each.column: each.usual.labels for each in self._factors}, selection)
            _warn_of_rescaling("of the cells", [row[WEIGHT] for row in rows], selection)
        else:
            assert isinstance(weights, Factors)
            self._factors = []
            for column in over:
                self._factors.append(self._factor(column, weights[column], settings))
        self._shape = [len(factor.slices.values) for factor in self._factors]
        if (count := math.prod(self._shape)) > MOST_SLICES:
            raise bad_standard(selection, f"{', '.join(over)} make {count:,} cells, and the limit is {MOST_SLICES:,}")
        place = "0"
        for factor, size in zip(self._factors, self._shape, strict=True):
            place = f"({place}) * {size} + ({factor.slices.place_sql()})"
        self.slices = Slices(SLICE, [str(index) for index in range(count)], sql=place)
        self.for_adults = any(
            scheme.for_adults for each in self._factors for scheme in (each.usual, *(e[2] for e in each.exceptions))
        )

    def _factor(self, column: str, usual: Standard, settings: StandardWeights) -> _Factor:
        selection, others = self._selection, []
        if usual in BY_SITE:
            site, standards = standards_of_sites(str(usual), selection, [each.column for each in self._factors])
            others += [(site, value, standard) for value, standard in standards.items()]
            usual = f"{usual}1"
        for key, values in settings.weights_for.items():
            for value, factors in values.items():
                assert isinstance(factors, Factors)
                if column in factors:
                    if factors[column] in BY_SITE:
                        raise bad_standard(selection, f"'weights_for' takes one standard for '{value}', such as icss2")
                    others.append((key, self._known(key, value), factors[column]))
        standards_used = [usual, *(standard for _, _, standard in others)]
        for standard in standards_used:
            if isinstance(standard, dict):
                _warn_of_rescaling(f"of {column}", list(standard.values()), selection)
        slices, schemes = schemes_of(column, list(map(as_bands, standards_used)), selection)
        exceptions = [(key, value, scheme) for (key, value, _), scheme in zip(others, schemes[1:], strict=True)]
        return _Factor(column, slices, schemes[0], exceptions)

    def _known(self, key: str, value: str) -> str:
        """A value of `weights_for`, as an earlier column of `over` or a `by` column spells it."""
        selection = self._selection
        earlier = {each.column: each.usual.labels for each in self._factors}
        known = earlier[key] if key in earlier else known_labels(key, selection)
        return next(iter(labels_named(value, key, known, selection)), value)

    def blocks(self, stratum: int, mixes: dict[str, Floats], starting: Floats) -> list[Scheme]:
        """A stratum's blocks, each over all the slices. `mixes` has the patients for `internal` and `pooled`."""
        labels = self._selection.labels
        context = {name: labels[name].slice(stratum, 1).cast(pl.String)[0] for name in self._selection.spec.by}
        places = np.arange(len(starting) - 1).reshape(self._shape)
        blocks = self._within(0, [], 1.0, context, places[None], mixes)
        return [block.merged(starting) if self._merges else block for block in blocks]

    def _within(
        self,
        depth: int,
        cell: list[str],
        share: float,
        context: dict[str, str | None],
        places: np.ndarray,
        mixes: dict[str, Floats],
    ) -> list[Scheme]:
        """The blocks of a `cell` of the first columns. Its slices are `places`, with those columns as one axis."""
        factor = self._factors[depth]
        scheme = factor.scheme(context)
        weights = scheme.weights
        if isinstance(weights, str):
            by_slice = mixes[weights][places].swapaxes(0, 1).reshape(places.shape[1], -1).sum(axis=1)
            # With nobody to go by, the cells keep their weight between them, so that the estimate is null.
            weights = scheme.summed(np.append(by_slice, 0)).tolist() if by_slice.any() else [1] * len(scheme.labels)
        shares = [share * weight / (sum(weights) or math.nan) for weight in weights]
        if depth == len(self._factors) - 1:
            band_of = np.full(math.prod(self._shape) + 1, NO_BAND)
            band_of[places] = scheme.band_of[:-1]
            block = replace(scheme, band_of=band_of, weights=shares, within=tuple(cell))
            return [block if self._table is None else _as_listed(block, self._table)]
        blocks = []
        for band, (label, own) in enumerate(zip(scheme.labels, shares, strict=True)):
            inner = places[:, scheme.band_of[:-1] == band].reshape(-1, *places.shape[2:])
            blocks += self._within(depth + 1, [*cell, label], own, context | {factor.column: label}, inner, mixes)
        return blocks


def _listed_factor(column: str, rows: CellRows, selection: Selection) -> _Factor:
    """A column of a table of weights. A value that no patient has is added, so that its weight is not lost."""
    known = selection.study.patients.column(column)
    slices, (scheme,) = schemes_of(column, ["icss1" if known.name == "age" else "internal"], selection)
    labels = list(scheme.labels)
    if known.name != "age" and known.levels is None:
        for value in dict.fromkeys(code_label(row[column]) for row in rows):
            labels += [] if matching(value, labels) else [value]
        slices, scheme = Slices(known.name, labels), Scheme(labels, np.append(np.arange(len(labels)), NO_BAND), [])
    return _Factor(column, slices, replace(scheme, weights=[1] * len(labels), for_adults=False), [])


def _as_listed(block: Scheme, table: dict[tuple[str, ...], float]) -> Scheme:
    """The block with the table's weights. The patients of a cell that the table lacks are in no band."""
    weights = [table.get((*block.within, label)) for label in block.labels]
    unlisted = [band for band, weight in enumerate(weights) if weight is None]
    band_of = np.where(np.isin(block.band_of, unlisted), NO_BAND, block.band_of)
    return replace(block, band_of=band_of, weights=[weight or 0.0 for weight in weights])


def _warn_of_rescaling(what: str, weights: Sequence[float], selection: Selection) -> None:
    total = sum(weights)
    if any(weight != int(weight) for weight in weights) and abs(total / 10 ** round(math.log10(total)) - 1) > 1e-6:
        selection.warn(f"The weights {what} add up to {total:g}, so each is divided by that.")


def rows_of(weights: CellRows | Path, over: Sequence[str], selection: Selection) -> CellRows:
    if not isinstance(weights, Path):
        return weights
    study = selection.study
    raw = load_table(study.db, Source(path=[weights]), "raw_weights")
    study.further_inputs += [("weights", file) for file in raw.files]
    columns = [f"{identifier(raw.find(name))} AS {identifier(name)}" for name in over]
    query = f"SELECT {', '.join(columns)}, {raw.number_sql(raw.find(WEIGHT))} AS {WEIGHT} FROM raw_weights"
    rows = CellRows(fetch(study.db, query).to_dicts())
    try:
        check_weights((", ".join(str(row[name]) for name in over), row[WEIGHT]) for row in rows)
    except ValueError as error:
        raise bad_standard(selection, f"in {weights.name}, {error}") from None
    return rows


def by_cell(rows: CellRows, labels: dict[str, list[str]], selection: Selection) -> dict[tuple[str, ...], float]:
    """The weights under the labels that the patients' columns have."""

    def label(column: str, value: Any) -> str:
        if column.lower() == "sex":
            value = next((sex for sex, codes in _SEXES.items() if matching(value, codes)), value)
        if not (found := matching(value, labels[column])):
            hint = suggest_code(column, value, labels[column])
            raise bad_standard(selection, f"the weights name '{value}', which {column} does not have. {hint}")
        return found[0]

    weights: dict[tuple[str, ...], float] = {}
    for row in rows:
        if (cell := tuple(label(column, row[column]) for column in labels)) in weights:
            raise bad_standard(selection, f"the cell {', '.join(cell)} has two weights")
        weights[cell] = float(row[WEIGHT])
    return weights
