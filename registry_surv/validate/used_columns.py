"""The columns that a pipeline uses, from its models and its parsed conditions. No other is read."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from registry_surv.ingest.header import simplified
from registry_surv.ingest.wanted import Use, Wanted
from registry_surv.spec.patients import Patients
from registry_surv.spec.pipeline import Pipeline
from registry_surv.sql import Database
from registry_surv.validate.condition_tree import column_of, parsed, possible_numbers

_USE_OF_ROLE: dict[str, Use] = {
    "id": "id",
    "patient_id": "id",
    "age": "age",
    "diagnosis_year": "year",
    "survival_time": "time",
    "entry_time": "time",
}


@dataclass(frozen=True)
class UsedColumns:
    """Names are in lower case."""

    named: frozenset[str]
    """The file's columns that are used under their own names, and not only through a role."""
    numbers: frozenset[str]
    """The roles and columns that a model, a weight, breaks or an order needs as numbers."""
    numbers_in_conditions: frozenset[str]
    wanted: Wanted


def used_columns(db: Database, pipeline: Pipeline) -> UsedColumns:
    analyses, patients = pipeline.analyses.values(), pipeline.patients
    ordering = pipeline.first_tumour.order if pipeline.first_tumour else []
    names = [name for analysis in analyses for name in analysis.columns()]
    names += pipeline.first_tumour.columns() if pipeline.first_tumour else []
    tables = filter(None, [pipeline.popmort, *(analysis.reference_table for analysis in analyses)])
    names += [name for table in tables for name in table.match]
    in_conditions: set[str] = set()
    of_analyses = (condition for analysis in analyses for condition in analysis.conditions().values())
    for condition in filter(None, [*pipeline.exclusions.values(), *of_analyses]):
        with suppress(ValueError):  # it is reported with the other mistakes
            nodes = parsed(db, condition)
            names += filter(None, map(column_of, nodes))
            names += {node.get("schema", "main") for node in nodes} - {"main"}  # as in site.lower()
            in_conditions |= possible_numbers(nodes)
    named = _lower(names)
    for name, group in reversed(pipeline.groups.items()):  # a group hides a column only from what comes after it
        named = named - {name.lower()} | _lower(group.columns())
    named -= role_names(patients)

    numbers = [name for analysis in analyses for name in analysis.numeric_columns()]
    numbers += [weight for analysis in analyses if (weight := getattr(analysis, "weight", None))]
    numbers += [*ordering, *(group.source for group in pipeline.groups.values() if group.breaks)]
    ids = _lower(name for analysis in analyses for name in analysis.id_columns())
    as_numbers = _lower(numbers)
    others: dict[str, Use] = {n: "id" if n in ids else "number" if n in as_numbers else "any" for n in named}
    return UsedColumns(named, as_numbers, frozenset(in_conditions), wanted_for(patients, others))


def wanted_for(patients: Patients, others: Mapping[str, Use]) -> Wanted:
    """The columns of the roles, and some others."""
    uses: dict[str, frozenset[Use]] = defaultdict(frozenset)
    for name, use in others.items():
        uses[simplified(name)] |= {use}
    for role, column in patients.columns:
        if isinstance(column, str):
            uses[simplified(column)] |= {_USE_OF_ROLE.get(role, "date" if role.endswith("_date") else "any")}
        elif column:
            for name in column.names():
                uses[simplified(name)] |= {"number"}
    days_per_unit = 1.0 if patients.time_unit == "as_is" else patients.days_per_year / patients.units_per_year
    return Wanted(dict(uses), days_per_unit, patients.days_per_year)


def role_names(patients: Patients) -> set[str]:
    """The roles that are mapped or derived. Each hides a column of its name."""
    derived = {"age": patients.has_age, "diagnosis_year": patients.has_year}
    return {role for role, column in patients.columns if column is not None or derived.get(role)}


def _lower(names: Iterable[str]) -> frozenset[str]:
    return frozenset(map(str.lower, names))
