"""Warnings about follow-up: times, ages and dates that look rounded, and person-time above the table's top age."""

from registry_surv.cohort.study import Study
from registry_surv.lexis.rates import RateGrid
from registry_surv.spec.patients import Patients
from registry_surv.sql import ELIGIBLE, TOLERANCE, one_row

_LEAST_ROWS = 20
_LEAST_GROUPS, _OLD, _HEAP = 8, 80, 3
_NEARLY_ALL = 0.9  # of the different times, since most patients may be censored at one round time
_EFFECT = "If they are rounded down, every death and exit comes too early"
_SILENCE = "If they are exact or rounded to the nearest, set 'completed_units: false'."
_TOO_YOUNG = "If they are completed years, every patient is taken as half a year too young, and net survival is too low"
_WHOLE: dict[tuple[str, ...], str] = {
    ("age",): f"The patients' ages are whole numbers. {_TOO_YOUNG}",
    ("diagnosis_year",): "The years of diagnosis are whole numbers, so population rates start on 1 January",
    ("age", "diagnosis_year"): f"The patients' ages and years of diagnosis are whole numbers. {_TOO_YOUNG}",
}


def warn_of_rounded_times(study: Study) -> None:
    patients = study.pipeline.patients
    unit, timed = patients.time_unit, any("time" in spec.needs() for spec in study.pipeline.analyses.values())
    is_settled = "completed_units" in patients.model_fields_set and not patients.completed_units
    if not (timed and patients.columns.exit_is_time) or unit == "as_is" or is_settled:
        return
    if study.patients.analysed < _LEAST_ROWS:
        return
    # Months that were divided by 12 may have kept only two decimals, and those turned into days none.
    slack = {"years": 0.0601, "months": 1e-6}.get(unit or "", 0.04)
    for_zero = patients.units_per_year / 13  # registries write a day or half a month for a time of zero
    read = "__ended <> 'alive'" if patients.presumed_alive else "true"
    rows, whole, whole_years, whole_months, months = one_row(
        study.db,
        f"""
        SELECT coalesce(sum(n), 0), avg((abs(survival_time - round(survival_time)) < 1e-6)::INT),
            avg((off < {slack} AND month % 12 = 0)::INT), avg((off < {slack})::INT), histogram(month)
        FROM (
            SELECT *, survival_time * 12 / {patients.units_per_year} AS exact, round(exact) AS month,
                abs(exact - month) AS off
            FROM (SELECT survival_time, count(*) AS n FROM patients WHERE {ELIGIBLE} AND {read} GROUP BY 1)
            WHERE survival_time NOT BETWEEN 1e-9 AND {for_zero})""",
    )
    if rows < _LEAST_ROWS:
        return
    if patients.completed_units and whole < 0.5:
        study.warn(
            None,
            f"completed_units adds half a {str(unit).removesuffix('s')} to each time, but most times are not whole "
            f"{unit}. Give the times in the unit that they were rounded to, or remove completed_units.",
        )
    if patients.completed_units:
        return
    # A few round values, such as halves of a year, are no sign of rounding.
    if whole_years >= _NEARLY_ALL and len(months) >= 3:
        found = "years"
    elif whole_months >= _NEARLY_ALL and len({month % 12 for month in months}) >= 7:
        found = "months"
    else:
        return
    if found == unit:
        study.warn(None, f"Survival times are whole {found}. {_EFFECT}: set 'completed_units: true'. {_SILENCE}")
    else:
        study.warn(
            None,
            f"Survival times are whole {found}, written in {unit}. {_EFFECT}: give them in {found}, with "
            f"'time_unit: {found}' and 'completed_units: true'. {_SILENCE}",
        )


def warn_of_rounded_ages_and_dates(study: Study) -> None:
    patients, rounding = study.pipeline.patients, study.patients.rounding
    timed = [spec for spec in study.pipeline.analyses.values() if "time" in spec.needs()]
    if study.patients.analysed < _LEAST_ROWS or not timed:
        return
    if rounding.whole and study.rates and "completed_years" not in patients.model_fields_set:
        study.warn(
            None,
            f"{_WHOLE[tuple(rounding.whole)]}: set 'completed_years: true' under patients. "
            "To take them as exact, as SAS and Stata do, set it to false.",
        )
    if "age" in rounding.whole and study.rates:
        _warn_of_grouped_ages(study)
    if rounding.dates_to and "spread_exits" not in patients.model_fields_set:
        study.warn(
            None,
            f"Many dates are known only to the {rounding.dates_to}, so deaths heap beside the breaks, and survival is "
            "off there. Set 'spread_exits: true' under patients. To match old figures, set it to false.",
        )
    times = (time for spec in timed for key in ("breaks", "times") for time in getattr(spec, key, None) or ())
    if any(rounding.cannot_give(float(time)) for time in times):
        unit = rounding.dates_to or str(rounding.times_to).removesuffix("s")
        study.warn(
            None,
            f"Survival times are known only to the {unit}, so they cannot give survival within the first three "
            f"{unit}s. Such estimates have a note in the long tables; do not use them.",
        )


def _warn_of_grouped_ages(study: Study) -> None:
    ages = f"SELECT floor(age::DOUBLE)::INT, count(*) FROM patients WHERE {ELIGIBLE} AND age NOT NULL GROUP BY 1"
    counts: dict[int, int] = dict(study.db.execute(ages).fetchall())
    top = max(counts)
    if len(counts) >= _LEAST_GROUPS and all(age % 5 == 0 for age in counts):
        study.warn(
            None,
            "Every age is a multiple of 5. If each is the start of an age group, the patients are taken as too young, "
            "and net survival is too low. Get single years of age, or derive the middle of each group.",
        )
    elif top >= _OLD and counts[top] >= _LEAST_ROWS and counts[top] > _HEAP * counts.get(top - 1, counts[top]):
        study.warn(
            None,
            f"The ages stop at {top}, with many patients there. If that stands for '{top} or more', they are taken as "
            f"too young, and their net survival is too low. Get their ages, or exclude 'age >= {top}'.",
        )


def years_above_max_age_sql(patients: Patients, rates: RateGrid) -> str:
    """SQL for a patient's years above the table's highest age, negative if not reached."""
    return f"__time - greatest({'__entry' if patients.columns.entry_time else 0}, {rates.max_age + 1} - age)"


def count_above_max_age(study: Study) -> None:
    """Record the person-time above the lowest top age among the measures of quality, and warn if it is large."""
    if not (study.rates and study.pipeline.patients.has_time):
        return
    rates = min(study.rates.values(), key=lambda each: each.max_age)
    years = years_above_max_age_sql(study.pipeline.patients, rates)
    entry = "__entry" if study.pipeline.patients.columns.entry_time else "0"
    rows, above, total = one_row(
        study.db,
        f"""SELECT count(*) FILTER ({years} > {TOLERANCE}), fsum(greatest({years}, 0)), fsum(__time - {entry})
        FROM patients WHERE {ELIGIBLE}""",
    )
    study.patients.quality.update(above_max_age=rows, person_years_above_max_age=round(above))
    matters = 0.01 if rates.max_age < 99 else 0.05  # mortality levels off after 100
    if above > matters * total > 0 and any("popmort" in spec.needs() for spec in study.pipeline.analyses.values()):
        study.warn(
            None,
            f"{above / total:.1%} of the person-time ({above:,.0f} years) is above age {rates.max_age} "
            f"(popmort.max_age, or the highest in {rates.name}), and takes that age's rates. That understates the "
            "mortality of the oldest, and so their net survival. Use a table with higher ages, "
            "or leave out the oldest patients.",
        )
