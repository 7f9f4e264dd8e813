"""The name of each row's recorded cause of death, from the codes that the pipeline lists."""

from collections.abc import Mapping

from registry_surv.codes import code_key, code_label
from registry_surv.ingest.raw_table import RawTable
from registry_surv.spec.icd10 import icd10_key, icd10_keys
from registry_surv.spec.patients import CANCER_DEATH, OTHER_DEATH, UNKNOWN_DEATH, Patients, icd10_ranges
from registry_surv.sql import identifier, literal
from registry_surv.validate.seer_causes import is_cancer_sql


def cause_sql(raw: RawTable, patients: Patients) -> str:
    """One of `Patients.cause_names`, or NULL if no cause is known."""
    recorded, status = patients.cause_of_death, patients.status
    if not recorded:
        assert status
        own = {code_key(code): name for name, codes in patients.causes.items() for code in codes}
        return _named_sql(
            raw, str(patients.columns.status), {code: own.get(code_key(code), OTHER_DEATH) for code in status.dead}
        )
    column = raw.find(str(patients.columns.cause_of_death))
    names = _names_of_codes(raw, column, {CANCER_DEATH: recorded.cancer, **patients.causes}, recorded.is_only_icd10)
    listed = _named_sql(raw, column, names)
    if not recorded.seer:
        return listed
    return f"CASE {is_cancer_sql(raw, patients)} WHEN true THEN {literal(CANCER_DEATH)} WHEN false THEN {listed} END"


def _named_sql(raw: RawTable, column: str, names: Mapping[object, str]) -> str:
    values = {code: literal(None if name == UNKNOWN_DEATH else name) for code, name in names.items()}
    return f"({raw.code_sql(column, values)})::VARCHAR"


def _names_of_codes(raw: RawTable, column: str, lists: Mapping[str, list[str]], only_icd10: bool) -> dict[object, str]:
    """The first list that holds each code of the column. With `only_icd10`, other text is no cause."""
    held = {name: icd10_keys(icd10_ranges(codes)) | set(map(code_key, codes)) for name, codes in lists.items()}
    labels, names = raw.labels.get(column, {}), dict[object, str]()
    query = f"SELECT DISTINCT {identifier(column)} FROM {identifier(raw.name)} WHERE {identifier(column)} NOT NULL"
    for (code,) in raw.db.execute(query).fetchall():
        texts = code_label(code), labels.get(code, "")
        icd10 = {icd10_key(text) or icd10_key(text.partition(" ")[0]) for text in texts}
        keys = {*icd10, *map(code_key, texts)}
        unlisted = OTHER_DEATH if any(icd10) or not only_icd10 else UNKNOWN_DEATH
        names[code] = next((name for name in held if not keys.isdisjoint(held[name])), unlisted)
    others = [code_label(code) for code, name in names.items() if name in (OTHER_DEATH, UNKNOWN_DEATH)]
    for name, codes in lists.items():
        numbered = (code for code in codes if code.isdigit() and len(code) > 2)  # as in ICD-9
        if stems := [code for code in numbered if any(own.startswith(code) for own in others)]:
            raw.notes.append(
                f"patients.{'cause_of_death' if name == CANCER_DEATH else 'causes'} lists {', '.join(stems)}, and "
                f"{raw.title} has longer codes that start so. They do not count under it, since only an ICD-10 code "
                "takes in those below it. List them, or shorten them with 'derive'."
            )
    return names
