"""Read a job's data, and settle the keys that depend on them: a protocol's, and the last year of hybrid windows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from registry_surv.codes import code_key, code_label
from registry_surv.cohort.date_range_checks import years_in_the_file
from registry_surv.cohort.study import Study
from registry_surv.ingest.raw_table import RawTable
from registry_surv.lexis.window import FollowUp
from registry_surv.report.cancer_names import are_cancers
from registry_surv.spec.analysis import Analysis, SurvivalAnalysis
from registry_surv.spec.cancers import cancer_named
from registry_surv.spec.icd10 import icd10_key
from registry_surv.spec.names import simplified
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.protocol import SITE, FromTheData, Keys, Picked, Protocol
from registry_surv.sql import identifier, one_row
from registry_surv.validate.conditions import columns_in, explaining_failed_conditions
from registry_surv.validate.site_columns import (
    is_named_for_diagnoses,
    is_named_for_sites,
    may_hold_a_site,
    propose_sites,
)

_MOST_VALUES = {SITE: 120, "stage": 20}
_MOST_OTHER_VALUES = 60
_MOST_CODES = 5000
_SITE_GROUP = "site_group"
_YOUNG, _OLD = 55, 75


def is_looked_for(protocol: Protocol, name: str) -> bool:
    return may_hold_a_site(name) or any(_is_called(protocol, word, name) for word in protocol.columns)


def _is_called(protocol: Protocol, word: str, name: str) -> bool:
    return simplified(name) in map(simplified, protocol.columns.get(word, []))


def columns_found(protocol: Protocol, pipeline: Pipeline, raw: RawTable) -> FromTheData:
    """The pipeline's own groups and derived columns come before the file's."""
    columns, groups, passed_over, only_site = {}, {}, {}, None
    taken = [column for name in pipeline.patients.named_columns() for column in raw.matches(name)]
    for word, names in protocol.columns.items():
        coded = [name for name, own in pipeline.groups.items() if word == SITE and (own.icd10 or own.icd_o3)]
        made = [name for name in (*pipeline.groups, *pipeline.derive) if _is_called(protocol, word, name)]
        if coded or made:
            columns[word] = [*coded, *made][0]
            continue
        most, labels = _MOST_VALUES.get(word, _MOST_OTHER_VALUES), list[str]()
        named = [column for name in names for column in raw.matches(name) if column not in taken]
        for column in named or (_naming_cancers(raw, taken) if word == SITE else []):
            if 1 < len(labels := _labels(raw, column, most + 1)) <= most:
                columns[word] = column
                break
            passed_over[word] = (
                f"{column} has {f'over {most} values; make a group of it' if labels[1:] else 'one value'}"
            )
            only_site = labels[0] if word == SITE and len(labels) == 1 else only_site
        # Codes say surely which standard a cancer has, so they are passed over only for names that say it too.
        is_named = word in columns and any(cancer_named(label, protocol.standards, [None]) for label in labels)
        if word == SITE and not is_named and (sites := propose_sites(raw, taken, pipeline.patients.icd_o3)):
            if sites.question:
                passed_over[word] = sites.question
            else:
                groups[_SITE_GROUP], columns[word] = sites.keys, _SITE_GROUP
    passed_over = {word: why for word, why in passed_over.items() if word not in columns}
    return FromTheData(columns, groups, passed_over, only_site if SITE in passed_over else None)


def _naming_cancers(raw: RawTable, taken: list[str]) -> Iterator[str]:
    """Columns such as `diagnosis` that name cancers in words. Codes are left to `propose_sites`."""
    for column in (name for name in raw.columns if name not in taken and is_named_for_diagnoses(name)):
        labels = _labels(raw, column, _MOST_VALUES[SITE])
        if labels and are_cancers(labels) and not any(map(icd10_key, labels)):
            yield column


def _labels(raw: RawTable, column: str, most: int) -> list[str]:
    query = f"SELECT DISTINCT {identifier(column)} AS value FROM {identifier(raw.name)} WHERE value NOT NULL"
    values = raw.db.execute(f"{query} LIMIT {most}").fetchall()
    return [raw.labels.get(column, {}).get(value) or code_label(value) for (value,) in values]


def with_patients(findings: FromTheData, protocol: Protocol, study: Study) -> FromTheData:
    analyses = study.pipeline.analyses
    picked = {name: _picked(protocol, study, name) for name, spec in analyses.items() if spec.kind in protocol.kinds}
    if cancer := findings.only_site and cancer_named(findings.only_site, protocol.standards):
        picked = {name: replace(own, standards={"weights": protocol.standards[cancer]}) for name, own in picked.items()}
    is_dated = findings.columns is not None and study.pipeline.patients.has_year
    return replace(findings, years=years_in_the_file(study) if is_dated else None, picked=picked)


def _picked(protocol: Protocol, study: Study, name: str) -> Picked:
    spec, patients = study.pipeline.analyses[name], study.pipeline.patients
    rows = f"FROM patients WHERE {FollowUp(spec.where).picked_sql()}"
    named = [study.patients.column(column) for column in columns_in(study.db, spec.where)]
    age, time = "age" if patients.has_age else "NULL", "__time" if patients.has_time else "NULL"
    with explaining_failed_conditions(f"the analysis {name}"):
        youngest, oldest, longest = one_row(study.db, f"SELECT min({age}), max({age}), max({time}) {rows}")
    by_age = any((column.group.source if column.group else column.name).lower() == "age" for column in named)
    is_of_some_ages = by_age and youngest is not None and (youngest >= _YOUNG or oldest < _OLD)
    standards = next(_standards(protocol, study, name, rows, [column.name for column in named]), {})
    return Picked(longest, is_of_some_ages, standards)


def _standards(protocol: Protocol, study: Study, name: str, rows: str, in_where: list[str]) -> Iterator[Keys]:
    """From a `by` column that holds cancers; or from one in `where`, if all that it picks have one standard."""
    spec = study.pipeline.analyses[name]
    usual = (protocol.kinds[spec.kind].get("standardise") or {}).get("weights")
    if not getattr(spec, "standardise", None):
        return
    for column in (*spec.by, *in_where):
        if not ((holds_sites := _holds_sites(protocol, study, column)) or is_named_for_diagnoses(column)):
            continue
        standards = dict(_standards_of_values(protocol, study, column, rows, usual, with_totals=column in spec.by))
        others = {value: standard for value, standard in standards.items() if standard != usual}
        if column in spec.by and others:
            yield {"weights_for": {column: others}}
        elif column not in spec.by and len(others) == len(standards) and len(set(map(str, others.values()))) == 1:
            yield {"weights": others.popitem()[1]}
        elif holds_sites and column in spec.by and not are_cancers(_names(study, column, list(standards))):
            study.warn(
                name,
                f"The values of {column} do not say which cancers they are, so all have the standard {usual}. Name "
                "them in a group, or give each its own under standardise.weights_for.",
            )


def _holds_sites(protocol: Protocol, study: Study, column: str) -> bool:
    group = study.patients.column(column).group
    if group and (group.icd10 or group.icd_o3 or group.standards is not None):
        return True
    return _is_called(protocol, SITE, column) or is_named_for_sites(column)


def _names(study: Study, column: str, values: list[str]) -> list[str]:
    labels = study.patients.value_labels.get(study.patients.column(column).name, {})
    by_code = {code_label(code_key(code)): label for code, label in labels.items()}
    return [by_code.get(value, value) for value in values]


def _standards_of_values(
    protocol: Protocol, study: Study, name: str, rows: str, usual: Any, *, with_totals: bool
) -> Iterator[tuple[str, Any]]:
    """A group's own `standards` win under a protocol that uses ICSS. A value too rare to be quoted is left out."""
    column = study.patients.column(name)
    query = (
        f"SELECT DISTINCT {identifier(column.key)} AS value {rows} AND value NOT NULL ORDER BY 1 LIMIT {_MOST_CODES}"
    )
    found = [value for (value,) in study.db.execute(query).fetchall()]
    if (group := column.group) and column.label_sets:
        held = {label for key in found for label in column.label_sets[key]}
        found = [label for label in group.levels() if label in held - set(() if with_totals else group.overlapping())]
    values = [code_label(value) for value in found if study.patients.codes.allows(name, value)]
    stated = group.standards if group and str(usual).startswith("icss") else None
    members = group.members() if group and group.icd10 else {}
    for value, label in zip(values, _names(study, name, values), strict=True):
        cancer = cancer_named(label, protocol.standards, members.get(value, ()))
        own = protocol.standards[cancer] if cancer else usual
        yield value, own if stated is None else stated.get(value, own if isinstance(own, dict) else usual)


def with_last_diagnosis(pipeline: Pipeline, study: Study) -> Pipeline:
    def settled(spec: Analysis) -> Analysis:
        windows = spec.windows if isinstance(spec, SurvivalAnalysis) else None
        if not windows or windows.design != "hybrid" or windows.last_diagnosis:
            return spec
        last = years_in_the_file(study, spec.where and study.patients.conditions[spec.where])[1]
        return spec.model_copy(update={"windows": windows.model_copy(update={"last_diagnosis": last})})

    return pipeline.model_copy(update={"analyses": {name: settled(spec) for name, spec in pipeline.analyses.items()}})
