"""Follow-up at ages above the population table's highest, which takes that age's rates."""

from registry_surv.cohort.study import Study
from registry_surv.sql import ELIGIBLE, TOLERANCE, one_row


def years_above_max_age_sql(study: Study) -> str | None:
    """A patient's years there, which are negative for one who does not get there. None without population rates."""
    patients = study.pipeline.patients
    if not (study.rates and patients.has_time):
        return None
    return f"__time - greatest({'__entry' if patients.columns.entry_time else 0}, {study.rates.max_age + 1} - age)"


def count_above_max_age(study: Study) -> None:
    """Add it to the run's measures of quality, and warn if there is much of it."""
    if not (study.rates and (years := years_above_max_age_sql(study))):
        return
    entry = "__entry" if study.pipeline.patients.columns.entry_time else "0"
    rows, above, total = one_row(
        study.db,
        f"""SELECT count(*) FILTER ({years} > {TOLERANCE}), fsum(greatest({years}, 0)), fsum(__time - {entry})
        FROM patients WHERE {ELIGIBLE}""",
    )
    study.patients.quality.update(above_max_age=rows, person_years_above_max_age=round(above))
    matters = 0.01 if study.rates.max_age < 99 else 0.05  # mortality levels off after 100
    if above > matters * total > 0 and any("popmort" in spec.needs() for spec in study.pipeline.analyses.values()):
        study.warn(
            None,
            f"{above / total:.1%} of the person-time ({above:,.0f} years) is above age {study.rates.max_age} "
            "(popmort.max_age, or the table's highest), and takes that age's rates. That understates the mortality of "
            "the oldest, and so their net survival. Use a table with higher ages, or leave out the oldest patients.",
        )
