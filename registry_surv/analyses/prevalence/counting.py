"""The counting method: those known to be alive, and the likely survivors among the lost."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.sql import TOLERANCE, identifier, literal
from registry_surv.stats.product_limit import kaplan_meier
from registry_surv.validate.exits import event_sql

_AGE_BREAKS = (60, 70)
_UNSEEN_DAYS, _UNSEEN_SHARE = 366, 0.02
_SINCE, _SEEN, _DIED = pl.col("__since"), pl.col("__seen"), pl.col("__died")


def counted(selection: Selection, day: date, spans: Mapping[int, date]) -> pl.DataFrame:
    """By stratum and `years`: people, alive, lost and prevalence. `spans` has the first day of each."""
    tumours = selection.assign([selection.study.fetch(_tumours_sql(selection, day))]).select(
        "__person", "__since", "__seen", "__died", stratum="__stratum", curve=pl.col("__stratum") * 6 + pl.col("__kind")
    )
    # A person is within a span if their latest tumour in the stratum is.
    several = tumours.drop_nulls("__person").sort("__since", "curve").unique(["stratum", "__person"], keep="first")
    people = pl.concat([tumours.filter(pl.col("__person").is_null()), several])
    is_lost = ~_DIED & (_SEEN < _SINCE)
    lost, counts = _with_chances(people.filter(is_lost), tumours), []
    for years, start in spans.items():
        within = (day - start).days >= _SINCE
        known = people.filter(within).group_by("stratum").agg(people=pl.len(), alive=(~_DIED & ~is_lost).sum())
        likely = lost.filter(within).group_by("stratum").agg(pl.sum("chance", "unseen"), lost=pl.len())
        own = selection.strata.join(known, "stratum", "left").join(likely, "stratum", "left")
        counts.append(own.with_columns(years=pl.lit(years, pl.Int64)))
    frame = pl.concat(counts).fill_null(0).with_columns(prevalence=pl.col("alive") + pl.col("chance"))
    warn_of_strata(
        selection,
        frame.filter(pl.col("unseen") > _UNSEEN_SHARE * pl.col("prevalence"))["stratum"],
        "The prevalence may be too high: some of the lost would have lived over a year longer than anyone like them "
        "was followed, and are taken to have survived that time",
    )
    return frame.select("stratum", "years", pl.col("people", "alive", "lost").cast(pl.Int64), "prevalence")


def _tumours_sql(selection: Selection, day: date) -> str:
    """Each tumour up to the day: the days `__since` its diagnosis and `__seen` alive, and whether the person `__died`.

    `__person` is null unless they have several rows. What any of those says of them holds for all.
    """
    patients, on = selection.study.pipeline.patients, literal(day)
    # A case from a death certificate may have no exit. Without popmort, nothing bounds a time.
    exit = patients.date_at_sql("least(coalesce(__time, 0), 200)")
    death, rows = f"CASE WHEN {event_sql(patients, 'dead')} THEN {exit} END", f"({selection.all_rows_sql()})"
    person, last = "NULL::BIGINT", exit
    if patients.columns.patient_id:
        rows += f""" LEFT JOIN (
            SELECT patient_id, min(__row) AS __first, min({death}) AS __death, max({exit}) AS __last FROM patients
            WHERE __rejected IS NULL GROUP BY ALL HAVING count(*) > 1) USING (patient_id)"""
        person, death, last = "__first", f"coalesce(__death, {death})", f"coalesce(__death, __last, {exit})"
    kind = ["3 * (sex = 'female')::INT"] * bool(patients.columns.sex)
    kind += [f"(age >= {age - TOLERANCE})::INT" for age in _AGE_BREAKS if patients.has_age]
    return f"""
        SELECT {"".join(f"{identifier(key)}, " for key in selection.keys)}{person} AS __person,
            {" + ".join(kind) or 0} AS __kind, ({on} - diagnosis_date)::INT AS __since,
            greatest(least({last}, {on}) - diagnosis_date, 0)::INT AS __seen, coalesce({death} <= {on}, false) AS __died
        FROM {rows} WHERE diagnosis_date <= {on}"""


def _with_chances(lost: pl.DataFrame, tumours: pl.DataFrame) -> pl.DataFrame:
    """Each one's `chance` S(since) / S(seen), by the Kaplan-Meier curve of their stratum, sex and age."""
    if lost.is_empty():
        return lost.with_columns(chance=0.0, unseen=0.0)
    exits = tumours.join(lost, "curve", "semi").group_by("curve", "__seen", "__died").len()
    curves = kaplan_meier(exits["__seen"], exits["__died"], weight=exits["len"], stratum=exits["curve"])
    curves = curves.select(
        pl.col("t").cast(pl.Int32), "observed", curve="stratum", end=pl.max("t").over("stratum")
    ).sort("t")
    for time in ("__seen", "__since"):
        at = curves.rename({"t": time, "observed": f"{time}_survival"})
        lost = lost.drop("end", strict=False).sort(time).join_asof(at, on=time, by="curve", check_sortedness=False)
    chance = pl.col("__since_survival") / pl.col("__seen_survival")
    # Sorted, so that sums are taken in one order and give the same digits in every run.
    return lost.with_columns(chance=chance, unseen=chance * (pl.col("end") + _UNSEEN_DAYS < _SINCE)).sort("chance")
