"""When the patient file's diagnoses and follow-up begin and end, for analyses that need them to be complete.

A message gets a month or a year, since a day could be one patient's.
"""

from datetime import date

from registry_surv.cohort.date_range_checks import diagnosis_ends, end_of_follow_up
from registry_surv.cohort.study import Study


def registration_starts_after(study: Study, cases: str, day: date) -> str | None:
    """When the diagnoses of the rows that meet the condition `cases` start, if that is well after the day."""
    ends = diagnosis_ends(study, cases)
    return str(ends[0]) if ends and (ends[0].starts_after(day) or ends[0].day.year > day.year + 1) else None


def registration_ends_before(study: Study, cases: str, day: date) -> str | None:
    ends = diagnosis_ends(study, cases)
    return str(ends[1]) if ends and ends[1].ends_before(day) else None


def follow_up_ends_before(study: Study, day: date) -> str | None:
    """The same for follow-up. Without `follow_up_end`, somebody must be known to have lived until the very day."""
    closes, last = study.pipeline.patients.follow_up_end, end_of_follow_up(study)
    if closes and day > closes:
        return f"on {closes}"
    return f"in {last}" if last and (last.ends_before(day) if closes else day > last.day) else None


def registered_years(study: Study, cases: str) -> dict[int, float]:
    """Each year of diagnosis, with the share of it that the file covers."""
    ends, closes = diagnosis_ends(study, cases), study.pipeline.patients.follow_up_end or date.max
    assert ends, "the patients have dates of diagnosis"
    (first, last), shares = ends, {}
    for year in range(first.day.year, min(last.day, closes).year + 1):
        opening, closing = date(year, 1, 1), date(year, 12, 31)
        start = first.day if first.starts_after(opening) else opening
        end = min(last.day if last.ends_before(closing) else closing, closes)
        shares[year] = ((end - start).days + 1) / ((closing - opening).days + 1)
    return shares
