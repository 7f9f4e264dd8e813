"""The file's columns that a pipeline uses, and their types in the table `patients`. No other column is read."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import get_args

from registry_surv.errors import DataError, count_of
from registry_surv.ingest.column_types import number_sql
from registry_surv.ingest.joining import label_sql
from registry_surv.ingest.raw_table import RawTable
from registry_surv.ingest.source_file import ColumnRequest, Use
from registry_surv.spec.groups import MOST_LEVELS
from registry_surv.spec.names import Spellings, simplified
from registry_surv.spec.patients import TIME_ROLES, DateRole, Patients
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.source import names_in
from registry_surv.sql import Database, enum_type, identifier, one_row
from registry_surv.validate.condition_codes import Coding
from registry_surv.validate.derivations import Derivations, columns_read

_USE_OF_ROLE: dict[str, Use] = {
    "id": "id",
    "patient_id": "id",
    "age": "age",
    "diagnosis_year": "year",
    **dict.fromkeys(TIME_ROLES, "time"),
    **dict.fromkeys(get_args(DateRole), "date"),
}

_ROLES_AS_WRITTEN = ("id", "patient_id", "status", "cause_of_death")


@dataclass(frozen=True)
class UsedColumns:
    """The columns that a pipeline uses, by lower-case name."""

    named: frozenset[str]
    """The file's columns that are used under their own names, and not only through a role."""
    numbers: frozenset[str]
    """The roles and columns that a model, a weight, breaks or an order needs as numbers."""
    numbers_in_conditions: frozenset[str]
    wanted: ColumnRequest


def used_columns(db: Database, pipeline: Pipeline, derivations: Derivations) -> UsedColumns:
    analyses, patients = pipeline.analyses.values(), pipeline.patients
    ordering = pipeline.first_tumour.order if pipeline.first_tumour else []
    names = [name for analysis in analyses for name in analysis.columns()]
    names += pipeline.first_tumour.columns() if pipeline.first_tumour else []
    tables = filter(None, [*pipeline.popmorts().values(), *(analysis.reference_table for analysis in analyses)])
    names += [name for table in tables for name in table.match]
    in_conditions = set(derivations.numbers)
    of_analyses = (condition for analysis in analyses for condition in analysis.conditions().values())
    for condition in filter(None, [*pipeline.exclusions.values(), *of_analyses]):
        read, possible_numbers = columns_read(db, condition)
        names += read
        in_conditions |= possible_numbers
    named = _lower(names)
    for name, group in reversed(pipeline.groups.items()):  # a group hides a column only from what comes after it
        named = named - {name.lower()} | _lower(group.columns())
    for name in reversed(derived_after_roles(patients, derivations)):
        named = named - {name.lower()} | _lower(derivations.inputs[name])
    named -= role_names(patients)

    numbers = [name for analysis in analyses for name in analysis.numeric_columns()]
    numbers += [weight for analysis in analyses if (weight := getattr(analysis, "weight", None))]
    numbers += [*ordering, *(group.source for group in pipeline.groups.values() if group.breaks)]
    ids = _lower(name for analysis in analyses for name in analysis.id_columns())
    as_numbers = _lower(numbers)
    others: dict[str, Use] = {n: "id" if n in ids else "number" if n in as_numbers else "any" for n in named}
    return UsedColumns(named, as_numbers, frozenset(in_conditions), wanted_for(patients, others))


def link_keys(patients: Patients) -> list[dict[str, str]]:
    """Each link's key, with the column of `id` or `patient_id` in the place of the role."""
    ids = {"id": patients.columns.id, "patient_id": patients.columns.patient_id}
    return [{ids.get(own.lower()) or own: theirs for own, theirs in link.by.items()} for link in patients.link]


def derived_before_roles(patients: Patients, derivations: Derivations) -> list[str]:
    """Those that a role or a link needs."""
    return derivations.needed_for([*(own for key in link_keys(patients) for own in key), *patients.named_columns()])


def derived_after_roles(patients: Patients, derivations: Derivations) -> list[str]:
    early = derived_before_roles(patients, derivations)
    return [name for name in derivations.texts if name not in early]


def wanted_for(patients: Patients, others: Mapping[str, Use]) -> ColumnRequest:
    """The request to a reader for the roles' columns and for `others`, each with its use."""
    uses: dict[str, frozenset[Use]] = defaultdict(frozenset)
    for name, use in others.items():
        uses[simplified(name)] |= {use}
    for role, column in patients.columns:
        for name in names_in(column):
            uses[simplified(name)] |= {_USE_OF_ROLE.get(role, "any") if isinstance(column, str) else "number"}
    for name in patients.seer_columns.values():
        uses[simplified(name)] |= {"any"}
    for name in names_in(patients.columns.death_date, patients.columns.death_time)[:1]:
        uses[simplified(name)] |= {"death"}
    days_per_unit = 1.0 if patients.time_unit == "as_is" else patients.days_per_year / patients.units_per_year
    return ColumnRequest(dict(uses), days_per_unit, patients.days_per_year)


def role_names(patients: Patients) -> set[str]:
    """The roles that are mapped or derived. Each hides a column of its name."""
    derived = {"age": patients.has_age, "diagnosis_year": patients.has_year}
    derived |= {"exit_date": patients.columns.exit_is_date, "survival_time": patients.columns.exit_is_time}
    return {role for role, column in patients.columns if column is not None or derived.get(role)}


def _lower(names: Iterable[str]) -> frozenset[str]:
    return frozenset(map(str.lower, names))


@dataclass
class FileColumns:
    sql: dict[str, str] = field(default_factory=dict)
    """Over the raw table, by the name in `patients`."""
    meanings: dict[str, Coding] = field(default_factory=dict)
    """By the name in `patients`."""
    levels: dict[str, list[str]] = field(default_factory=dict)
    """The values that occur, in order, where that is not the order of their spelling."""


def file_columns(raw: RawTable, patients: Patients, used: UsedColumns) -> FileColumns:
    """The columns that the pipeline names, and the roles that keep the file's values."""
    named, numbers, in_conditions = map(Spellings, (used.named, used.numbers, used.numbers_in_conditions))
    sources = {name: name for name in raw.columns if name in named and not name.startswith("__")}
    sources |= {role: raw.find(name) for role in _ROLES_AS_WRITTEN if (name := getattr(patients.columns, role))}
    result = FileColumns()
    for name, column in sources.items():
        is_id, order = name in ("id", "patient_id"), raw.orders.get(column)
        labels = {} if is_id else {str(code): label for code, label in raw.labels.get(column, {}).items()}
        result.sql[name] = identifier(column)
        meaning = result.meanings[name] = Coding(raw.columns[column] == "VARCHAR", labels, is_id)
        number = None if meaning.is_text else identifier(column)
        if meaning.is_text and (name in numbers or name in in_conditions):
            meaning.not_a_number = _not_a_number(raw, column)
            number = None if meaning.not_a_number else _number_sql(raw, column)
        if number and name in numbers and not is_id:
            result.sql[name], meaning.is_text = number, False
            continue
        if order and not is_id:
            result.levels[name], meaning.levels, meaning.is_text = order.present, order.levels, True
            result.sql[name] = f"{label_sql(column, raw.columns[column])}::{enum_type(order.present)}"
        elif meaning.is_text and not is_id and (rising := _in_numeric_order(raw, column)):
            result.levels[name], result.sql[name] = rising, f"{identifier(column)}::{enum_type(rising)}"
        if number and meaning.is_text and name in in_conditions:
            meaning.as_number = _from_text_sql(raw, column, name)
    return result


def codings_of(raw: RawTable, names: Iterable[str], numbers: Collection[str]) -> dict[str, Coding]:
    """By lower-case name, the codings of the raw table's columns, for an expression that reads these `names`."""
    codings = {}
    for column in (column for column in raw.columns if column in Spellings(names)):
        labels = {str(code): label for code, label in raw.labels.get(column, {}).items()}
        coding = codings[column.lower()] = Coding(raw.columns[column] == "VARCHAR", labels)
        if coding.is_text and column.lower() in numbers:
            coding.not_a_number = _not_a_number(raw, column)
            coding.as_number = None if coding.not_a_number else _number_sql(raw, column)
    return codings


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
    """SQL that reads the numbers from the column's text in `patients`, where each row's file is no longer known."""

    def ways(cell: str) -> list[str]:
        return [f"TRY_CAST(replace({cell}, ',', '.') AS DOUBLE)", number_sql(cell, "."), number_sql(cell, ",")]

    read, staged = (ways(f"({identifier(each)}::VARCHAR)") for each in (column, name))
    for tried, sql in zip(read, staged, strict=True):
        is_same = f"bool_and(({tried}) IS NOT DISTINCT FROM ({raw.number_sql(column)}))"
        if one_row(raw.db, f"SELECT {is_same} FROM {identifier(raw.name)}")[0]:
            return sql
    raise DataError(f"{raw.title} group the digits of '{column}' in different ways. Export it as plain numbers.")


def _not_a_number(raw: RawTable, column: str) -> str | None:
    count, first = raw.words_in(column)
    if not count:
        return None
    return (
        f"{column} is used as a number, but holds other text in {count_of(count, 'row')}, first on "
        f"{raw.places([first], column)[0]}. Correct it, or list the words that mean a missing value "
        "under patients.unknown"
    )
