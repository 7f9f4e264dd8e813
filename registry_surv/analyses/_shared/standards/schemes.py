"""From the `standardise` key to the standard of each stratum, as bands of the values that patients are split by."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import polars as pl

from registry_surv.analyses._shared.standards.spec import BY_SITE, AgeBands, Standard, StandardWeights
from registry_surv.arrays import Floats, Integers
from registry_surv.codes import matching
from registry_surv.cohort.selection import Selection
from registry_surv.errors import PipelineError, suggest
from registry_surv.ingest.redaction import listed, suggest_code
from registry_surv.lexis.window import SLICE
from registry_surv.life_tables.icss import ICSS_BANDS, ICSS_EDGES, icss_weights
from registry_surv.life_tables.standardise import FEWEST_IN_A_BAND
from registry_surv.spec.config_files import read_config
from registry_surv.spec.groups import band_labels
from registry_surv.sql import identifier, literal

NO_BAND = -1


@dataclass(frozen=True)
class Slices:
    """The finest classes that patients are split into for standardising. Each band of a standard is a set of them."""

    column: str
    values: list[str]
    sql: str | None = None
    """For slices that no column of the patients holds: a patient's place among them."""

    def position(self, values: pl.Series) -> Integers:
        """Each value's place among the slices; one past the last for a patient in none."""
        places = values.cast(pl.String).cast(pl.Enum(self.values)).to_physical().cast(pl.Int64)
        return places.fill_null(len(self.values)).to_numpy()

    @property
    def follow_up(self) -> dict[str, Any]:
        """The changes to a `FollowUp` that make its query give `column`."""
        return {"slice_sql": self.sql}

    def place_sql(self) -> str:
        """A patient's place among the slices, or null."""
        listed = ", ".join(map(literal, self.values))
        return self.sql or f"list_position([{listed}], {identifier(self.column)}::VARCHAR) - 1"


@dataclass(frozen=True)
class Scheme:
    labels: list[str]
    band_of: Integers
    """For each slice, and last for the patients in none."""
    weights: Sequence[float] | str
    """One for each band, or `internal` or `pooled`."""
    edges: Sequence[float] | None = None
    """Of bands that are named by their numbers, which can then name a merged band too."""
    for_adults: bool = False
    within: tuple[str, ...] = ()
    """Over several columns, the labels that these bands have in all but the last."""

    @property
    def full_labels(self) -> list[str]:
        return [" / ".join((*self.within, label)) for label in self.labels]

    def summed(self, by_slice: Floats) -> Floats:
        """Sums by band of values by slice, on the last axis."""
        return np.asarray(by_slice @ (self.band_of[:, None] == np.arange(len(self.labels))))

    def merged(self, starting: Floats) -> Self:
        """Join each band that has too few patients to its smaller neighbour. `starting` counts them by slice."""
        sizes = self.summed(starting)
        weighed = [band for band, weight in enumerate(self.weights) if weight]
        band = min(weighed, key=lambda each: sizes[each], default=0)
        if len(weighed) < 2 or sizes[band] >= FEWEST_IN_A_BAND:
            return self
        place = weighed.index(band)
        neighbours = [*weighed[max(place - 1, 0) : place], *weighed[place + 1 : place + 2]]
        return self._joined(*sorted((band, min(neighbours, key=lambda each: sizes[each])))).merged(starting)

    def _joined(self, low: int, high: int) -> Self:
        labels, weights = list(self.labels), [float(weight) for weight in self.weights]
        edges = [*self.edges[:high], *self.edges[high + 1 :]] if self.edges and high == low + 1 else None
        labels[low] += f" and {labels.pop(high)}"
        weights[low] += weights.pop(high)
        band_of = np.where(self.band_of == high, low, self.band_of - (self.band_of > high))
        return replace(
            self, labels=band_labels(edges) if edges else labels, band_of=band_of, weights=weights, edges=edges
        )


def schemes_of(name: str, standards: list[Standard], selection: Selection) -> tuple[Slices, list[Scheme]]:
    column = selection.study.patients.column(name)
    over, group = column.name, column.group
    if column.label_sets:
        raise bad_standard(selection, f"the labels of {over} overlap, so nothing can be standardised over it")
    edges = [*group.breaks, math.inf] if group and group.breaks and group.bands() == group.levels() else None
    of_age = over == "age" or bool(group and edges and group.source.lower() == "age")
    if any(isinstance(each, AgeBands) or (over == "age" and _is_icss(each)) for each in standards):
        if not of_age:
            raise bad_standard(
                selection, "a standard with its own age bands needs 'over' to be age or a group from age"
            )
        return _by_age(over, standards, edges or ICSS_EDGES, group.labels if group else None, selection)
    labels = _values_of(over, standards, selection)
    band_of = np.append(np.arange(len(labels)), NO_BAND)
    named_by = edges if group and not group.labels else None
    return Slices(over, labels), [
        Scheme(
            labels,
            band_of,
            _weights(each, labels, edges if of_age else None, over, selection),
            named_by,
            _is_icss(each),
        )
        for each in standards
    ]


def _by_age(
    over: str, standards: list[Standard], common: Sequence[float], names: list[str] | None, selection: Selection
) -> tuple[Slices, list[Scheme]]:
    """Slices and schemes for bands of age. A standard without its own bands gets the `common` edges and `names`."""
    all_edges = [each.edges if isinstance(each, AgeBands) else common for each in standards]
    ages = sorted({edge for edges in all_edges for edge in edges} - {math.inf})
    schemes = []
    for standard, edges in zip(standards, all_edges, strict=True):
        given, own_names = (standard.weights, None) if isinstance(standard, AgeBands) else (standard, names)
        labels, band = own_names or band_labels(edges), np.searchsorted(edges, ages, side="right") - 1
        band_of = np.append(np.where(band < len(labels), band, NO_BAND), NO_BAND)
        weights = given if isinstance(given, list) else _weights(given, labels, edges, over, selection)
        schemes.append(Scheme(labels, band_of, weights, None if own_names else edges, _is_icss(given)))
    places = (f"WHEN age >= {literal(age)} THEN {place}" for place, age in reversed(list(enumerate(ages))))
    return Slices(SLICE, [str(index) for index in range(len(ages))], f"CASE {' '.join(places)} END"), schemes


def _is_icss(standard: object) -> bool:
    return isinstance(standard, str) and standard.startswith("icss")


def _values_of(over: str, standards: list[Standard], selection: Selection) -> list[str]:
    if (levels := selection.study.patients.column(over).levels) is not None:
        return levels
    found = selection.sum_by(over, {"patients": "1"}, conditional_on=0)["level"]
    if over == "age" and (found != found.floor()).any():
        raise bad_standard(
            selection, "every exact age would be a band. Standardise over a group from age, or give 'breaks'"
        )
    labels = found.drop_nulls().unique().sort().cast(pl.String).to_list()
    # A column may lack a value that the standard has, and its weight must not be lost.
    for weights in (standard for standard in standards if isinstance(standard, dict)):
        labels += [name for name in weights if not matching(name, labels)]
    if not 0 < len(labels) <= 1000:
        raise bad_standard(selection, f"{over} has {len(labels):,} values; standardise over a group of 1 to 1,000")
    return labels


def _weights(
    standard: Standard, labels: list[str], ages: Sequence[float] | None, over: str, selection: Selection
) -> Sequence[float] | str:
    """A standard's weight for each label, or 'internal' or 'pooled'. `ages` are the edges, for bands of age."""
    if isinstance(standard, dict):
        return _given(standard, labels, over, selection, are_bands=ages is not None)
    if not _is_icss(standard):
        return str(standard)
    if weights := ages and icss_weights(str(standard), ages):
        return weights
    raise bad_standard(
        selection,
        f"{standard} needs {over} to be a group from age whose breaks {ICSS_BANDS}; "
        "for other bands, give a map of weights",
    )


def _given(
    weights: dict[str, float], labels: list[str], over: str, selection: Selection, *, are_bands: bool
) -> list[float]:
    named: dict[str, str] = {}
    for name in weights:
        if not (found := matching(name, labels)):
            hint = suggest(name, labels) if are_bands else suggest_code(over, name, labels)
            raise bad_standard(selection, f"the weights name '{name}', which {over} does not have. {hint}")
        if named.setdefault(found[0], name) != name:
            raise bad_standard(
                selection, f"'{named[found[0]]}' and '{name}' are one value of {over}; give it one weight"
            )
    if lacking := [label for label in labels if label not in named]:
        which = ", ".join(lacking[:10]) if are_bands else listed(over, lacking)
        raise bad_standard(selection, f"there is no weight for {over} {which}; give 0 to leave a group out")
    return [weights[named[label]] for label in labels]


def bad_standard(selection: Selection, message: str) -> PipelineError:
    return selection.study.origin.error(("analyses", selection.name, "standardise"), message)


def chosen_standards(settings: StandardWeights, selection: Selection) -> tuple[list[Standard], Integers]:
    """The standards in use, and each stratum's place among them."""
    by_site = settings.weights in BY_SITE
    chosen: list[Standard] = [f"{settings.weights}1" if by_site else settings.weights]
    which = np.zeros(selection.strata.height, dtype=np.int64)
    exceptions = [standards_of_sites(str(settings.weights), selection)] if by_site else []
    for column, values in [*exceptions, *settings.weights_for.items()]:
        labels, known = selection.labels[column].cast(pl.String), known_labels(column, selection)
        for value, standard in values.items():
            if standard in BY_SITE:
                raise bad_standard(selection, f"'weights_for' takes one standard for '{value}', such as {standard}1")
            same = labels_named(value, column, known, selection)
            chosen.append(standard)
            which[labels.is_in(same).fill_null(False).to_numpy()] = len(chosen) - 1
    return list(map(as_bands, chosen)), which


def known_labels(column: str, selection: Selection) -> list[str]:
    """The levels of a `by` column, and the labels that its strata have."""
    levels = selection.study.patients.column(column).levels or []
    return [*levels, *selection.labels[column].drop_nulls().unique().cast(pl.String)]


def labels_named(value: str, column: str, known: list[str], selection: Selection) -> list[str]:
    """Those of `known` that `weights_for` names. A rare cancer may have no patient in a year, but a slip is refused."""
    if same := matching(value, known):
        return same
    patients = selection.study.patients
    if patients.codes.allows(column, value) and patients.column(column).levels is None:
        return []
    hint = suggest_code(column, value, known)
    if any(_is_slip(value, label) for label in known) or patients.column(column).group or column == "sex":
        raise bad_standard(selection, f"'weights_for' names an unknown {column}, '{value}'. {hint}")
    selection.warn(f"'weights_for' names {column} '{value}', which no patient has, so its standard is not used. {hint}")
    return []


def _is_slip(word: str, label: str) -> bool:
    """Whether they have the same letters, but for one. Codes that differ so are other cancers."""
    own, other = Counter(word.casefold()), Counter(label.casefold())
    return not any(map(str.isdigit, word)) and max((own - other).total(), (other - own).total()) <= 1


def as_bands(standard: Standard) -> Standard:
    return nordcan_bands(standard) if isinstance(standard, str) and "nordcan" in standard else standard


def standards_of_sites(name: str, selection: Selection, over: Sequence[str] = ()) -> tuple[str, dict[str, Standard]]:
    """The column of `by` or `over` that is a site group, with the sites that do not have the first standard."""
    groups = {by: selection.study.patients.column(by).group for by in (*selection.spec.by, *over)}
    if name == "icss":
        found = {by: group.standards for by, group in groups.items() if group and group.standards is not None}
        wanted = "that has 'standards'; or name icss1, icss2 or icss3"
    else:
        sites = nordcan_sites()
        found = {by: sites for by, group in groups.items() if group and set(sites) <= set(group.levels())}  # type: ignore[misc]
        wanted = (
            "with the labels of 'icd10: standard'; or name one of nordcan1 to nordcan5, and others in 'weights_for'"
        )
    if len(found) != 1:
        places = "'by' or 'over'" if over else "'by'"
        raise bad_standard(selection, f"'weights: {name}' needs exactly one group in {places} {wanted}")
    column, standards = found.popitem()
    return column, {**standards}


def nordcan_bands(name: str) -> AgeBands:
    keys = read_config("standards", "nordcan", Path()).content[name]
    return AgeBands.model_validate({key: value for key, value in keys.items() if key != "sites"})


def nordcan_sites() -> dict[str, str]:
    """The sites that have another standard than nordcan1."""
    standards = read_config("standards", "nordcan", Path()).content
    return {site: name for name, keys in standards.items() for site in keys["sites"]}
