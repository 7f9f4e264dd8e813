"""Signs that the codes for sex or status mean something other than the pipeline takes them for."""

import re
from collections.abc import Iterator, Mapping

from registry_surv.codes import code_key, code_label
from registry_surv.errors import DataError
from registry_surv.ingest.table import RawTable
from registry_surv.spec.patients import Patients
from registry_surv.spec.pipeline import Pipeline
from registry_surv.sql import Database, identifier

SexOfCode = Mapping[float | str, str]
"""By `code_key`."""

_SEX_WORDS = {
    "male": r"m[ae]n|males?|boys?|männlich|männer|mann|hommes?|masculino?|hombres?|var[oó]n|maschio?|uomo|uomini"
    r"|mannen|män|menn|mand|mænd|mies|miehet",
    "female": r"f|wom[ae]n|females?|girls?|weiblich|frau(en)?|femmes?|f[eé]minino?|femenino|mujer(es)?|femmin[ae]"
    r"|donn[ae]|vrouw(en)?|kvinn(a|or|er?)|kvinder?|nainen|naiset",
}
_STATUS_WORDS = {"alive": r"alive|living|censored", "dead": r"dead|died|death|deceased"}


def _said_by(label: str, words: Mapping[str, str]) -> str | None:
    """What a label such as 'Women' or '2. Female' plainly says."""
    bare = re.sub(r"^[\W\d]+|[\W\d]+$", "", label).lower()
    return next((meaning for meaning, pattern in words.items() if re.fullmatch(pattern, bare)), None)


def sexes_of_labels(raw: RawTable, patients: Patients) -> dict[str, str]:
    """The value labels that name a sex. The run stops if one contradicts a code that `sex` lists."""
    labels = raw.labels.get(raw.find(patients.columns.sex or ""), {})
    said = {code: sex for code, label in labels.items() if (sex := _said_by(label, _SEX_WORDS))}
    if not patients.sex:
        return {labels[code]: sex for code, sex in said.items()}
    stated = {code_key(code): sex for sex, codes in patients.sex for code in codes}
    for code, sex in said.items():
        if code_key(labels[code]) not in stated and stated.get(code_key(code), sex) != sex:
            raise DataError(
                f"patients.sex says that {code} is {stated[code_key(code)]}, but {raw.title} labels it "
                f"'{labels[code]}'. Correct patients.sex or, if the labels are wrong, list them there instead."
            )
    return {}


def status_warnings(raw: RawTable, patients: Patients) -> Iterator[str]:
    """Only a warning, since deaths are sometimes censored on purpose."""
    if not (patients.status and patients.columns.status):
        return
    stated = {code_key(code): key for key in _STATUS_WORDS for code in getattr(patients.status, key)}
    for code, label in raw.labels.get(raw.find(patients.columns.status), {}).items():
        said, listed = _said_by(label, _STATUS_WORDS), stated.get(code_key(code))
        if said and listed and said != listed and code_key(label) not in stated:
            yield f"patients.status lists {code} under {listed}, but {raw.title} labels it '{label}'. Check the codes."


def sex_codes_in(db: Database, raw: RawTable, column: str, sex_sql: str) -> dict[float | str, str]:
    """The sex that each of the column's codes is taken for. A labelled code speaks for itself, and is left out."""
    name = raw.find(column)
    query = (
        f"SELECT {identifier(name)}, {sex_sql} FROM (SELECT DISTINCT {identifier(name)} FROM {identifier(raw.name)})"
    )
    labelled = set(map(code_key, raw.labels.get(name, {})))
    return {code_key(code): sex for code, sex in db.execute(query).fetchall() if sex and code_key(code) not in labelled}


def sex_code_warnings(pipeline: Pipeline, of_patients: SexOfCode, of_popmort: SexOfCode) -> Iterator[str]:
    """Where one table's codes are stated and the other's are only assumed, though they may be the same coding."""
    popmort = pipeline.popmort
    if not popmort or popmort.table or bool(popmort.sex) == bool(pipeline.patients.sex):
        return
    stated, assumed = ("popmort", "patients") if popmort.sex else ("patients", "popmort")
    codes = popmort.sex or pipeline.patients.sex
    known = {code_key(code): sex for sex, own in codes or () for code in own}
    taken = of_patients if popmort.sex else of_popmort
    for code, sex in taken.items() if taken.keys() <= known.keys() else ():
        if known[code] != sex:
            yield (
                f"{stated}.sex says that the code {code_label(code)} is {known[code]}, but in {assumed} it was taken "
                f"for {sex}, as it is by default. Set {assumed}.sex to confirm or change that."
            )
            return
