"""The file's own columns as analyses see them: numbers where numbers are needed, and categories in their order."""

from dataclasses import dataclass, field

from registry_surv.errors import DataError, count_of
from registry_surv.ingest.cells import number_sql
from registry_surv.ingest.table import RawTable
from registry_surv.spec.groups import MOST_LEVELS
from registry_surv.spec.patients import Patients
from registry_surv.sql import enum_type, identifier, one_row
from registry_surv.validate.condition_meaning import Meaning
from registry_surv.validate.used_columns import UsedColumns

_ROLES_AS_WRITTEN = ("id", "patient_id", "status")


@dataclass
class FileColumns:
    sql: dict[str, str] = field(default_factory=dict)
    """Over the raw table, by the name in `patients`."""
    meanings: dict[str, Meaning] = field(default_factory=dict)
    """By the name in `patients`."""
    levels: dict[str, list[str]] = field(default_factory=dict)
    """The values that occur, in order, where that is not the order of their spelling."""


def file_columns(raw: RawTable, patients: Patients, used: UsedColumns) -> FileColumns:
    """The columns that the pipeline names, and the roles that keep the file's values."""
    sources = {name: name for name in raw.columns if name.lower() in used.named and not name.startswith("__")}
    sources |= {role: raw.find(name) for role in _ROLES_AS_WRITTEN if (name := getattr(patients.columns, role))}
    result = FileColumns()
    for name, column in sources.items():
        is_id, order = name in ("id", "patient_id"), raw.orders.get(column)
        labels = {} if is_id else {str(code): label for code, label in raw.labels.get(column, {}).items()}
        result.sql[name] = identifier(column)
        meaning = result.meanings[name] = Meaning(raw.columns[column] == "VARCHAR", labels, is_id)
        number = None if meaning.is_text else identifier(column)
        if meaning.is_text and name.lower() in used.numbers | used.numbers_in_conditions:
            meaning.not_a_number = _stray_text(raw, column)
            number = None if meaning.not_a_number else _number_sql(raw, column)
        if number and name.lower() in used.numbers and not is_id:
            result.sql[name], meaning.is_text = number, False
            continue
        if order and not is_id:
            result.levels[name], meaning.levels, meaning.is_text = order.present, order.levels, True
            result.sql[name] = (
                rf"regexp_replace({identifier(column)}::VARCHAR, '\.0$', '')"
                if (raw.columns[column] == "DOUBLE")
                else f"{identifier(column)}::VARCHAR"
            )
            result.sql[name] += f"::{enum_type(order.present)}"
        elif meaning.is_text and not is_id and (rising := _in_numeric_order(raw, column)):
            result.levels[name], result.sql[name] = rising, f"{identifier(column)}::{enum_type(rising)}"
        if number and meaning.is_text and name.lower() in used.numbers_in_conditions:
            meaning.as_number = _from_text_sql(raw, column, name)
    return result


def _in_numeric_order(raw: RawTable, column: str) -> list[str] | None:
    """The values of a column of padded numbers such as 05, 20 and 100, if their spelling would misorder them."""
    quoted, table = identifier(column), identifier(raw.name)
    if raw.db.execute(
        rf"SELECT 1 FROM {table} WHERE NOT regexp_full_match({quoted}, '-?\d+(\.\d+)?') LIMIT 1"
    ).fetchall():
        return None
    query = f"SELECT DISTINCT {quoted} FROM {table} WHERE {quoted} NOT NULL ORDER BY 1 LIMIT {MOST_LEVELS + 1}"
    spelt = [text for (text,) in raw.db.execute(query).fetchall()]
    rising = sorted(spelt, key=float)
    return rising if rising != spelt and len(spelt) <= MOST_LEVELS else None


def _number_sql(raw: RawTable, column: str) -> str:
    number = raw.number_sql(column)
    query = f"SELECT bool_and(x = trunc(x) AND abs(x) < 1e15) FROM (SELECT {number} AS x FROM {identifier(raw.name)})"
    return f"({number})::BIGINT" if one_row(raw.db, query)[0] else number


def _from_text_sql(raw: RawTable, column: str, name: str) -> str | None:
    """The numbers from the staged text alone, which no longer says what file a row came from."""

    def ways(cell: str) -> list[str]:
        return [f"TRY_CAST(replace({cell}, ',', '.') AS DOUBLE)", number_sql(cell, "."), number_sql(cell, ",")]

    read, staged = (ways(f"({identifier(each)}::VARCHAR)") for each in (column, name))
    for tried, sql in zip(read, staged, strict=True):
        is_same = f"bool_and(({tried}) IS NOT DISTINCT FROM ({raw.number_sql(column)}))"
        if one_row(raw.db, f"SELECT {is_same} FROM {identifier(raw.name)}")[0]:
            return sql
    raise DataError(f"{raw.title} group the digits of '{column}' in different ways. Export it as plain numbers.")


def _stray_text(raw: RawTable, column: str) -> str | None:
    count, first = raw.words_in(column)
    if not count:
        return None
    return (
        f"{column} is used as a number, but holds other text in {count_of(count, 'row')}, first on "
        f"{raw.places([first])[0]}. Correct it, or list the words that mean a missing value under patients.unknown"
    )
