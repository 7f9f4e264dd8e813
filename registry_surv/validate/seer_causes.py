"""SEER's cause-specific death classification, by the rules in config/causes_of_death/seer.yaml."""

import re
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from registry_surv.codes import code_key
from registry_surv.errors import DataError, count_of
from registry_surv.ingest.raw_table import RawTable
from registry_surv.spec.config_files import read_config
from registry_surv.spec.icd10 import icd10_key
from registry_surv.spec.icd_o3 import Classification, Tumour, TumourColumns, TumourRules
from registry_surv.spec.patients import Patients, icd10_ranges
from registry_surv.sql import identifier
from registry_surv.validate.lookups import Combinations, UnusableCodesError, read_tumours

T = TypeVar("T")
_REVISIONS: dict[float | str, int] = {8: 8, 9: 9, 10: 10, 1: 10}
_NO_CAUSE = ("0000", "7777", "7797")  # NAACCR's codes for alive, no certificate, and no cause on it
_LAST_SEQUENCE = 59  # later numbers are for tumours that are not malignant, or of unknown order
_ANY_SITE = "Any"


class _SeerRules:
    def __init__(self) -> None:
        self._lines = read_config("causes_of_death", "seer", Path()).content
        recode = read_config("site_groups/icd_o3", "seer", Path()).content
        keys = [key for revisions in self._lines.values() for lines in revisions.values() for key in lines]
        # Each line's sites become a total, under a name that no group has.
        totals = {f"[{key}]": key.partition(" with ")[0] for key in keys if not key.startswith(_ANY_SITE)}
        self._recode = Classification(terms=recode["terms"], groups=recode["groups"], totals=totals)
        self._sites = self._recode.members()
        self._types = {key: TumourRules({key: key.partition(" with ")[2]}) for key in keys if " with " in key}
        self._ranges = cache(self._ranges_of)

    def is_cancer(self, tumour: Tumour, sequence: int, revision: int, cause: str) -> bool:
        ranges = self._ranges(self._recode.key_of(tumour), tumour.morphology, sequence > 0, revision)
        return any(len(cause) >= len(low) and low <= cause[: len(low)] <= high for low, high in ranges)

    def _ranges_of(self, site: str | None, type_: int | None, several: bool, revision: int) -> list[tuple[str, str]]:
        ranges: list[list[str]] = []
        for key, codes in self._lines["one_of_several" if several else "only_tumour"][str(revision)].items():
            has_site = key.startswith(_ANY_SITE) or site in self._sites[f"[{key}]"]
            if has_site and (key not in self._types or self._types[key].first(Tumour("", type_))):
                ranges += [each.split("-") for each in codes.replace(".", "").split(", ")]
        return [(ends[0], ends[-1]) for ends in ranges]


def is_cancer_sql(raw: RawTable, patients: Patients) -> str:
    """Whether a row of the raw table died of its cancer. It is NULL where the rules cannot tell."""
    named = {key: raw.find(name) for key, name in patients.seer_columns.items()}
    named["cause"] = raw.find(str(patients.columns.cause_of_death))
    labels = {name: {str(code): label for code, label in raw.labels.get(name, {}).items()} for name in named.values()}
    table, tumour_columns = identifier(raw.name), {part: named[part] for part in ("topography", "morphology")}
    try:
        read = read_tumours(raw.db, table, TumourColumns(**tumour_columns), labels, behaviour=False)
        found = Combinations.of(raw.db, table, list(named.values()))
    except UnusableCodesError as error:
        raise DataError(f"patients.cause_of_death.seer: {error}.") from None
    raw.notes += [f"For SEER's causes of death, {warning}" for warning in read.warnings]
    tumours, rules = dict(zip(read.combinations.rows, read.tumours, strict=True)), _SeerRules()
    verdicts, older = list[bool | None](), 0
    for cells, rows in found.rows.items():
        row = dict(zip(named, cells, strict=True))
        parsed = partial(_parsed, row, {key: labels[name] for key, name in named.items()})
        revision = parsed("icd_revision", _revision) if "icd_revision" in row else 10
        sequence, cause = parsed("sequence", _sequence), parsed("cause", icd10_key if revision == 10 else _older_code)
        if revision is None or sequence is None or cause is None:
            verdicts.append(None)
            continue
        tumour = tumours[row["topography"], row["morphology"]]
        verdicts.append(rules.is_cancer(tumour, sequence, revision, cause.removesuffix("x")))
        older += rows * (revision < 10 and not verdicts[-1])
    if older and any(map(icd10_ranges, patients.causes.values())):
        raw.notes.append(
            f"patients.causes has ICD-10 ranges, which miss the ICD-8 or ICD-9 cause in {count_of(older, 'row')}. "
            "Those count as other_death, unless their codes are listed too."
        )
    join = found.create_lookup(raw.db, "seer_causes", {"is_cancer": ("BOOLEAN", verdicts)})
    raw.db.execute(
        f"CREATE OR REPLACE TEMP TABLE seer_rows AS SELECT p.rowid AS __of, g.is_cancer FROM {table} p {join}"
    )
    return f"(SELECT s.is_cancer FROM seer_rows s WHERE s.__of = {table}.rowid)"


def _parsed(
    row: Mapping[str, str | None], labels: Mapping[str, Mapping[str, str]], key: str, parse: Callable[[str], T | None]
) -> T | None:
    """A value label comes first, since the codes of an encoded column are only its order."""
    texts = filter(None, [labels[key].get(row[key] or ""), row[key]])
    return next((value for text in texts if (value := parse(text.split(" ")[0])) is not None), None)


def _revision(text: str) -> int | None:
    return _REVISIONS.get(code_key(text.upper().removeprefix("ICD").lstrip("-")))


def _sequence(text: str) -> int | None:
    """SEER*Stat's labels start with 'One' for an only tumour, and otherwise with 1st, 2nd and so on."""
    found = re.fullmatch(r"(\d\d?)(?:\.0|st|nd|rd|th)?", "0" if text == "One" else text, re.ASCII)
    return int(found[1]) if found and int(found[1]) <= _LAST_SEQUENCE else None


def _older_code(text: str) -> str | None:
    """A code of ICD-8 or ICD-9 without its point: 42.2 is 0422."""
    whole, point, rest = text.upper().partition(".")
    code = whole.zfill(3) + rest if point else whole
    return code if re.fullmatch(r"[EV]?\d{3,5}", code, re.ASCII) and code not in _NO_CAUSE else None
