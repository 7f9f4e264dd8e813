"""Rejected rows: kept with their line and all their reasons, and summed up without a patient's details."""

import re

import polars as pl

from registry_surv.errors import count_of
from registry_surv.ingest.table import RawTable
from registry_surv.spec.patients import Patients
from registry_surv.sql import Database, fetch, identifier

_ADVICE = {
    "sex is not a known code": "list the codes under patients.sex",
    "status is not a known code": "list every code under patients.status",
    "diagnosis_year is below": "for two-digit years, set patients.century",
    "years_followed is above": "check time_unit, and list codes for an unknown time under patients.unknown",
    "id is repeated": "if it names a person and not a row, map it as patient_id",
    "date cannot be read": "check patients.date_format",
}
_LINES_SHOWN = 3
_ROWS_OF_A_CODE = 20  # text that so many rows share is not about one patient


def rejected_rows(db: Database, raw: RawTable) -> pl.DataFrame:
    """The rejected rows as they were read, after their file, line and reasons."""
    own = {
        name: f"{name} (in the file)" if name.lower() in ("file", "line", "reasons") else name for name in raw.columns
    }
    listed = ", ".join(f"r.{identifier(name)} AS {identifier(alias)}" for name, alias in own.items())
    rows = fetch(
        db,
        f"""SELECT p.__row AS file, p.__rejected AS reasons, {listed}
            FROM patients p JOIN {identifier(raw.name)} r ON r.rowid = p.__row
            WHERE p.__rejected IS NOT NULL ORDER BY p.__row""",
    )
    return pl.concat([raw.locate(rows["file"]).drop("row"), rows.drop("file")], how="horizontal")


def describe_rejects(db: Database, raw: RawTable, patients: Patients) -> list[str]:
    """One line for each reason: how many rows, the first of them, and what to do."""
    reasons = db.execute(f"""
        SELECT reason, count(*), min(__row, {_LINES_SHOWN})
        FROM (SELECT __row, unnest(string_split(__rejected, '; ')) AS reason FROM patients WHERE __rejected IS NOT NULL)
        GROUP BY ALL ORDER BY 2 DESC, 1""").fetchall()
    lines = []
    for reason, count, rows in reasons:
        places = [
            f"{file} line {line}" if len(raw.parts) > 1 else f"line {line}" for _, file, line in raw.locate(rows).rows()
        ]
        advice = "".join(f"; {text}" for fragment, text in _ADVICE.items() if fragment in reason)
        codes = _unknown_codes(db, raw, patients, reason)
        places += ["..."] * (count > len(rows))
        lines.append(f"{reason}{codes}: {count_of(count, 'row')} ({', '.join(places)}){advice}")
    return lines


def _unknown_codes(db: Database, raw: RawTable, patients: Patients, reason: str) -> str:
    """Only what is plainly a code is shown: a wrongly mapped column could hold names."""
    if not reason.endswith("is not a known code"):
        return ""
    column = identifier(raw.find(getattr(patients.columns, reason.split()[0])))
    query = f"""
        SELECT r.{column}::VARCHAR, count(*) FROM patients p JOIN {identifier(raw.name)} r ON r.rowid = p.__row
        WHERE contains(p.__rejected, ?) GROUP BY 1 ORDER BY 1 LIMIT 6"""
    rows = dict(db.execute(query, [reason]).fetchall())
    plain = all(
        re.fullmatch(r"[\w /-]{1,40}" if count >= _ROWS_OF_A_CODE else r"-?\d\d?|\w", code)
        for code, count in rows.items()
    )
    return f" ({', '.join(rows)})" if len(rows) < 6 and plain else ""
