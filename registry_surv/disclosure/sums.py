"""Which strata add up to a figure that the report has: a total, a wider label, or a stratum of another analysis."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations, permutations
from typing import NamedTuple

from registry_surv.estimates.analysis import AnalysisEstimates, Stratum
from registry_surv.spec.groups import Group

Description = frozenset[tuple[str, str | None]]
"""The columns and labels that pick a stratum's patients, whatever its analysis."""
Margin = frozenset[str]
"""The keys by which another analysis gives the same patients' figures. It sums over the others."""


class Sum(NamedTuple):
    """Strata or rows, by their numbers."""

    parts: Sequence[int]
    total: int | None
    """None for one that is published elsewhere."""
    is_loose: bool = False
    """Whether the total may hold patients who are in no part, as an overlapping label may."""
    has_unknown: bool = False
    """Whether it has a further part that is empty, which a reader cannot know since its stratum is withheld."""
    is_weighted_too: bool = False
    """Whether a standardised figure is a second sum of the same parts. Two sums give two unknowns, so three must go."""


class _SummedColumn(NamedTuple):
    """The labels of a `by` column that hold the patients of other labels."""

    total: str | None
    wide: Mapping[str, frozenset[float | str]]
    plain: Mapping[str, frozenset[float | str]]

    def is_plain(self, label: str | None) -> bool:
        return label is None or (label != self.total and label not in self.wide)

    def parts(self, labels: Collection[str | None]) -> Iterator[tuple[str, list[str | None]]]:
        """Each way in which one of the labels is made up of others."""
        plain = [label for label in labels if self.is_plain(label)]
        wide = {label: codes for label, codes in self.wide.items() if label in labels}

        def inside(codes: frozenset[float | str]) -> list[str | None]:
            return [label for label in plain if label in self.plain and self.plain[str(label)] <= codes]

        for label, codes in wide.items():
            yield label, inside(codes)
        for outer, inner in permutations(wide, 2):
            if wide[inner] <= wide[outer]:
                yield outer, [inner, *inside(wide[outer] - wide[inner])]
        if self.total is not None and self.total in labels:
            yield self.total, plain
            for label, codes in wide.items():
                within = inside(codes)
                yield self.total, [label, *(other for other in plain if other not in within)]


class StrataSums:
    """The sums among one analysis's strata."""

    def __init__(self, analysis: AnalysisEstimates) -> None:
        self.keys, self.strata, self._columns = analysis.keys, list(analysis.sizes), []
        for key in self.keys:
            group = Group.model_validate(analysis.groups[key]) if key in analysis.groups else None
            members, wide = (group.members(), group.overlapping()) if group else ({}, [])
            plain = {label: codes for label, codes in members.items() if label not in wide}
            total = analysis.totals.get(key)
            self._columns.append(_SummedColumn(total, {label: members[label] for label in wide}, plain))
        self._unpublished = [set(analysis.unpublished(key)) for key in self.keys]

    def described(self, stratum: Stratum, kept: Collection[str] | None = None) -> Description:
        """A total picks nobody out. `kept` are the columns to go by, if not all."""
        return frozenset(
            (key, label)
            for key, label, column in zip(self.keys, stratum, self._columns, strict=True)
            if (label is None or label != column.total) and (kept is None or key in kept)
        )

    def margins(self) -> Iterator[Margin]:
        """The columns by which this analysis gives figures, with each choice of its totals."""
        totalled = [key for key, column in zip(self.keys, self._columns, strict=True) if column.total is not None]
        for size in range(len(totalled) + 1):
            yield from (frozenset(self.keys) - set(summed) for summed in combinations(totalled, size))

    def own(self) -> Iterator[Sum]:
        """Along one column at a time, with the others held."""
        for place, column in enumerate(self._columns):
            if column.total is None and not column.wide:
                continue
            lines: dict[Stratum, dict[str | None, int]] = defaultdict(dict)
            for number, stratum in enumerate(self.strata):
                if stratum[place] not in self._unpublished[place]:
                    lines[stratum[:place] + stratum[place + 1 :]][stratum[place]] = number
            for line in lines.values():
                for whole, parts in column.parts(line):
                    if parts:
                        yield Sum([line[part] for part in parts], line[whole], whole != column.total)

    def over(self, margin: Margin) -> dict[Description, list[int]]:
        """The plain strata that add up to each stratum of a margin, by its description."""
        summed = [place for place, key in enumerate(self.keys) if key not in margin]
        found: dict[Description, list[int]] = defaultdict(list)
        for number, stratum in enumerate(self.strata if summed else []):
            if all(self._columns[place].is_plain(stratum[place]) for place in summed):
                found[self.described(stratum, margin)].append(number)
        return found
