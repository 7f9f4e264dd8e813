"""Small extracts whose survival can be counted by eye."""

from datetime import date, timedelta

import polars as pl

import registry_surv

DX = date(2005, 1, 1)
STATUS = {"dead": 1, "alive": 0, "lost": 9}
TWO_DATES = {"diagnosis_date": "dx", "death_date": "died", "last_contact_date": "seen"}
ONE_DATE = {"diagnosis_date": "dx", "exit_date": "seen", "status": "vital"}


def after(years):
    return None if years is None else DX + timedelta(round(365.25 * years))


def extract(*kinds):
    """From (patients, years to death, years to last contact, other columns). All are diagnosed on one day."""
    rows = [
        {
            "dx": DX,
            "died": after(died),
            "seen": after(seen),
            "vital": int(died is not None),
            **(more[0] if more else {}),
        }
        for count, died, seen, *more in kinds
        for _ in range(count)
    ]
    frame = pl.DataFrame(rows, infer_schema_length=None).cast({"died": pl.Date, "seen": pl.Date})
    return frame.with_columns(person=pl.int_range(pl.len()) + 1)


def curve(source, columns=TWO_DATES, **keys):
    status = {"status": STATUS} if "status" in columns else {}
    return registry_surv.curve(source, columns=columns, times=[5], threads=1, **status | keys)


def survival(result):
    return result["summary"]["observed"].to_list()


def said(result):
    return " ".join(result["warnings"]["message"])
