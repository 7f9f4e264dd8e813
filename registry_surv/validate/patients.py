"""Make the table `patients`: every row that was read, with its roles, its groups, and why it is left out, if it is."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from registry_surv.errors import DataError, count_of, suggest
from registry_surv.ingest.linking import Linked
from registry_surv.ingest.raw_table import RawTable
from registry_surv.ingest.redaction import SharedCodes, id_columns, quoting_from
from registry_surv.progress import in_steps
from registry_surv.spec.groups import Group
from registry_surv.spec.names import Spellings
from registry_surv.spec.patients import Patients
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.problems import Origin, Problem
from registry_surv.sql import ELIGIBLE, Database, column_types, identifier, one_row
from registry_surv.validate.code_checks import (
    SexOfCode,
    declared_missing_warnings,
    sex_codes_in,
    sex_label_warnings,
    sexes_of_labels,
    status_warnings,
    unusual_sex_code,
)
from registry_surv.validate.columns import (
    FileColumns,
    UsedColumns,
    derived_after_roles,
    file_columns,
    role_names,
    used_columns,
)
from registry_surv.validate.condition_codes import Coding, Condition
from registry_surv.validate.conditions import (
    absent_code_warnings,
    checked_condition,
    explaining_failed_conditions,
    store_conditions,
)
from registry_surv.validate.contradictions import contradictions
from registry_surv.validate.derivations import Derivations
from registry_surv.validate.derive import Deriver
from registry_surv.validate.exclusions import (
    exclude_later_tumours,
    exclusion_names,
    exclusion_problems,
    first_tumour_problems,
    with_exclusions_sql,
)
from registry_surv.validate.extract import Extract, read_extract
from registry_surv.validate.groups import add_groups, count_ungrouped, label_sets_column
from registry_surv.validate.records import Check
from registry_surv.validate.rejects import check_rejects, rejected_rows, with_unread_columns
from registry_surv.validate.roles import SEXES, create_roles_view, sex_sql, unknown_columns
from registry_surv.validate.rounding import Rounding, settle_rounding
from registry_surv.validate.unused_deaths import later_deaths


@dataclass(frozen=True)
class PatientColumn:
    """A role, a group or a column of the file, under its name in the table `patients`."""

    name: str
    levels: list[str] | None = None
    """The labels of sex, of a group or of ordered categories, in order."""
    group: Group | None = None
    label_sets: list[tuple[str, ...]] | None = None
    """For a group whose labels overlap, the labels that each value of `key` stands for."""

    @property
    def key(self) -> str:
        """The column that decides a patient's strata."""
        return label_sets_column(self.name) if self.label_sets else self.name


@dataclass(frozen=True)
class PatientTable:
    files: list[Path]
    rows: int
    links: list[Linked]
    derived: dict[str, list[str]]
    """The columns that each derived one is made from."""
    rejects: pl.DataFrame | None
    checks: list[Check]
    excluded: dict[str, int]
    quality: dict[str, int]
    value_labels: dict[str, dict[str, str]]
    columns: dict[str, PatientColumn]
    """By lower-case name."""
    warnings: list[str]
    absent_codes: list[tuple[str | None, str]]
    """Warnings about conditions, each with its analysis if it has one."""
    conditions: dict[str, str]
    """What to run for each of the pipeline's conditions."""
    sex_codes: SexOfCode
    """The sex that each code was taken for by default."""
    codes: SharedCodes
    rounding: Rounding
    whole_rows: Callable[[pl.DataFrame], pl.DataFrame]
    """From `rejects` to the same rows with every column of the file."""

    def column(self, name: str) -> PatientColumn:
        """The column of a name in any letter case. One that a query adds to the table has only its name."""
        return self.columns.get(name.lower()) or PatientColumn(name)

    @property
    def rejected(self) -> int:
        return 0 if self.rejects is None else self.rejects.height

    @property
    def analysed(self) -> int:
        return self.rows - self.rejected - sum(self.excluded.values())


def with_conditions(pipeline: Pipeline, conditions: Mapping[str, str]) -> Pipeline:
    """The pipeline with its conditions as they are to be run."""
    analyses = {
        name: analysis.model_copy(update={"where": conditions[analysis.where]}) if analysis.where else analysis
        for name, analysis in pipeline.analyses.items()
    }
    exclusions = {name: conditions[condition] for name, condition in pipeline.exclusions.items()}
    return pipeline.model_copy(update={"analyses": analyses, "exclusions": exclusions})


def read_patients(
    db: Database, pipeline: Pipeline, origin: Origin, frame: object, also: Callable[[str], bool]
) -> Extract:
    """The columns in use and those that `also` picks, for a pipeline that depends on which the file has."""
    derivations = Derivations.of(db, pipeline.derive)
    wanted = replace(used_columns(db, pipeline, derivations).wanted, also=also)
    return read_extract(db, pipeline.patients, derivations, wanted, origin, frame)


def load_patients(
    db: Database, pipeline: Pipeline, origin: Origin, frame: object = None, extract: Extract | None = None
) -> PatientTable:
    patients, derivations = pipeline.patients, Derivations.of(db, pipeline.derive)
    used, step_done = used_columns(db, pipeline, derivations), in_steps(2, 1)
    extract = extract or read_extract(db, patients, derivations, used.wanted, origin, frame)
    raw = extract.raw
    step_done()
    origin.refuse(unknown_columns(raw, patients))
    if patients.columns.sex and (code := unusual_sex_code(raw, patients, sex_sql(raw, patients))):
        raise DataError(
            f"{raw.title} has the code {code} for sex, so 1 or M may not mean male there. List the codes of each sex "
            "under patients.sex, as in `sex: {male: [H], female: [M]}`."
        )
    own = file_columns(raw, patients, used)
    selected = own.sql | _names_to_suggest(raw, pipeline, used)
    checks, units = create_roles_view(db, raw, patients, selected, with_popmort=bool(pipeline.popmorts()))
    relation = _with_derived(raw, pipeline, derivations, origin, own)
    value_labels = {name: dict(meaning.labels) for name, meaning in own.meanings.items() if meaning.labels}
    grouped = add_groups(db, relation, pipeline, value_labels)
    checked: dict[str, Condition] = {}
    groups = {
        name.lower(): Coding(True, levels=group.levels(), overlapping=group.overlapping())
        for name, group in pipeline.groups.items()
    }
    meanings = _meanings(db, grouped.relation, patients, raw, own) | groups
    with quoting_from(_shared_codes(db, grouped.relation, pipeline)):
        problems = list(_problems_with_names(db, grouped.relation, pipeline, meanings, checked))
    origin.refuse([*grouped.problems, *problems])
    conditions = {given: condition.sql for given, condition in checked.items()}
    with explaining_failed_conditions("'exclusions'"):
        # Rows have their number, and keeping them in order would make DuckDB write them twice.
        db.execute(f"""
            SET preserve_insertion_order = false;
            CREATE TABLE patients AS {with_exclusions_sql(with_conditions(pipeline, conditions), grouped.relation)};
            RESET preserve_insertion_order""")
    store_conditions(db, conditions)

    warnings = [*raw.notes, *sex_label_warnings(raw, patients), *status_warnings(raw, patients), *grouped.warnings]
    warnings += exclude_later_tumours(db, pipeline, origin, value_labels)
    codes = _shared_codes(db, "patients", pipeline)
    ungrouped, of_ungrouped = count_ungrouped(db, pipeline.groups, codes)
    warnings += of_ungrouped
    declared = list(declared_missing_warnings(db, raw, pipeline))
    of_rejects = check_rejects(db, raw, patients, checks, declared)
    warnings += [*declared, *filter(None, [of_rejects]), *contradictions(db, raw, pipeline, extract.links)]
    warnings += later_deaths(db, raw, patients, derivations, origin, frame)
    rounding = settle_rounding(db, patients, units)
    rejects = rejected_rows(db, raw) if of_rejects else None
    sex_codes = {}
    if patients.columns.sex and not patients.sex and any(each.sex for each in pipeline.popmorts().values()):
        sex_codes = sex_codes_in(db, raw, patients.columns.sex, sex_sql(raw, patients))
    db.execute(f"DROP TABLE {identifier(raw.name)}")
    counts = dict(db.execute("SELECT __excluded, count(*) FROM patients GROUP BY ALL").fetchall())
    excluded = {name: counts.get(name, 0) for name in exclusion_names(pipeline)}
    levels = own.levels | ({"sex": SEXES} if patients.columns.sex else {})
    columns = [PatientColumn(name, levels.get(name)) for name in db.table("patients").columns]
    columns += [PatientColumn(name, g.levels(), g, grouped.label_sets.get(name)) for name, g in pipeline.groups.items()]
    table = PatientTable(
        raw.files,
        raw.rows,
        extract.links,
        derivations.inputs,
        rejects,
        checks,
        excluded,
        _quality(db, pipeline) | {f"in no group of {name}": count for name, count in ungrouped.items()},
        {name: labels for name, labels in value_labels.items() if name not in Spellings(pipeline.groups)},
        {column.name.lower(): column for column in columns},
        warnings,
        absent_code_warnings(db, pipeline, checked, codes),
        conditions,
        sex_codes,
        codes,
        rounding,
        lambda rows: with_unread_columns(rows, raw, extract.source, frame),
    )
    if not table.analysed:
        reasons = ", ".join(
            f"{name} {count:,}" for name, count in {"rejected": table.rejected, **excluded}.items() if count
        )
        slips = "".join(f"\n{message}" for analysis, message in table.absent_codes if analysis is None)
        if set_by_protocol := [
            name for name in excluded if excluded[name] and ("exclusions", name) in origin.from_protocol
        ]:
            slips += f"\nTo lift the protocol's exclusion, write '{set_by_protocol[-1]}: false' under 'exclusions'."
        raise DataError(f"None of the {count_of(raw.rows, 'row')} of {raw.title} is left to analyse: {reasons}.{slips}")
    step_done()
    return table


def _with_derived(raw: RawTable, pipeline: Pipeline, derivations: Derivations, origin: Origin, own: FileColumns) -> str:
    """The view that has the roles and the derived columns. `own` loses the file's columns that these hide."""
    db, patients, relation = raw.db, pipeline.patients, "with_roles"
    deriver = Deriver(db, origin, raw.notes)
    for number, name in enumerate(derived_after_roles(patients, derivations)):
        if name.lower() in role_names(patients):
            advice = "To use it for that role, give it another name and map that under patients.columns"
            raise origin.error(("derive", name), f"the name '{name}' is taken by a role. {advice}")
        view, meanings = f"with_derived_{number}", _meanings(db, relation, patients, raw, own)
        deriver.add_to_roles(view, name, derivations.texts[name], _shared_codes(db, relation, pipeline), meanings)
        for known in (own.meanings, own.levels):
            known.pop(Spellings(known).of(name), None)
        relation = view
    return relation


def _shared_codes(db: Database, relation: str, pipeline: Pipeline) -> SharedCodes:
    roles = pipeline.patients.columns
    stated = {*map(str.lower, pipeline.groups), *(["sex"] if roles.sex else [])}
    return SharedCodes(db, relation, stated, id_columns(dict(roles)), "patient_id" if roles.patient_id else None)


def _names_to_suggest(raw: RawTable, pipeline: Pipeline, used: UsedColumns) -> dict[str, str]:
    """The file's other columns, all null, if the pipeline names an unknown one. The error can then suggest them."""
    if used.named <= set(map(str.lower, raw.columns)):
        return {}
    taken = used.named | role_names(pipeline.patients)
    return {name: "NULL::VARCHAR" for name in raw.every_name if name.lower() not in taken}


def _meanings(db: Database, relation: str, patients: Patients, raw: RawTable, own: FileColumns) -> dict[str, Coding]:
    """The coding of each column that a condition may name, by lower-case name."""
    meanings = {name: Coding(kind == "VARCHAR") for name, kind in column_types(db, relation).items()} | own.meanings
    if patients.columns.sex:
        labels = {sex: label for label, sex in sexes_of_labels(raw, patients).items()}
        meanings["sex"] = Coding(True, labels, levels=SEXES)
    return {name.lower(): meaning for name, meaning in meanings.items()}


def _problems_with_names(
    db: Database, relation: str, pipeline: Pipeline, meanings: Mapping[str, Coding], conditions: dict[str, Condition]
) -> Iterator[Problem]:
    """Unknown columns and invalid conditions in the pipeline.

    `conditions` gains what to run for each sound one.
    """
    types = {name: kind for name, kind in column_types(db, relation).items() if not name.startswith("__")}
    known = Spellings(types)

    def problem_of(condition: str) -> str | None:
        try:
            conditions[condition] = checked_condition(db, condition, relation, meanings)
        except ValueError as error:
            return str(error)
        return None

    def unknown(place: tuple[str, ...], names: list[str]) -> Iterator[Problem]:
        for name in (name for name in names if name not in known):
            parts = re.split(r"[,\s]+", name)
            is_list = all(part in known for part in parts)
            advice = f"Write a list as [{', '.join(parts)}]." if is_list else suggest(name, types)
            yield Problem(place, f"the patients have no column '{name}'. {advice}")

    yield from exclusion_problems(pipeline, problem_of)
    yield from first_tumour_problems(pipeline, types)
    yield from unknown(("popmort", "match"), pipeline.popmort.match if pipeline.popmort else [])
    for name, analysis in pipeline.analyses.items():
        yield from unknown(("analyses", name, "by"), analysis.by)
        yield from unknown(("analyses", name), [column for column in analysis.columns() if column not in analysis.by])
        yield from unknown(("analyses", name, "popmort", "match"), analysis.popmort.match if analysis.popmort else [])
        if reference := analysis.reference_table:
            yield from unknown(("analyses", name, "reference_population", "match"), reference.match)
        for place, condition in analysis.conditions().items():
            if problem := problem_of(condition):
                yield Problem(("analyses", name, *place), problem)
        weight = getattr(analysis, "weight", None)
        if weight and types.get(known.of(weight), "DOUBLE") not in ("BIGINT", "INTEGER", "DOUBLE"):
            where = meanings[weight.lower()].not_a_number
            yield Problem(("analyses", name, "weight"), where or f"{weight} holds values that are not numbers")


def quality_conditions(pipeline: Pipeline) -> dict[str, str]:
    """The signs of poor data that every run counts, as conditions on `patients`."""
    measures = {"imputed_dates": "__imputed"}
    if pipeline.patients.has_time:
        measures |= {"zero_survival": "__time = 0", "lost_to_follow_up": "__outcome = 'lost'"}
    return measures


def _quality(db: Database, pipeline: Pipeline) -> dict[str, int]:
    measures = quality_conditions(pipeline)
    counted = ", ".join(f"count(*) FILTER ({test})" for test in measures.values())
    return dict(zip(measures, one_row(db, f"SELECT {counted} FROM patients WHERE {ELIGIBLE}"), strict=True))
