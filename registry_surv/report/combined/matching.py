"""Which analyses, columns and labels of several folders are the same one, whatever each calls it."""

import re
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import TypeVar

from registry_surv.codes import code_key
from registry_surv.estimates.schema import FIXED, WITHHELD
from registry_surv.report.combined.folders import PublishedAnalysis, PublishedFolder
from registry_surv.report.definitions.model import ByColumn, ByValue

T = TypeVar("T")
Members = dict[str, T]
"""One thing, as each registry that has it describes it. The first one's names are used."""


def first(members: Members[T]) -> T:
    return next(iter(members.values()))


@dataclass(frozen=True)
class MatchedColumn:
    name: str
    """In the combined table."""
    splits: Members[ByColumn]
    values: dict[str, Members[ByValue]]
    """By their codes in the combined table."""
    labels: dict[str, str]

    def codes_of(self, registry: str) -> dict[str, str]:
        return {members[registry].code: code for code, members in self.values.items() if registry in members}


@dataclass(frozen=True)
class MatchedAnalysis:
    name: str
    own_names: Members[str]
    analyses: Members[PublishedAnalysis]
    columns: list[MatchedColumn] = field(default_factory=list)


def _matched(things: Members[Sequence[T]], tests: Sequence[Callable[[T], Hashable]]) -> list[Members[T]]:
    """Pair each registry's things with those before, by the first test that singles out one on each side.

    A test gives None for a thing that it says nothing of.
    """
    found: list[Members[T]] = []
    for registry, own in things.items():
        left = list(own)
        for test in tests:
            earlier: dict[Hashable, list[Members[T]]] = {}
            for members in (members for members in found if registry not in members):
                for key in {test(each) for each in members.values()}:
                    earlier.setdefault(key, []).append(members)
            keys, rest = [test(thing) for thing in left], []
            for thing, key in zip(left, keys, strict=True):
                partners = earlier.get(key, []) if key is not None and keys.count(key) == 1 else []
                if len(partners) == 1 and registry not in partners[0]:
                    partners[0][registry] = thing
                else:
                    rest.append(thing)
            left = rest
        found += [{registry: thing} for thing in left]
    return found


def _unused(name: str, taken: Collection[str], form: str) -> str:
    names = (form.format(name, number) if number > 1 else name for number in count(1))
    folded = {each.casefold() for each in taken}
    return next(each for each in names if each.casefold() not in folded)


def match_analyses(folders: Sequence[PublishedFolder], reserved: Collection[str]) -> list[MatchedAnalysis]:
    """By name, or else by kind and columns. No column of strata gets one of the `reserved` names."""

    def shape(named: tuple[str, PublishedAnalysis]) -> Hashable:
        return named[1].kind, frozenset(split.common_name for split in named[1].definition.splits)

    things = {folder.name: list(folder.package.analyses.items()) for folder in folders}
    found: dict[str, MatchedAnalysis] = {}
    for members in _matched(dict(things), [lambda named: named[0].casefold(), shape]):
        name = _unused(first(members)[0], found, "{} ({})")
        analyses = {registry: analysis for registry, (_, analysis) in members.items()}
        found[name] = MatchedAnalysis(name, {registry: own for registry, (own, _) in members.items()}, analyses)
        splits: Members[Sequence[ByColumn]] = {registry: each.definition.splits for registry, each in analyses.items()}
        tests: list[Callable[[ByColumn], Hashable]] = [
            lambda split: split.column.casefold(),
            lambda split: split.common_name,
            lambda split: split.title.casefold(),
        ]
        for column in _matched(splits, tests):
            taken = [*FIXED, *WITHHELD, *reserved, *(each.name for each in found[name].columns)]
            plain = re.sub(r"\W+", "_", first(column).column).strip("_").lower()[:60] or "column"
            found[name].columns.append(_column(_unused(plain, taken, "{}_{}"), column))
    return list(found.values())


def _column(name: str, splits: Members[ByColumn]) -> MatchedColumn:
    by_name: list[Callable[[ByValue], Hashable]] = [
        lambda value: value.label,
        lambda value: value.label.casefold(),
        lambda value: code_key(value.code),
    ]
    by_content: list[Callable[[ByValue], Hashable]] = [lambda value: value.holds or None]
    # One registry's stage 1 may be another's stage 3, but C18 is C18 everywhere.
    tests = [*by_content, *by_name] if all(each.is_universal for each in splits.values()) else [*by_name, *by_content]
    things: Members[Sequence[ByValue]] = {registry: split.values for registry, split in splits.items()}
    values: dict[str, Members[ByValue]] = {}
    labels: dict[str, str] = {}
    for members in _matched(things, [lambda value: value.is_total or None, *tests]):
        values[code := _unused(first(members).code, values, "{} ({})")] = members
        labels[code] = _unused(first(members).label, labels.values(), "{} ({})")
    return MatchedColumn(name, splits, values, labels)
