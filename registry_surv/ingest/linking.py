"""Joining a further table's columns to the patients' rows by a key. The rows stay as many, and in their order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from registry_surv.errors import DataError, count_of
from registry_surv.ingest.joining import label_sql
from registry_surv.ingest.raw_table import RawTable
from registry_surv.spec.names import simplified
from registry_surv.sql import identifier, one_row

_Key = list[tuple[str, str]]
"""For each part of a key, its SQL over the patients, as `p`, and over the linked table, as `l`."""
_NUMBERS = {"BIGINT", "DOUBLE"}


@dataclass(frozen=True)
class Linked:
    name: str
    files: list[Path]
    key: list[str]
    """The patients' columns that it is joined by."""
    columns: list[str]
    """Those that it added."""
    unmatched: int
    """The patients' rows that have no row in it."""
    unused: int
    """Its rows that belong to no patient."""
    clashes: dict[str, int]
    """The columns that both have, with the rows in which they differ. The patients keep their own."""


def link(raw: RawTable, other: RawTable, by: Mapping[str, str], columns: Sequence[str]) -> Linked:
    """Add `columns` of `other` to `raw`, and drop its table. `by` pairs the columns of the key."""
    pairs = {raw.find(own): other.find(theirs) for own, theirs in by.items()}
    _forget_headers(raw, other)
    _forget_headers(other, raw)
    key = [_compared(raw, own, other, theirs) for own, theirs in pairs.items()]
    _check_keys(raw, other, key, list(pairs.values()))
    key = _in_one_spelling(raw, other, key, pairs)
    db, table, row = raw.db, identifier(raw.name), f"__row in link {len(raw.links) + 1}"
    joined = f"{table} p LEFT JOIN {identifier(other.name)} l ON {_equal(key)}"
    shared = {name: found[0] for name in columns if (found := raw.matches(name))}
    clashes = {}
    for theirs, own in shared.items():
        if pairs.get(own) != theirs:
            ours, its = _compared(raw, own, other, theirs)
            differ = f"{its} NOT NULL AND {its} IS DISTINCT FROM {ours}"
            clashes[own] = one_row(db, f"SELECT count(*) FROM {joined} WHERE {differ}")[0]
    new = [name for name in columns if name not in shared]
    added = "".join(f"l.{identifier(name)}, " for name in new)
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE {table} AS
        SELECT p.*, {added}l.rowid AS {identifier(row)} FROM {joined} ORDER BY p.rowid;
        DROP TABLE {identifier(other.name)}""")
    used_sql = f"bit_count(bitstring_agg({identifier(row)}, 0, {other.rows}))"
    matched, used = one_row(db, f"SELECT count({identifier(row)}), {used_sql} FROM {table}")
    if not matched:
        raise DataError(
            f"None of the {count_of(other.rows, 'row')} of {other.title} matches a row of {raw.title} by "
            f"{', '.join(pairs)}. Check `by`. If the files write the key differently, "
            "rewrite the patients' with `derive`."
        )
    raw.links[row] = other
    raw.notes += other.notes
    for name in new:
        raw.columns[name], raw.origins[name], raw.linked[name] = other.columns[name], other.origins[name], row
        raw.names.append(name)
    raw.labels |= {name: other.labels[name] for name in new if name in other.labels}
    raw.orders |= {name: other.orders[name] for name in new if name in other.orders}
    differing = {name: count for name, count in clashes.items() if count}
    return Linked(other.parts[0].name, other.files, list(pairs), new, raw.rows - matched, other.rows - used, differing)


def _forget_headers(own: RawTable, other: RawTable) -> None:
    """A column with an alias also answers to its header, but not where the other table has a column of that name."""
    taken = set(map(simplified, other.columns))
    for name, column in own.origins.items():
        if simplified(column.header) in taken - {simplified(name)}:
            own.origins[name] = replace(column, header=name)


def _compared(raw: RawTable, own: str, other: RawTable, theirs: str) -> tuple[str, str]:
    """A column of each, in one type."""
    types = raw.columns[own], other.columns[theirs]
    if types[0] == types[1] or set(types) <= _NUMBERS:
        return f"p.{identifier(own)}", f"l.{identifier(theirs)}"
    return label_sql(own, types[0], "p"), label_sql(theirs, types[1], "l")


def _equal(key: _Key) -> str:
    return " AND ".join(f"{own} = {theirs}" for own, theirs in key)


def _check_keys(raw: RawTable, other: RawTable, key: _Key, names: list[str]) -> None:
    table, listed = f"{identifier(other.name)} l", ", ".join(theirs for _, theirs in key)
    known = " AND ".join(f"{theirs} NOT NULL" for _, theirs in key)
    repeated = f"SELECT count(*) AS n, min(rowid, 2) AS rows FROM {table} WHERE {known} GROUP BY {listed} HAVING n > 1"
    query = f"SELECT count(*) FILTER ({known}), count(DISTINCT ({listed})) FILTER ({known}) FROM {table}"
    keyed, different = one_row(raw.db, query)
    if keyed > different:
        keys, rows, first = one_row(raw.db, f"SELECT count(*), sum(n), min(rows) FROM ({repeated})")
        raise DataError(
            f"{other.title} repeats {count_of(keys, 'value')} of its key {', '.join(names)}, in {rows:,} rows, first "
            f"on {' and '.join(other.places(first))}. A linked file needs one row for each. Remove the others, or add "
            "a column to `by`. If this is the file of tumours, give it as patients.path and link the other."
        )
    if keyed < other.rows:
        raw.notes.append(
            f"{other.title} has {count_of(other.rows - keyed, 'row')} without {' or '.join(names)}, "
            "which cannot be linked."
        )


def _folded(key: str) -> str:
    """A short number keeps its punctuation: 1.5 is not 15, and nearly every such number is somebody's."""
    whole = rf"regexp_replace(lower({key}), '^(\d+)[.,]0{{1,2}}$', '\1')"
    bare = rf"regexp_replace({whole}, '[^\pL\pN]', '', 'g')"
    return rf"ltrim(CASE WHEN regexp_full_match({bare}, '\d{{0,7}}') THEN {whole} ELSE {bare} END, '0')"


def _in_one_spelling(raw: RawTable, other: RawTable, key: _Key, pairs: Mapping[str, str]) -> _Key:
    """The key without leading zeros, letter case and punctuation, if that finds more rows and confuses none.

    A spreadsheet drops the zeros of one file, and a death that finds no patient would pass for survival.
    """
    is_text = ["VARCHAR" in (raw.columns[own], other.columns[theirs]) for own, theirs in pairs.items()]
    if not any(is_text):
        return key
    loose = [
        (_folded(own), _folded(theirs)) if text else (own, theirs)
        for (own, theirs), text in zip(key, is_text, strict=True)
    ]
    patients, linked = f"{identifier(raw.name)} p", f"{identifier(other.name)} l"
    unmatched = f"(SELECT p.* FROM {patients} ANTI JOIN {linked} ON {_equal(key)}) p"
    (found,) = one_row(raw.db, f"SELECT count(*) FROM {unmatched} SEMI JOIN {linked} ON {_equal(loose)}")
    if not found:
        return key
    exact, folded = (", ".join(theirs for _, theirs in each) for each in (key, loose))
    own_exact, own_folded = (", ".join(own for own, _ in each) for each in (key, loose))
    keeps_apart = "SELECT count(DISTINCT ({})) = count(DISTINCT ({})) FROM {}"
    queries = keeps_apart.format(exact, folded, linked), keeps_apart.format(own_exact, own_folded, patients)
    finding = (
        f"In {count_of(found, 'row')}, the key ({', '.join(pairs)}) differs from one of {other.title} only in leading "
        "zeros, letter case or punctuation."
    )
    if all(one_row(raw.db, query)[0] for query in queries):
        raw.notes.append(f"{finding} They were linked.")
        return loose
    raw.notes.append(f"{finding} They were not linked, since one of the files has both spellings of a key.")
    return key
