"""Which rows of the patient file the analyses of a run have in common, and in which years they were diagnosed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from itertools import combinations, product
from operator import or_
from typing import NamedTuple

from registry_surv.cohort.selection import Selection
from registry_surv.cohort.study import Study
from registry_surv.lexis.window import FollowUp
from registry_surv.sql import TOLERANCE, identifier, literal, one_row


class NearlyAlike(NamedTuple):
    """Two analyses, and the fewest rows or events that only one has, in a stratum of their common `by` columns."""

    analysis: str
    other: str
    rows: int | None
    events: int | None


def years_of_diagnosis(selection: Selection) -> dict[int, int]:
    """The rows of each year that enter before the last break, in the window that has most."""
    counts = Counter[int]()
    for rows in selection.rows_sql() if selection.has("diagnosis_year") else ():
        counted = f"({rows}) WHERE {selection.in_time} AND {selection.counted}"
        query = f"SELECT diagnosis_year::INT, count(*) FROM {counted} GROUP BY 1"
        counts |= dict(selection.study.db.execute(f"{query} HAVING count(diagnosis_year) > 0").fetchall())
    return dict(sorted(counts.items()))


class Overlaps:
    """A set of rows is an integer with a bit for each row of the file."""

    def __init__(self, study: Study, selections: Sequence[Selection]) -> None:
        self._selections, self._study = selections, study
        self._rows, self._differences = cache(self._rows_of), cache(self._differences_of)

    def _rows_of(self, follow_up: FollowUp, condition: str) -> int:
        rows = f"({follow_up.sql(self._study.pipeline.patients)}) WHERE {condition}"
        query = f"SELECT bitstring_agg(__row, 0, {self._study.patients.rows})::BLOB FROM {rows}"
        return int.from_bytes(one_row(self._study.db, query)[0] or b"")

    def _in_time(self, selection: Selection) -> int:
        condition = selection.in_time if selection.late_entry else "true"
        return reduce(or_, (self._rows(follow_up, condition) for follow_up in selection.follow_ups))

    def count_too_late(self, selection: Selection) -> int:
        """The number of patients who enter only after the last break, and so are in no estimate."""
        is_possible = selection.late_entry and selection.in_time != "true"
        return selection.followed - self._in_time(selection).bit_count() if is_possible else 0

    def parts(self) -> list[tuple[list[str], int]]:
        """Each combination of analyses, with the number of rows that are in those and in no other."""
        parts: dict[tuple[str, ...], int] = {(): -1}
        for selection in self._selections:
            own = self._in_time(selection)
            split = (((*names, selection.name), rows & own) for names, rows in parts.items())
            parts = {names: rows for names, rows in (*split, *((n, r & ~own) for n, r in parts.items())) if rows}
        return [(list(names), rows.bit_count()) for names, rows in parts.items() if names]

    def nearly_alike(self) -> Iterator[NearlyAlike]:
        """Figures can be subtracted only where the follow-up is cut in the same way."""
        for one, other in combinations(self._selections, 2):
            keys = tuple(key for key in one.keys if key in other.keys)
            horizon = min(filter(None, [one.horizon, other.horizon]), default=None)
            if bool(one.cases) != bool(other.cases):  # the rates and the survival of patients cannot be subtracted
                continue
            found = [
                self._differences(frozenset({a, b}), keys, horizon)
                for a, b in product(one.follow_ups, other.follow_ups)
                if a != b and a.timed == b.timed and (a.timed or one.cases) and a.conditional_on == b.conditional_on
                if a.window == b.window or a.window.design == b.window.design == "cohort"
                if self._rows(a, "true") & self._rows(b, "true")
            ]
            rows, events = (min(filter(None, (each[n] for each in found)), default=None) for n in (0, 1))
            if rows or events:
                yield NearlyAlike(one.name, other.name, rows, events)

    def _differences_of(
        self, pair: frozenset[FollowUp], keys: tuple[str, ...], horizon: float | None
    ) -> tuple[int | None, ...]:
        """A stratum counts if the two have more in common there than they differ by."""
        columns = "".join(f"{identifier(key)}, " for key in keys)
        in_time = f"__leaves < {literal(horizon - TOLERANCE)}" if horizon else "true"
        own = (each.sql(self._study.pipeline.patients) for each in pair)
        both = " UNION ALL ".join(f"SELECT {columns}__row, __event AND {in_time} AS __event FROM ({q})" for q in own)
        query = f"""
            SELECT min(__lone) FILTER (0 < __lone AND __lone < __shared),
                min(__lone_events) FILTER (0 < __lone_events AND __lone_events < __shared_events)
            FROM (
                SELECT {columns}count(*) FILTER (__n = 1) AS __lone, count(*) FILTER (__n = 2) AS __shared,
                    count(*) FILTER (__d = 1) AS __lone_events, count(*) FILTER (__d = 2) AS __shared_events
                FROM (SELECT {columns}__row, count(*) AS __n, sum(__event::INT) AS __d FROM ({both}) GROUP BY ALL)
                GROUP BY ALL)"""
        return tuple(one_row(self._study.db, query))
