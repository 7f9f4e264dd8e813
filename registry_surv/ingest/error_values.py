"""A spreadsheet's error values, such as #REF!. They are read as missing, and never in silence."""

from collections.abc import Iterable, Mapping

from registry_surv.ingest.source_file import LINES_SHOWN
from registry_surv.sql import Database, literal

ErrorRows = tuple[int, list[int]]
"""How many rows of a column have one, and the first of them."""

# #N/A in Excel's languages. Most lack the closing mark by which the other errors are known in any language.
_NOT_FOUND = "#(N/[ABDV]|N/D!|NV|I/T|PUUTTUU!?|SAKNAS!|HIÁNYZIK|NENÍ_K_DISPOZICI|NEDOSTUPNÝ|YOK|Н/Д|Δ/Υ)"  # noqa: RUF001
_ERROR = rf"#[¡¿]?\p{{Lu}}[\p{{Lu}}/_0]+[!?]|{_NOT_FOUND}"


def is_error_sql(cell: str, missing: Iterable[str]) -> str:
    """Whether a cell of text is an error value that the pipeline does not list as `missing`."""
    unlisted = "".join(f" AND lower(trim({cell})) <> lower({literal(mark)})" for mark in missing if "#" in mark)
    return f"(contains({cell}, '#') AND regexp_full_match(trim({cell}), {literal(_ERROR)}){unlisted})"


def is_not_found_sql(cell: str) -> str:
    """Whether an error value says only that a look-up found nothing."""
    return f"regexp_full_match(trim({cell}), {literal(_NOT_FOUND)})"


def find_errors(db: Database, relation: str, columns: Mapping[str, str], missing: list[str]) -> dict[str, ErrorRows]:
    """Those of `columns`, which are the relation's text with their names, that have error values."""
    listed = ", ".join(columns)
    has_mark = f"contains(concat({listed}), '#')"
    # Numbering the rows takes one thread, so it waits for a sign that it is needed.
    if not columns or not db.execute(f"SELECT 1 FROM {relation} WHERE {has_mark} LIMIT 1").fetchall():
        return {}
    found = db.execute(
        f"""SELECT position, count(*), min(number, {LINES_SHOWN}) FROM (
                SELECT number, unnest(range({len(columns)})) AS position, unnest([{listed}]) AS cell
                FROM (SELECT row_number() OVER () - 1 AS number, {listed} FROM {relation}) WHERE {has_mark})
            WHERE {is_error_sql("cell", missing)} GROUP BY position"""
    ).fetchall()
    names = list(columns.values())
    return {names[position]: (count, first) for position, count, first in found}
