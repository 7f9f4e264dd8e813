"""Signs that the codes for sex or status mean something other than the pipeline takes them for."""

import re
from collections.abc import Iterator, Mapping
from itertools import product

from registry_surv.codes import code_key, code_label
from registry_surv.errors import DataError
from registry_surv.ingest.popmort.labels import SEXES, named_in
from registry_surv.ingest.popmort.words import STANDARD_WORDS
from registry_surv.ingest.raw_table import RawTable
from registry_surv.spec.patients import Patients
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.popmort import Popmort
from registry_surv.sql import Database, identifier
from registry_surv.validate import condition_tree as tree

SexOfCode = Mapping[float | str, str]
"""By `code_key`."""

_SHORT_SEXES = {"man": "male", "f": "female"}  # in a heading these could be anything, but not as the label of a sex
_DEFAULT_SEXES: SexOfCode = {1.0: "male", 2.0: "female"}
_LETTERS_OF_NO_SEX = "uxoid"  # unknown, unspecified, other, indeterminate, diverse
_STATUS_WORDS = {"alive": "alive living censored", "dead": "dead died death deceased"}


def _bare(label: str) -> str:
    """'2. Female' as 'female'."""
    return re.sub(r"^[\W\d]+|[\W\d]+$", "", label).lower()


def _sex_named(label: str) -> str | None:
    word = _bare(label)
    return _SHORT_SEXES.get(word) or next((sex for sex in SEXES if STANDARD_WORDS.is_one(sex, word)), None)


def sexes_of_labels(raw: RawTable, patients: Patients) -> dict[str, str]:
    """The value labels that name a sex. The run stops if one contradicts a code that `sex` lists."""
    labels = raw.labels.get(raw.find(patients.columns.sex or ""), {})
    said = {code: sex for code, label in labels.items() if (sex := _sex_named(label))}
    if not patients.sex:
        letters = set(map(_bare, labels.values()))
        if "m" in letters and letters & {"h", "v"}:
            raise DataError(f"{raw.title} labels a sex M, which means women in some languages. Set patients.sex.")
        return {labels[code]: sex for code, sex in said.items()}
    stated = {code_key(code): sex for sex, codes in patients.sex for code in codes}
    for code, sex in said.items():
        if code_key(labels[code]) not in stated and stated.get(code_key(code), sex) != sex:
            raise DataError(
                f"patients.sex says that {code} is {stated[code_key(code)]}, but {raw.title} labels it "
                f"'{labels[code]}'. Correct patients.sex or, if the labels are wrong, list them there instead."
            )
    return {}


def _sex_labels(raw: RawTable, patients: Patients) -> dict[float | str, str]:
    """The value labels of sex by `code_key`; none if the pipeline lists the codes itself."""
    labels = {} if patients.sex else raw.labels.get(raw.find(patients.columns.sex or ""), {})
    return {code_key(code): label for code, label in labels.items() if code_key(label) != code_key(code)}


def _sexes_suggested(labels: Mapping[float | str, str]) -> SexOfCode:
    """The sex that each label suggests. It is looser than `_sex_named`, and serves only to question the defaults."""
    found = {
        code: "male" if _bare(label) == "m" else _sex_named(label) or named_in(label, STANDARD_WORDS)
        for code, label in labels.items()
    }
    return {code: sex for code, sex in found.items() if sex and sex in SEXES}


def disproved_sex_codes(raw: RawTable, patients: Patients) -> set[float | str]:
    """Which of the default codes 1 and 2 must not be used, because the value labels show another coding."""
    labels = _sex_labels(raw, patients)
    numbered = {code: sex for code, sex in _sexes_suggested(labels).items() if isinstance(code, float)}
    if all(_DEFAULT_SEXES.get(code) == sex for code, sex in numbered.items()):
        return set()
    unnamed = {code for code, label in labels.items() if not _sex_named(label) and code_key(label) != "m"}
    return unnamed & _DEFAULT_SEXES.keys()


def sex_label_warnings(raw: RawTable, patients: Patients) -> Iterator[str]:
    """Warn if 1 and 2 have value labels in an unknown language, which might say that 1 is female."""
    labels = _sex_labels(raw, patients) if patients.columns.sex else {}
    if labels.keys() & _DEFAULT_SEXES.keys() and not _sexes_suggested(labels):
        yield (
            f"The value labels of sex in {raw.title} are not known words, so 1 was taken for male and 2 for female. "
            "Set patients.sex to confirm or change that."
        )


def unusual_sex_code(raw: RawTable, patients: Patients, sex_sql: str) -> str | None:
    """A code which shows that 1 or M may not be male: 0, or another letter, in more rows than one of the sexes has."""
    column = raw.find(patients.columns.sex or "")
    if patients.sex or sexes_of_labels(raw, patients):
        return None
    rows = raw.db.execute(f"SELECT {identifier(column)}, {sex_sql}, count(*) FROM {identifier(raw.name)} GROUP BY 1, 2")
    counts = [(code_key(code), sex, count) for code, sex, count in rows.fetchall() if code is not None]
    known, rarer = (
        {code for code, sex, _ in counts if sex},
        min(sum(n for _, own, n in counts if own == sex) for sex in SEXES),
    )
    for code, sex, count in sorted(counts, key=lambda each: -each[2]):
        is_letter = isinstance(code, str) and len(code) == 1 and code.isalpha() and code not in _LETTERS_OF_NO_SEX
        if not sex and count > rarer and ((code == 0 and 1 in known) or (is_letter and "m" in known)):
            return code_label(code).upper()
    return None


def declared_missing_warnings(db: Database, raw: RawTable, pipeline: Pipeline) -> Iterator[str]:
    """Warn of codes that the pipeline names, and that no row has since the file declares them missing."""
    if not any(part.declared_missing for table in (raw, *raw.links.values()) for part in table.parts):
        return
    patients = pipeline.patients
    named: list[tuple[str, str, object]] = [
        (f"patients.{role}", getattr(patients.columns, role), code)
        for role in ("status", "sex")
        for _, codes in getattr(patients, role) or ()
        for code in codes
    ]
    for name, group in pipeline.groups.items():
        named += [(f"The group {name}", group.source, code) for own in (group.codes or {}).values() for code in own]
    expressions = {f"The exclusion {name}": text for name, text in pipeline.exclusions.items()}
    expressions |= {f"derive.{name}": text for name, text in pipeline.derive.items()}
    for name, analysis in pipeline.analyses.items():
        expressions |= {f"{name}.{'.'.join(keys)}": text for keys, text in analysis.conditions().items()}
    named += [(who, *pair) for who, text in expressions.items() for pair in _compared_codes(db, text)]
    for who, name, code in dict.fromkeys(named):
        if any(raw.declared_missing(column, code_key(code)) for column in raw.matches(name or "")):
            yield (
                f"{who} names the code {code} of {name}, which {raw.title} declares missing, so no row has it. "
                f"Write `{name} is null` in a condition, or coalesce({name}, {code}) under 'derive'."
            )


def _compared_codes(db: Database, expression: str) -> Iterator[tuple[str, str]]:
    for node in (node for node in tree.parsed(db, expression) if node["type"] in tree.EQUALITIES):
        sides = tree.compared(node)
        constants = [
            tree.text_of(each) or tree.source_of(expression, each) for each in sides if each["class"] == "CONSTANT"
        ]
        yield from product(filter(None, map(tree.column_of, sides)), constants)


def status_warnings(raw: RawTable, patients: Patients) -> Iterator[str]:
    """Warn if a status label contradicts the pipeline. It is no error, as deaths may be censored on purpose."""
    if not (patients.status and patients.columns.status):
        return
    stated = {code_key(code): key for key in _STATUS_WORDS for code in getattr(patients.status, key)}
    for code, label in raw.labels.get(raw.find(patients.columns.status), {}).items():
        said = next((key for key, words in _STATUS_WORDS.items() if _bare(label) in words.split()), None)
        listed = stated.get(code_key(code))
        if said and listed and said != listed and code_key(label) not in stated:
            yield f"patients.status lists {code} under {listed}, but {raw.title} labels it '{label}'. Check the codes."


def sex_codes_in(db: Database, raw: RawTable, column: str, sex_sql: str) -> dict[float | str, str]:
    """The sex that each unlabelled code of the column is read as."""
    name = raw.find(column)
    query = (
        f"SELECT {identifier(name)}, {sex_sql} FROM (SELECT DISTINCT {identifier(name)} FROM {identifier(raw.name)})"
    )
    labelled = set(map(code_key, raw.labels.get(name, {})))
    return {code_key(code): sex for code, sex in db.execute(query).fetchall() if sex and code_key(code) not in labelled}


def sex_code_warnings(
    patients: Patients, popmort: Popmort, of_patients: SexOfCode, of_popmort: SexOfCode
) -> Iterator[str]:
    """Warn if the sex codes stated for patients or for popmort contradict the defaults used for the other."""
    if popmort.table or bool(popmort.sex) == bool(patients.sex):
        return
    stated, assumed = ("popmort", "patients") if popmort.sex else ("patients", "popmort")
    codes = popmort.sex or patients.sex
    known = {code_key(code): sex for sex, own in codes or () for code in own}
    taken = of_patients if popmort.sex else of_popmort
    for code, sex in taken.items() if taken.keys() <= known.keys() else ():
        if known[code] != sex:
            yield (
                f"{stated}.sex says that the code {code_label(code)} is {known[code]}, but in {assumed} it was taken "
                f"for {sex}, as it is by default. Set {assumed}.sex to confirm or change that."
            )
            return
