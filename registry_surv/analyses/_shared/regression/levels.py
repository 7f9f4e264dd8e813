"""The counts behind a model's figures, from its table `levels`. The keys `within` tell a stratum's models apart."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import polars as pl

from registry_surv.codes import matching
from registry_surv.estimates.counts import (
    CountsBehind,
    RowCounts,
    Rows,
    RowValues,
    counts_from,
    from_table,
    largest,
    min_counts,
    second_largest,
    smaller,
    whole_follow_up,
)
from registry_surv.estimates.tables import Subgroups

_TABLE = "levels"
OWN_LEVEL = whole_follow_up("patients", "events")
AS_LEVELS = Subgroups("level", "term", "patients", "is_reference")


def named_level(*within: str) -> Subgroups:
    """For another table whose rows have a term and a level."""
    return Subgroups("level", "term", from_table(_TABLE, "patients", *within, "term", "level"))


def own_level(*within: str) -> CountsBehind:
    return counts_from(_TABLE, OWN_LEVEL, lambda rows, levels: rows.row_numbers_in(levels, [*within, "term", "level"]))


def _reference_rows(rows: Rows, levels: Rows, within: Sequence[str]) -> pl.Series:
    wanted = replace(rows, frame=rows.frame.with_columns(is_reference=True))
    return wanted.row_numbers_in(levels, [*within, "term", "is_reference"])


def reference_level(*within: str) -> RowValues:
    """The level that a ratio compares its own with."""

    def level(rows: Rows) -> pl.Series:
        levels = rows.of_table(_TABLE)
        return rows.unknown() if levels is None else levels.frame["level"].gather(_reference_rows(rows, levels, within))

    return level


def both_levels(*within: str) -> CountsBehind:
    """A ratio rests on its own level and on the reference, and under an interaction on each cell that it compares."""
    reference = counts_from(_TABLE, OWN_LEVEL, lambda rows, levels: _reference_rows(rows, levels, within))
    events = from_table(_TABLE, _events_in_reference_cells(*within), *within, "term", "level")
    # An intercept has no level, and rests on the whole model.
    return min_counts([own_level(*within), reference, whole_follow_up(Rows.unknown, events), whole_model(*within)])


def whole_model(*within: str) -> RowCounts:
    def size(name: str, rows: Rows) -> pl.Series:
        fit = rows.read("fit")  # it has no row for each parameter of a distribution
        return rows.values(from_table("fit", name, *(key for key in within if fit is not None and key in fit)))

    return whole_follow_up(partial(size, "patients"), partial(size, "events"))


def _events_in_reference_cells(*within: str) -> RowValues:
    """With a, b and a:b, ratios compare cells at the reference levels, which have no row. The fewest events in one."""

    def fewest(levels: Rows) -> pl.Series:
        found: dict[int, float] = {}
        if levels.frame["term"].str.contains(":").any():
            numbered = levels.frame.with_row_index("__row").with_columns(__model=levels.row_numbers_in(levels, within))
            for model in numbered.partition_by("__model"):
                for row, events in _reference_cells(model):
                    found[row] = min(events, found.get(row, events))
        return pl.Series([found.get(row) for row in range(levels.frame.height)], dtype=pl.Float64)

    return fewest


def _reference_cells(model: pl.DataFrame) -> Iterator[tuple[int, float]]:
    """The number of a row, with the events in each such cell that its ratio compares."""
    places = {(term, level): row for term, level, row in model.select("term", "level", "__row").rows()}
    events = {(term, level): count for term, level, count in model.select("term", "level", "events").rows()}
    references = dict(model.filter("is_reference").select("term", "level").rows())
    for both in model["term"].unique():
        a, _, b = both.partition(":")
        if a not in references or b not in references:
            continue
        of_a, of_b = ([level for term, level in events if term == own and level != references[own]] for own in (a, b))
        inner = {(i, j): events.get((both, f"{i}:{j}"), 0) for i, j in product(of_a, of_b)}
        edge_a = {i: events[a, i] - sum(inner[i, j] for j in of_b) for i in of_a}
        edge_b = {j: events[b, j] - sum(inner[i, j] for i in of_a) for j in of_b}
        corner = events[a, references[a]] - sum(edge_b.values())
        yield from ((places[a, i], min(edge_a[i], corner)) for i in of_a)
        yield from ((places[b, j], min(edge_b[j], corner)) for j in of_b)
        for i, j in inner:
            if (both, f"{i}:{j}") in places:
                yield places[both, f"{i}:{j}"], min(edge_a[i], edge_b[j], corner)


def _second_level(column: str, within: Sequence[str]) -> RowValues:
    """The second largest level of a row's term. For a row of several terms, the largest that any term has."""

    def of_terms(levels: Rows) -> pl.Series:
        return levels.values(second_largest(column, *within, "term"))

    def of_any_term(levels: Rows) -> pl.Series:
        return replace(levels, frame=levels.frame.with_columns(__second=of_terms(levels))).values(
            largest("__second", *within)
        )

    def values(rows: Rows) -> pl.Series:
        own = [from_table(_TABLE, of_terms, *within, "term")] if rows.frame.schema.get("term") == pl.String else []
        return rows.values(smaller(from_table(_TABLE, of_any_term, *within), *own))

    return values


def two_levels(*within: str) -> CountsBehind:
    return whole_follow_up(_second_level("patients", within), _second_level("events", within))


def level_in(column: RowValues, value: RowValues, *within: str) -> CountsBehind:
    """The level that each row names. It is null, and so no limit in `min_counts`, where the model has no such level."""

    def places(rows: Rows, levels: Rows) -> pl.Series:
        wanted = rows.frame.with_columns(term=rows.values(column), level=rows.values(value))
        own, theirs = (
            replace(
                rows,
                frame=frame.cast({"term": pl.String, "level": pl.String}).with_columns(
                    pl.col("term").str.to_lowercase()
                ),
            )
            for frame in (wanted, levels.frame)
        )
        return own.row_numbers_in(theirs, [*within, "term", "level"])

    return counts_from(_TABLE, OWN_LEVEL, places)


def levels_of_profile(
    rows: Rows, further: Mapping[str, Mapping[str, Any]] | None = None, within: Sequence[str] = ()
) -> pl.DataFrame:
    """The least of the levels that a named profile sets: two profiles side by side would give a withheld ratio."""
    profiles = {**(rows.settings.get("profiles") or {}), **(further or {})}
    bases: list[CountsBehind] = [whole_follow_up(Rows.unknown, Rows.unknown)]
    if (levels := rows.read(_TABLE)) is not None:
        for column in dict.fromkeys(name.lower() for values in profiles.values() for name in values):
            known = levels.filter(pl.col("term").str.to_lowercase() == column)["level"].drop_nulls().unique().to_list()
            spelt = {
                profile: same
                for profile, values in profiles.items()
                for name, value in values.items()
                if name.lower() == column
                for same in matching(value, known)
            }
            if spelt:
                bases.append(level_in(pl.lit(column), pl.col("profile").replace_strict(spelt, default=None), *within))
    return min_counts(bases)(rows)


AS_PROFILES = Subgroups("profile", pl.lit(None, pl.String), lambda rows: levels_of_profile(rows)["patients"])
