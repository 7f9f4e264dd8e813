"""Rejected rows: kept with their line and all their reasons, and summed up without a patient's details."""

from typing import get_args

import polars as pl

from registry_surv.codes import code_label
from registry_surv.errors import DataError, count_of
from registry_surv.ingest.raw_table import RawTable
from registry_surv.ingest.redaction import MOST_CODES, may_quote
from registry_surv.ingest.source_file import LINES_SHOWN
from registry_surv.ingest.table import unread_cells
from registry_surv.spec.patients import DateRole, Patients
from registry_surv.spec.source import Source, names_in
from registry_surv.sql import Database, fetch, identifier, one_row
from registry_surv.validate.records import Check, Fault, lists_reason_sql
from registry_surv.validate.rejected_outcomes import RejectedOutcomes

_ADVICE = {
    ("sex", Fault.UNKNOWN_CODE): "list the codes under patients.sex",
    ("status", Fault.UNKNOWN_CODE): "list every code under patients.status",
    ("diagnosis_year", Fault.BELOW): "for two-digit years, set patients.century",
    ("years_followed", Fault.ABOVE): "check time_unit, and list codes for an unknown time under patients.unknown",
    ("age", Fault.OPEN): "leave these patients out with an exclusion, such as age >= 90 for 90+",
    ("id", Fault.REPEATED): "if it names a person and not a row, map it as patient_id",
    **{(role, Fault.UNREADABLE): "check patients.date_format" for role in get_args(DateRole)},
    (
        "death_date",
        Fault.UNREADABLE,
    ): "check patients.date_format, and list any code for no death under patients.unknown",
    **{(role, Fault.FUTURE): "list a code for an unknown date under patients.unknown" for role in get_args(DateRole)},
    **{
        (role, Fault.UNREADABLE): "list words for no time under patients.unknown"
        for role in ("death_time", "last_contact_time")
    },
}


def check_rejects(db: Database, raw: RawTable, patients: Patients, checks: list[Check], hints: list[str]) -> str | None:
    """The warning about the rejected rows, if there are any. A DataError, if the run cannot do without them."""
    (count,) = one_row(db, "SELECT count(__rejected) FROM patients")
    if not count:
        return None
    share, limit, outcomes = count / raw.rows, patients.max_rejected, RejectedOutcomes.of(db, patients)
    summary = f"{raw.title}: {count:,} of {count_of(raw.rows, 'row')} ({share:.2%}) rejected"
    reasons = "".join(f"\n  {line}" for line in describe_rejects(db, raw, patients, checks))
    if share > limit or count == raw.rows:
        advice = outcomes.against_leaving_out() or (
            "Correct the rows, or raise patients.max_rejected to go on without them; "
            "a run then lists them in private/rejected.csv."
        )
        raise DataError(
            "\n".join([f"{summary}, and patients.max_rejected allows {100 * limit:g}%.{reasons}", *hints, advice])
        )
    if outcomes.falsify:
        raise DataError("\n".join([f"{summary}.{reasons}", *hints, outcomes.against_leaving_out()]))
    bias = (
        f"\n{outcomes.against_leaving_out()}".rstrip() if outcomes.differ or outcomes.unknown > 0.01 * raw.rows else ""
    )
    return f"{summary}. A run lists them in private/rejected.csv.{reasons}{bias}"


def rejected_rows(db: Database, raw: RawTable) -> pl.DataFrame:
    """The rejected rows in the columns that were read, after their file, line and reasons."""
    listed = ", ".join(f"r.{identifier(name)} AS c{position}" for position, name in enumerate(raw.columns))
    rows = fetch(
        db,
        f"""SELECT p.__row, p.__rejected AS reasons, {listed}
            FROM patients p JOIN {identifier(raw.name)} r ON r.rowid = p.__row
            WHERE p.__rejected IS NOT NULL ORDER BY p.__row""",
    )
    own = (rows[f"c{position}"].alias(_without_clash(name)) for position, name in enumerate(raw.columns))
    return pl.DataFrame([*raw.locate(rows["__row"]).drop("row"), rows["reasons"], *own])


def with_unread_columns(rejects: pl.DataFrame, raw: RawTable, source: Source, frame: object) -> pl.DataFrame:
    """`rejected_rows` with the columns that the pipeline does not use too, as text. They are never written anywhere."""
    if not raw.unread:
        return rejects
    rows = fetch(raw.db, "SELECT __row FROM patients WHERE __rejected IS NOT NULL ORDER BY __row")["__row"].to_list()
    cells = unread_cells(raw, source, frame, rows)
    whole = rejects.with_columns(pl.Series(_without_clash(name), own, pl.String) for name, own in cells.items())
    own = [_without_clash(name) for name in raw.names if _without_clash(name) in whole]
    return whole.select(*(name for name in whole.columns if name not in own), *own)


def _without_clash(name: str) -> str:
    return f"{name} (in the file)" if name.lower() in ("file", "line", "reasons") else name


def describe_rejects(db: Database, raw: RawTable, patients: Patients, checks: list[Check]) -> list[str]:
    """One line for each reason: how many rows, the first of them, and what to do."""
    tests = [lists_reason_sql("__rejected", check) for check in checks]
    counted = ", ".join(f"count(*) FILTER ({test}), min(__row, {LINES_SHOWN}) FILTER ({test})" for test in tests)
    found = one_row(db, f"SELECT {counted} FROM patients WHERE __rejected IS NOT NULL")
    failures = [
        (check, count, rows) for check, count, rows in zip(checks, found[::2], found[1::2], strict=True) if count
    ]
    lines = []
    for check, count, rows in sorted(failures, key=lambda failure: (-failure[1], failure[0].reason)):
        columns = [own for name in names_in(getattr(patients.columns, check.field, None)) for own in raw.matches(name)]
        places = raw.first_places(rows, count, *columns[:1])
        advice = f"; {text}" if (text := _ADVICE.get((check.field, check.fault))) else ""
        codes = _unknown_codes(db, raw, patients, check)
        lines.append(f"{check.reason}{codes}: {count_of(count, 'row')} ({places}){advice}")
    return lines


def _unknown_codes(db: Database, raw: RawTable, patients: Patients, check: Check) -> str:
    """The unknown codes, in brackets, as far as they may be quoted: a wrongly mapped column could hold names."""
    if check.fault is not Fault.UNKNOWN_CODE:
        return ""
    name = raw.find(getattr(patients.columns, check.field))
    query = f"""
        SELECT r.{identifier(name)}, count(*) FROM patients p JOIN {identifier(raw.name)} r ON r.rowid = p.__row
        WHERE {lists_reason_sql("p.__rejected", check)} GROUP BY 1 ORDER BY 1 LIMIT {MOST_CODES + 1}"""
    rows, labels = dict(db.execute(query).fetchall()), raw.labels.get(name, {})
    shown = [
        code_label(code) + (f" '{labels[code]}'" if code in labels and may_quote(labels[code], count) else "")
        for code, count in rows.items()
        if may_quote(code_label(code), count)
    ]
    if not shown or len(rows) > MOST_CODES:
        return ""
    return f" ({', '.join(shown)}{', and rarer ones' * (len(shown) < len(rows))})"
