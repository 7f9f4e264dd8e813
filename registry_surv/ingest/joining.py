"""Stacking several typed files as one table, with one type, one coding and one order of categories for each column."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from unicodedata import normalize

from registry_surv.codes import code_key, code_label
from registry_surv.errors import DataError, count_of
from registry_surv.ingest.file_table import FileTable
from registry_surv.ingest.redaction import may_quote
from registry_surv.ingest.source_file import MEASURES, Labels, SourceColumn, Use
from registry_surv.spec.names import simplified
from registry_surv.sql import Database, identifier, literal, one_row

_MOST_CODES = 100_000
_WHOLE = re.compile(r"(?i)\d{1,15}([.,]0{1,2})?|true|false")


@dataclass
class SharedColumn:
    """A column of the set, with each file's own column; None where a file leaves it out."""

    name: str
    header: str
    members: list[tuple[FileTable, SourceColumn | None]]

    def present(self) -> Iterator[tuple[FileTable, SourceColumn]]:
        return ((file, column) for file, column in self.members if column)

    @property
    def uses(self) -> frozenset[Use]:
        return frozenset(use for _, column in self.present() for use in column.uses)


def shared_columns(files: Sequence[FileTable]) -> list[SharedColumn]:
    """The files' columns, matched by name. Only a format that leaves empty items out may lack one."""
    keyed = [_by_key(file) for file in files]
    first: dict[tuple[str, int], tuple[FileTable, SourceColumn]] = {}
    for file, columns in zip(files, keyed, strict=True):
        first |= {key: (file, column) for key, column in columns.items() if key not in first}
    for file, columns in zip(files, keyed, strict=True):
        lacking = [held for key, held in first.items() if key not in columns and held[1].uses]
        if lacking and not file.part.omits_empty_columns:
            odd = [column.name for key, (_, column) in first.items() if not all(key in own for own in keyed)]
            raise DataError(
                f"{lacking[0][0].part.name} and {file.part.name} must have the same columns, but differ in: "
                f"{', '.join(odd[:10])}."
            )
    return [
        SharedColumn(column.name, column.header, [(file, own.get(key)) for file, own in zip(files, keyed, strict=True)])
        for key, (_, column) in first.items()
    ]


def _by_key(file: FileTable) -> dict[tuple[str, int], SourceColumn]:
    """A file's columns by simplified name and occurrence, which tells a_b from a.b."""
    alike: dict[str, list[SourceColumn]] = defaultdict(list)
    keyed = {}
    for column in file.columns:
        alike[name := simplified(column.name)].append(column)
        keyed[name, len(alike[name])] = column
    return keyed


def joined_labels(shared: SharedColumn) -> Labels:
    labels: Labels = {}
    by_key: dict[float | str, str] = {}
    for file, column in shared.present():
        own = file.part.labels.get(column.position, {})
        for code, label in own.items():
            if by_key.get(code_key(code), label).casefold() != label.casefold():
                # No rows have been counted yet, and the labels of a column of ids would be names.
                which = f"code {code}" if may_quote(code, 0) else "a code"
                raise DataError(
                    f"The files label {which} of '{shared.name}' differently: {file.part.name} departs from those "
                    "before it. Give them the same coding before reading them as one."
                )
        earlier = {label.casefold() for label in labels.values()}
        agreed = {label.casefold() for code, label in own.items() if code_key(code) in by_key}
        if moved := [code for code, label in own.items() if label.casefold() in earlier - agreed]:
            which = f"code {moved[0]}" if may_quote(moved[0], 0) else "a code"
            raise DataError(
                f"The label of {which} of '{shared.name}' in {file.part.name} has another code in the files before it. "
                "Give them the same coding before reading them as one."
            )
        labels |= {code: label for code, label in own.items() if code_key(code) not in by_key}
        by_key |= {code_key(code): label for code, label in own.items()}
    return labels


def joined_order(shared: SharedColumn) -> list[str] | None:
    """The longest of the files' orders of categories, which the others must agree with."""
    orders = [(order, file) for file, own in shared.present() if (order := file.part.orders.get(own.position))]
    if not orders:
        return None
    longest, holder = max(orders, key=lambda pair: len(pair[0]))
    for order, file in orders:
        rest = map(code_key, longest)
        if not all(code_key(level) in rest for level in order):
            raise DataError(
                f"{holder.part.name} and {file.part.name} give the categories of '{shared.name}' different orders. "
                "Save them with the same categories."
            )
    return longest


def join(
    db: Database, name: str, columns: list[SharedColumn], retype: Callable[[FileTable, set[str]], None]
) -> list[str]:
    """Make TEMP table `name` of the files' tables, and return warnings. `retype` reads columns again as text."""
    files = [file for file, _ in columns[0].members]
    filled = {file.name: _filled_columns(db, file) for file in files}
    for shared in columns:
        _check_durations(shared)
    types = {shared.name: _joined_type(shared, filled) for shared in columns}
    for index, file in enumerate(files):
        own = (shared.members[index][1] for shared in columns if types[shared.name] == "VARCHAR")
        # The code 174.10 must not become 174.1 because this file happens to hold no code with a letter.
        if respelt := {c.name for c in own if c and _was_decimal_text(file, c.name)}:
            retype(file, respelt)
    notes: list[str] = []
    values = [_values_sql(db, shared, types[shared.name], notes) for shared in columns]
    for index, file in enumerate(files):
        listed = ", ".join(f"{sql[index]} AS {identifier(c.name)}" for c, sql in zip(columns, values, strict=True))
        into = f"INSERT INTO {identifier(name)}" if index else f"CREATE OR REPLACE TEMP TABLE {identifier(name)} AS"
        db.execute(f"{into} SELECT {listed} FROM {identifier(file.name)}; DROP TABLE {identifier(file.name)}")
    return notes + [note for shared in columns if (note := _respelt_ids(db, name, shared, types[shared.name]))]


def _filled_columns(db: Database, file: FileTable) -> set[str]:
    counts = ", ".join(f"count({identifier(name)})" for name in file.types)
    found = one_row(db, f"SELECT {counts} FROM {identifier(file.name)}")
    return {name for name, count in zip(file.types, found, strict=True) if count}


def _check_durations(shared: SharedColumn) -> None:
    """Refuse a column that is a duration in only some files, unless it is a time or an age and so has a unit."""
    kinds = {column.position in file.part.durations: file.part.name for file, column in shared.present()}
    if len(kinds) > 1 and not shared.uses & {"time", "age"}:
        raise DataError(
            f"'{shared.name}' holds lengths of time in {kinds[True]}, but plain values in {kinds[False]}. "
            "Save it as a number in both."
        )


def _joined_type(shared: SharedColumn, filled: dict[str, set[str]]) -> str:
    """The type that holds the column in all files. A file in which it is empty is ignored."""
    found = {file.types[column.name] for file, column in shared.present() if column.name in filled[file.name]}
    return "DOUBLE" if found == {"BIGINT", "DOUBLE"} else found.pop() if len(found) == 1 else "VARCHAR"


def _was_decimal_text(file: FileTable, name: str) -> bool:
    is_point = (file.reading.decimal or file.evident_mark) == "."
    return is_point and (file.stored_types[name], file.types[name]) == ("VARCHAR", "DOUBLE")


def _values_sql(db: Database, shared: SharedColumn, type_: str, notes: list[str]) -> list[str]:
    """For each file, the SQL of the column in the set's type and spelling."""
    values = ["NULL" if column is None else _cast_sql(file, column.name, type_) for file, column in shared.members]
    if type_ != "VARCHAR" or shared.uses & {"id", "date", *MEASURES}:
        return [f"({value})::{type_}" for value in values]
    query = "SELECT DISTINCT {0}::VARCHAR FROM {1} WHERE {0} NOT NULL LIMIT {2}"
    spellings = [
        [text for (text,) in db.execute(query.format(f"({value})", identifier(file.name), _MOST_CODES)).fetchall()]
        for (file, _), value in zip(shared.members, values, strict=True)
    ]
    usual = _codes_of_labels(joined_labels(shared), spellings)
    for (file, _), own in zip(shared.members, spellings, strict=True):
        file.relabelled |= {shared.name} if usual.keys() & own else set()
    if usual and all(re.fullmatch(r"0|-?[1-9]\d{0,17}", usual.get(text, text)) for own in spellings for text in own):
        type_ = "BIGINT"
    elif "number" not in shared.uses and (
        numbers := _usual_numbers([[usual.get(text, text) for text in own] for own in spellings])
    ):
        usual = numbers | {label: numbers.get(code, code) for label, code in usual.items()}
        notes.append(f"The files spell codes of '{shared.name}' differently, as with 01 and 1. They were taken as one.")
    cases = [" ".join(f"WHEN {literal(t)} THEN {literal(usual[t])}" for t in own if t in usual) for own in spellings]
    return [
        f"(CASE {value} {whens} ELSE {value} END)::{type_}" if whens else f"({value})::{type_}"
        for value, whens in zip(values, cases, strict=True)
    ]


def label_sql(column: str, type_: str, table: str = "") -> str:
    """A column as text, in which a whole DOUBLE is 2 and not 2.0."""
    text = f"{table and table + '.'}{identifier(column)}::VARCHAR"
    return rf"regexp_replace({text}, '\.0$', '')" if type_ == "DOUBLE" else text


def _cast_sql(file: FileTable, name: str, type_: str) -> str:
    return label_sql(name, file.types[name]) if type_ == "VARCHAR" else f"TRY_CAST({identifier(name)} AS {type_})"


def _codes_of_labels(labels: Labels, spellings: list[list[str]]) -> dict[str, str]:
    """The code for each text that is a value label in another file."""
    codes = {code_key(label): code_label(code) for code, label in reversed(labels.items())}
    taken = set(map(code_key, labels))
    keys = {text: code_key(text) for own in spellings for text in own}
    return {text: codes[key] for text, key in keys.items() if key in codes and key not in taken}


def _usual_numbers(spellings: list[list[str]]) -> dict[str, str]:
    """One spelling for 1, 01, 1.0 and true, unless some file holds two of them and so tells them apart."""
    by_key: dict[float | str, set[str]] = defaultdict(set)
    apart = set()
    for own in spellings:
        seen = set()
        for text in filter(_WHOLE.fullmatch, {text.lower(): text for text in own}.values()):
            if (key := code_key(text)) in seen:
                apart.add(key)
            seen.add(key)
            by_key[key].add(text)
    usual: dict[str, str] = {}
    for key in by_key.keys() - apart:
        best = max(by_key[key], key=lambda text: (text.isdigit(), len(text), text))
        usual |= {text: best for text in by_key[key] if text != best}
    return usual


def _respelt_ids(db: Database, name: str, shared: SharedColumn, type_: str) -> str | None:
    if "id" not in shared.uses or type_ != "VARCHAR":
        return None
    column = identifier(shared.name)
    query = f"""SELECT 1 FROM {identifier(name)} WHERE regexp_full_match({column}, '\\d+(\\.0)?')
        GROUP BY ltrim(split_part({column}, '.', 1), '0') HAVING min({column}) <> max({column}) LIMIT 1"""
    if not db.execute(query).fetchall():
        return None
    return (
        f"Ids are compared as written, and '{shared.name}' has some that differ only as 007 does from 7. "
        "If the files spell one id in two ways, export them alike."
    )


@dataclass(frozen=True)
class Order:
    levels: list[str]
    present: list[str]
    """The levels that some row has."""


def order_of(db: Database, table: str, column: str, levels: list[str], title: str) -> Order | None:
    """The order of a column's categories, in its cells' spelling. None if numbers or dates sort that way anyway."""
    quoted = identifier(column)
    query = f"SELECT DISTINCT {quoted} FROM {identifier(table)} WHERE {quoted} NOT NULL ORDER BY 1"
    values = [value for (value,) in db.execute(query).fetchall()]
    by_text = {level: rank for rank, level in enumerate(levels)}
    by_key = {_key(level): rank for rank, level in reversed(list(enumerate(levels)))}
    ranks = {code_label(value): by_text.get(code_label(value), by_key.get(_key(value), -1)) for value in values}
    if not values or (not isinstance(values[0], str) and _is_rising(list(ranks.values()))):
        return None
    if unknown := list(ranks.values()).count(-1):
        raise DataError(
            f"{title}: column '{column}' holds ordered categories, and {count_of(unknown, 'value')} with no place in "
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
