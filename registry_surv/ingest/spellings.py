"""One spelling for a code that was typed in several letter cases."""

import unicodedata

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
    most = min(_MOST_CODES, max(raw.rows // 2, 20))
    for name in text:  # one by one: a single query would take megabytes for each column
        column = identifier(name)
        if one_row(raw.db, f"SELECT approx_count_distinct({column}) FROM {table}")[0] > most:
            continue
        query = f"SELECT {column}, count(*) FROM {table} WHERE {column} NOT NULL GROUP BY 1"
        counts = dict(raw.db.execute(query).fetchall())
        usual: dict[str, str] = {}
        for spelling in sorted(counts, key=lambda spelling: (-counts[spelling], spelling)):
            usual.setdefault(_essence(spelling), spelling)
        if odd := [spelling for spelling in counts if usual[_essence(spelling)] != spelling]:
            cases = " ".join(f"WHEN {literal(text)} THEN {literal(usual[_essence(text)])}" for text in odd)
            raw.db.execute(f"UPDATE {table} SET {column} = CASE {column} {cases} ELSE {column} END")
            raw.notes.append(
                f"{raw.title}: codes in '{name}' that differ only in letter case or spacing "
                "were given their commonest spelling."
            )
