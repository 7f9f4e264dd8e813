"""One spelling for a code that was typed in several letter cases."""

import unicodedata
from typing import Any

from registry_surv.ingest.raw_table import RawTable
from registry_surv.sql import identifier, literal, one_row

_MOST_CODES = 2000


def _essence(spelling: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", spelling).lower().split())


def unify_spellings(raw: RawTable) -> None:
    """Give 'Colon' and 'COLON' their commonest spelling, or a condition would miss one and `by` would part them.

    Ids are left alone, and so are columns with many different values, which hold identifiers or free text.
    """
    table = identifier(raw.name)
    text = [name for name, type_ in raw.columns.items() if type_ == "VARCHAR" and "id" not in raw.origins[name].uses]

    def of_each(aggregate: str, names: list[str]) -> tuple[Any, ...]:
        listed = ", ".join(f"{aggregate}({identifier(name)})" for name in names)
        return one_row(raw.db, f"SELECT {listed} FROM {table}") if names else ()

    most = min(_MOST_CODES, max(raw.rows // 2, 20))
    coded = [name for name, count in zip(text, of_each("approx_count_distinct", text), strict=True) if count <= most]
    for name, counts in zip(coded, of_each("histogram", coded), strict=True):
        usual: dict[str, str] = {}
        for spelling in sorted(counts or {}, key=lambda spelling: (-counts[spelling], spelling)):
            usual.setdefault(_essence(spelling), spelling)
        if odd := [spelling for spelling in counts or {} if usual[_essence(spelling)] != spelling]:
            column = identifier(name)
            cases = " ".join(f"WHEN {literal(text)} THEN {literal(usual[_essence(text)])}" for text in odd)
            raw.db.execute(f"UPDATE {table} SET {column} = CASE {column} {cases} ELSE {column} END")
            raw.notes.append(
                f"{raw.title}: codes in '{name}' that differ only in letter case or spacing "
                "were given their commonest spelling."
            )
