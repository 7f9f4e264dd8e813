"""The order of a column's categories, in the spelling that its cells have once they are read."""

from dataclasses import dataclass
from unicodedata import normalize

from registry_surv.codes import code_key, code_label
from registry_surv.errors import DataError, count_of
from registry_surv.sql import Database, identifier


@dataclass(frozen=True)
class Order:
    levels: list[str]
    present: list[str]
    """The levels that some row has."""


def order_of(db: Database, table: str, column: str, levels: list[str], title: str) -> Order | None:
    """None where there is nothing to keep: numbers and dates in rising order sort so anyway."""
    quoted = identifier(column)
    query = f"SELECT DISTINCT {quoted} FROM {identifier(table)} WHERE {quoted} NOT NULL ORDER BY 1"
    values = [value for (value,) in db.execute(query).fetchall()]
    by_text = {level: rank for rank, level in enumerate(levels)}
    by_key = {_key(level): rank for rank, level in reversed(list(enumerate(levels)))}
    ranks = {code_label(value): by_text.get(code_label(value), by_key.get(_key(value), -1)) for value in values}
    if not values or (not isinstance(values[0], str) and _is_rising(list(ranks.values()))):
        return None
    if strays := list(ranks.values()).count(-1):
        raise DataError(
            f"{title}: column '{column}' holds ordered categories, and {count_of(strays, 'value')} with no place in "
            "their order. Save it with the same categories in every file, or as plain text."
        )
    taken = set(ranks.values())
    every = {level: rank for level, rank in by_text.items() if rank not in taken} | ranks
    return Order(sorted(every, key=lambda level: every[level]), sorted(ranks, key=lambda level: ranks[level]))


def _key(value: object) -> float | str:
    return code_key(" ".join(normalize("NFKC", str(value)).split()))


def _is_rising(ranks: list[int]) -> bool:
    known = [rank for rank in ranks if rank >= 0]
    return known == sorted(known)
