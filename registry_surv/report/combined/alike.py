"""One analysis's rows from every registry, under common labels: which figures are alike, and how the others differ."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from registry_surv.estimates.schema import COUNTS, FIXED, VALUES, WITHHELD
from registry_surv.report.combined.folders import PublishedFolder
from registry_surv.report.combined.matching import MatchedAnalysis, MatchedColumn, first
from registry_surv.report.combined.totals import lacking_parts
from registry_surv.report.definitions.facts import with_common_names
from registry_surv.report.definitions.model import Fact, Scope, Topic

REGISTRY, FIGURE, COMPARED = "__registry", "__figure", "compared"
"""A row's registry; a number that the rows of one figure share; and whether it is alike with another of them."""
NOT_ALIKE, MERGED = "not_alike", "merged_bands"
SERIES = ("table_name", "measure", "of_measure", "method")
PLACE = ("event", "period", "term", "level", "reference", "detail", "probability", "time_start", "time")
_ROW, _SIGNATURE, _UNIQUE = "__row", "__signature", "__unique"
_LISTED: dict[str, Topic] = {"method": "method", "period": "period", "event": "event"}


@dataclass(frozen=True)
class Difference:
    """`values` has what each registry says, and lacks those that say nothing. `strata` are the values affected.

    Of a setting, `outcome` is `blocks` or `accepted`. `lacks` is of figures that only some registries have.
    """

    topic: Topic
    name: str
    values: Mapping[str, Any]
    registries: Sequence[str]
    outcome: str
    strata: Mapping[str, Sequence[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class ComparedAnalysis:
    matched: MatchedAnalysis
    rows: pl.DataFrame
    differences: Sequence[Difference]

    @property
    def strata(self) -> list[str]:
        return [column.name for column in self.matched.columns]


def compare(
    matched: MatchedAnalysis, folders: Mapping[str, PublishedFolder], accepted: Collection[str]
) -> ComparedAnalysis:
    """Of each figure, the largest set of rows with the same facts is compared; of two as large, that of the first."""
    facts = {registry: list(_facts(matched, registry)) for registry in matched.analyses}
    names = list(dict.fromkeys((fact.topic, fact.name) for own in facts.values() for fact in own))
    numbered: dict[Any, tuple[int, Fact]] = {}
    parts = []
    for registry, own in facts.items():
        folder = folders[registry]
        rows = folder.frame.filter(analysis=matched.own_names[registry]).with_columns(pl.lit(registry).alias(REGISTRY))
        values = (_value(own, name, folder, numbered).alias(f"__fact_{place}") for place, name in enumerate(names))
        parts.append(_relabelled(_noted(rows.with_columns(values), matched, folder), matched, folder))
    strata = [column.name for column in matched.columns]
    rows = pl.concat(parts, how="diagonal").with_row_index(_ROW)
    times = (pl.col(name).round(6) for name in PLACE[-3:])
    key = [*SERIES, "standard", *strata, *PLACE]
    rows = rows.with_columns(times).with_columns(pl.min(_ROW).over(key).alias(FIGURE))
    for column in matched.columns:
        names.append((first(column.splits).topic, f"{column.name}:total"))
        lacking = _lacking(rows, column, strata, folders, numbered)
        rows = rows.with_columns(lacking.alias(f"__fact_{len(names) - 1}"))
    binding = [f"__fact_{place}" for place, (topic, _) in enumerate(names) if topic not in accepted]
    # Two rows of one registry that cannot be told apart are not compared, rather than paired by guess.
    twin = pl.when(pl.len().over(FIGURE, REGISTRY) > 1).then(_ROW).otherwise(-1)
    rows = rows.with_columns(twin.alias(_UNIQUE))
    rows = rows.with_columns(pl.min(_ROW).over(FIGURE, _UNIQUE, *binding).alias(_SIGNATURE))
    rows = rows.with_columns(__size=pl.len().over(_SIGNATURE))
    largest = pl.col(_SIGNATURE).filter(pl.col("__size") == pl.max("__size")).min().over(FIGURE)
    rows = rows.with_columns(((pl.col(_SIGNATURE) == largest) & (pl.col("__size") > 1)).alias(COMPARED))
    differences = [*_in_facts(rows, names, dict(numbered.values()), strata, accepted), *_in_rows(rows, matched)]
    is_unlike = ~pl.col(COMPARED) & (pl.col(REGISTRY).n_unique().over(FIGURE) > 1) & pl.col("withheld").is_null()
    rows = rows.with_columns(
        pl.when(~is_unlike).then(pl.col(*VALUES, *COUNTS, "notes")).name.keep(),
        withheld=pl.when(is_unlike).then(pl.lit(NOT_ALIKE)).otherwise("withheld"),
    )
    return ComparedAnalysis(matched, rows.select(REGISTRY, FIGURE, COMPARED, *strata, *FIXED, *WITHHELD), differences)


def _facts(matched: MatchedAnalysis, registry: str) -> Iterator[Fact]:
    """The analysis's own, and one for what each label holds: also where it is the reference of a contrast."""
    yield from matched.analyses[registry].definition.facts
    for column in (column for column in matched.columns if registry in column.splits):
        split = column.splits[registry]
        if split.derivation != "":
            rows = {split.column: [value.code for value in split.values if not value.is_total]}
            yield Fact(topic=split.topic, name=f"{column.name}:derived", value=split.derivation, rows=rows)
        for value in (value for value in split.values if value.holds != ""):
            own: dict[str, Any] = {"topic": split.topic, "value": value.holds}
            yield Fact(**own, name=f"{column.name}:", rows={split.column: [value.code]})
            yield Fact(**own, name=f"{column.name}:reference", rows={"term": [split.column], "reference": [value.code]})


def _lacking(
    rows: pl.DataFrame,
    column: MatchedColumn,
    strata: Sequence[str],
    folders: Mapping[str, PublishedFolder],
    numbered: dict[Any, tuple[int, Fact]],
) -> pl.Expr:
    """For each row, the number of the fact that says which values its total lacks; or -1."""
    is_period = first(column.splits).topic == "period"
    others = [*(name for name in strata if name != column.name), *["period"] * (not is_period)]
    stratum = pl.min(_ROW).over(REGISTRY, column.name, *others)
    counts = rows.select(
        stratum=stratum,
        registry=REGISTRY,
        code=column.name,
        others=pl.min(_ROW).over("analysis", *others),
        patients=pl.when(pl.col("patients").is_finite()).then("patients").max().over(REGISTRY, column.name, *others),
    ).unique("stratum", maintain_order=True)
    numbers = {}
    for place, labels in lacking_parts(counts, column, folders):
        fact = Fact(topic=first(column.splits).topic, name=column.name, value=list(labels))
        numbers[place], _ = numbered.setdefault((json.dumps(labels), None), (len(numbered), fact))
    return stratum.replace_strict(numbers, default=-1, return_dtype=pl.Int32) if numbers else pl.lit(-1, pl.Int32)


def _within(scope: Scope, folder: PublishedFolder) -> pl.Expr:
    tests = (
        pl.col(folder.strata.get(name, name)).is_in(pl.Series(own, dtype=pl.String).implode())
        for name, own in scope.items()
    )
    return pl.all_horizontal(True, *tests)


def _value(
    facts: Sequence[Fact], name: tuple[str, str], folder: PublishedFolder, numbered: dict[Any, tuple[int, Fact]]
) -> pl.Expr:
    """For each row, the number of the last value of a fact that bears on it; or -1."""
    choices = []
    for fact in (fact for fact in reversed(facts) if (fact.topic, fact.name) == name):
        owner = folder.name if fact.is_own or fact.value is None else None
        number, _ = numbered.setdefault((json.dumps(fact.value, sort_keys=True), owner), (len(numbered), fact))
        is_later = (
            pl.lit(True) if fact.after is None else (pl.col("time") > fact.after + 1e-6).fill_null(not fact.after)
        )
        choices.append(pl.when(_within(fact.rows, folder) & is_later).then(number))
    return pl.coalesce(*choices, -1).cast(pl.Int32)


def _noted(rows: pl.DataFrame, matched: MatchedAnalysis, folder: PublishedFolder) -> pl.DataFrame:
    merged = (_within(scope, folder) for scope in matched.analyses[folder.name].definition.merged_bands)
    applies = pl.any_horizontal(False, *merged) & pl.col("standard").is_not_null() & pl.col("estimate").is_not_null()
    noted = pl.concat_str("notes", pl.lit(MERGED), separator=" ", ignore_nulls=True)
    return rows.with_columns(notes=pl.when(applies).then(noted).otherwise("notes"))


def _relabelled(rows: pl.DataFrame, matched: MatchedAnalysis, folder: PublishedFolder) -> pl.DataFrame:
    common = dict(matched.analyses[folder.name].definition.common_names)
    for column in (column for column in matched.columns if folder.name in column.splits):
        split, codes = column.splits[folder.name], column.codes_of(folder.name)
        own, is_term = pl.col(folder.strata[split.column]), pl.col("term") == split.column
        common[split.column.lower()] = column.name
        is_period = (pl.col("period") == own) & (split.topic == "period")
        rows = rows.with_columns(
            own.replace(codes).alias(column.name),
            pl.when(is_period).then(own.replace(codes)).otherwise("period").alias("period"),
            *(pl.when(is_term).then(pl.col(n).replace(codes)).otherwise(n).alias(n) for n in ("level", "reference")),
        )
    terms = {term: with_common_names(term, common) for term in rows["term"].drop_nulls().unique()}
    rows = rows.with_columns(pl.col("term").replace(terms), analysis=pl.lit(matched.name))
    return rows.drop(folder.strata.values())


def _affected(figures: pl.DataFrame, every: pl.DataFrame, columns: Sequence[str]) -> dict[str, list[str]]:
    """The values of the first column of which these figures have only some."""
    for name in columns:
        if (own := figures[name].drop_nulls().unique(maintain_order=True)).len() < every[name].drop_nulls().n_unique():
            return {name: own.to_list()} if own.len() else {}
    return {}


def _in_facts(
    rows: pl.DataFrame,
    names: Sequence[tuple[Topic, str]],
    facts: Mapping[int, Fact],
    strata: Sequence[str],
    accepted: Collection[str],
) -> Iterator[Difference]:
    for place, (topic, name) in enumerate(names):
        value = pl.col(f"__fact_{place}")
        differing = rows.filter(value.n_unique().over(FIGURE) > 1)
        pattern = pl.concat_str(REGISTRY, value, separator="\n").str.join("\n").over(FIGURE)
        for figures in differing.with_columns(__pattern=pattern).partition_by("__pattern"):
            said = dict(figures.select(REGISTRY, value).unique(maintain_order=True).rows())
            yield Difference(
                topic,
                name,
                {registry: facts[number].value for registry, number in said.items() if number >= 0},
                list(said),
                "accepted" if topic in accepted else "blocks",
                _affected(figures, rows, [*(c for c in strata if name.startswith(f"{c}:")), *strata, "period"]),
            )


def _in_rows(rows: pl.DataFrame, matched: MatchedAnalysis) -> Iterator[Difference]:
    """Why a figure has no counterpart at all: it is of other columns, labels, methods, periods or standards."""
    registries = list(matched.analyses)
    if any(len(column.splits) < len(registries) for column in matched.columns):
        by = {name: [split.title for split in own.definition.splits] for name, own in matched.analyses.items()}
        yield Difference("groups", "by", by, registries, "lacks")
    for column in matched.columns:
        some = {column.labels[code]: own for code, own in column.values.items() if len(own) < len(column.splits)}
        if some:
            only = {name: [label for label, own in some.items() if name in own] for name in column.splits}
            yield Difference(first(column.splits).topic, f"{column.name}:only", only, list(only), "lacks")
    periods = [column.name for column in matched.columns if first(column.splits).topic == "period"]
    for name, topic in _LISTED.items():
        has = dict(
            rows.group_by(REGISTRY, maintain_order=True)
            .agg(pl.col(name).drop_nulls().unique(maintain_order=True))
            .rows()
        )
        if len({frozenset(own) for own in has.values()}) > 1 and not (name == "period" and periods):
            yield Difference(topic, name, has, list(has), "lacks")
    strata = [column.name for column in matched.columns]
    standards = rows.group_by(*strata, REGISTRY, maintain_order=True).agg(
        pl.col("standard").drop_nulls().unique().sort()
    )
    said = standards.group_by(strata or pl.lit(0), maintain_order=True).agg(REGISTRY, "standard")
    patterns: dict[str, list[int]] = {}
    for place, (names, own) in enumerate(said.select(REGISTRY, "standard").rows()):
        if len(set(map(tuple, own))) > 1:
            patterns.setdefault(json.dumps(dict(zip(names, own, strict=True))), []).append(place)
    for pattern, places in patterns.items():
        values = {
            name: [_with_weights(matched, name, code) for code in own] for name, own in json.loads(pattern).items()
        }
        yield Difference("standard", "standard", values, list(values), "lacks", _affected(said[places], rows, strata))


def _with_weights(matched: MatchedAnalysis, registry: str, standard: str) -> Any:
    """A user's own standard is named by a checksum, which would not say how it differs."""
    facts = (fact for fact in matched.analyses[registry].definition.facts if fact.name == "weights")
    return next((fact.value for fact in facts if fact.value and fact.rows.get("standard") == [standard]), standard)
