"""Exclude the records that repeat a cancer which the patient already has."""

from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from operator import itemgetter

import polars as pl

from registry_surv.ingest.frames import registered
from registry_surv.spec.icd_o3 import MultiplePrimaries, TumourColumns
from registry_surv.sql import ELIGIBLE, Database, literal
from registry_surv.validate.lookups import Resolved, ValueLabels
from registry_surv.validate.tumours import read_tumours

SAME_CANCER = "same_cancer_as_an_earlier_record"
_MALIGNANT = 3
_BATCH = 100_000


def exclude_repeated_cancers(
    db: Database, rules: MultiplePrimaries, columns: TumourColumns, labels: ValueLabels, order: str
) -> list[str]:
    """Mark them in the table `patients`, and return any warnings. `order` is SQL that puts the earliest first."""
    read = read_tumours(db, "patients", columns, labels, behaviour=True)
    pairs = [rules.site_and_type(tumour) or (None, None) for tumour in read.tumours]
    values: Resolved = {
        "__site": ("VARCHAR", [site for site, _ in pairs]),
        "__type": ("VARCHAR", [type_ for _, type_ in pairs]),
        "__systemic": ("BOOLEAN", [type_ in rules.systemic_types for _, type_ in pairs]),
        "__malignant": ("BOOLEAN", [tumour.behaviour == _MALIGNANT for tumour in read.tumours]),
    }
    join = read.combinations.create_lookup(db, "cancer_codes", values)
    # A cancer that the study leaves out is still the patient's cancer. But a study that leaves out tumours in situ must
    # not lose the invasive one that follows. Only tumours that could repeat another come to Python.
    db.execute(f"""
        SELECT dense_rank() OVER (ORDER BY patient_id) AS __patient, __row, __site, __type,
            row_number() OVER (ORDER BY patient_id, {order}) AS __place
        FROM (
            SELECT p.*, g.__site, g.__type FROM patients p {join}
            WHERE g.__site IS NOT NULL AND (g.__malignant OR {ELIGIBLE})
                AND patient_id IN (SELECT patient_id FROM patients GROUP BY ALL HAVING count(*) > 1)
            QUALIFY count(*) OVER (PARTITION BY patient_id, g.__site) > 1
                OR (g.__systemic AND count(*) OVER (PARTITION BY patient_id, g.__systemic) > 1))
        ORDER BY __place""")
    records = chain.from_iterable(iter(lambda: db.fetchmany(_BATCH), []))
    patients = (map(itemgetter(1, 2, 3), own) for _, own in groupby(records, itemgetter(0)))
    repeats = pl.DataFrame({"number": [row for own in patients for row in _repeats(own, rules)]}, {"number": pl.Int64})
    with registered(db, "repeated cancers", repeats) as numbers:
        db.execute(f"""
            UPDATE patients SET __excluded = {literal(SAME_CANCER)} WHERE {ELIGIBLE} AND __row IN (FROM {numbers});
            DROP TABLE cancer_codes""")
    return read.warnings


def _repeats(tumours: Iterable[tuple[int, str, str]], rules: MultiplePrimaries) -> Iterator[int]:
    """From one patient's rows, sites and types, earliest first, the rows that repeat an earlier cancer."""
    cancers: list[tuple[str, str]] = []
    for row, site, type_ in tumours:
        for place, (known_site, known_type) in enumerate(cancers):
            says_more = type_ in rules.narrower_types.get(known_type, ())
            one_type = type_ == known_type or says_more or known_type in rules.narrower_types.get(type_, ())
            if one_type and (site == known_site or {type_, known_type} <= rules.systemic_types):
                # Once an unspecified cancer has turned out to be of one type, it cannot be of another too.
                cancers[place] = known_site, type_ if says_more else known_type
                yield row
                break
        else:
            cancers.append((site, type_))
