"""Shorthand for the tests of the readers."""

from registry_surv.ingest.dates.imputation import read_dates
from registry_surv.ingest.source_file import ColumnRequest
from registry_surv.ingest.table import load_table
from registry_surv.spec.source import Source
from registry_surv.sql import connect


def load(path=(), frame=None, **keys):
    return load_table(connect(threads="2"), Source(path=path, **keys), "raw", frame)


def load_for(uses, path=(), frame=None, days_per_unit=1.0, **keys):
    """Only the columns in `uses`, each for the use that it gives."""
    wanted = ColumnRequest({name: frozenset([use]) for name, use in uses.items()}, days_per_unit)
    return load_table(connect(threads="2"), Source(path=path, **keys), "raw", frame, wanted)


def load_text(folder, content, name="cases.csv", **keys):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load(path, **keys)


def rows(raw, what="*"):
    return raw.db.execute(f"SELECT {what} FROM raw ORDER BY rowid").fetchall()


def column(raw, sql):
    return [value for (value,) in rows(raw, sql)]


def lines(raw):
    return raw.locate(range(raw.rows))["line"].to_list()


def dates_of(raw, roles, *settings):
    """For each row, each role's date as ISO text, with a star when it was imputed."""
    dates = read_dates(raw.db, raw, roles, *settings)
    return rows(raw, ", ".join(f"{dates.sql[role]} || if({dates.imputed[role]}, '*', '')" for role in roles))
