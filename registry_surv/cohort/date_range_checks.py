"""Warn if the patient file does not cover the pipeline's dates, or if a series of windows leaves years out.

A message gives a month or a year, since a day could be one patient's.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

from registry_surv.cohort.study import Study
from registry_surv.errors import DataError
from registry_surv.lexis.window import FollowUp
from registry_surv.spec.analysis import SurvivalAnalysis
from registry_surv.spec.windows import Window, Windows
from registry_surv.sql import ELIGIBLE, TOLERANCE, one_row
from registry_surv.validate.conditions import columns_in, explaining_failed_conditions
from registry_surv.validate.exits import is_dead_sql
from registry_surv.validate.partial_totals import related_columns

_DATE_TOLERANCE = timedelta(50)  # an imputed day and a time in whole months, together
_YEAR = timedelta(366)
_NEAREST = 10
_ONE_OUTLIER_IN = 200  # one date in this many may be a slip


@dataclass(frozen=True)
class DateEnd:
    """The first or the last of some dates."""

    day: date
    spread: timedelta
    """From it to the tenth nearest. Sparse dates leave a wider gap than this by chance about once in 500 times."""
    year_only: bool = False

    def ends_before(self, day: date, allowed: timedelta = timedelta(0)) -> bool:
        return day - self.day > allowed + max(_DATE_TOLERANCE, self.spread)

    def starts_after(self, day: date) -> bool:
        return self.day - day > max(_DATE_TOLERANCE, self.spread)

    def __str__(self) -> str:
        return f"{self.day:%Y}" if self.year_only else f"{self.day:%B %Y}"


def warn_of_dates(study: Study) -> None:
    patients = study.pipeline.patients
    last_exit = cache(lambda: end_of_follow_up(study))
    diagnoses = cache(lambda picked: diagnosis_ends(study, picked))
    if (end := patients.follow_up_end) and (last := last_exit()) and last.ends_before(end):
        if patients.presumed_alive and last.ends_before(end, _YEAR):
            raise DataError(
                f"The living are presumed alive until {end}, but the deaths end in {last}, so survival would be too "
                "high. Set follow_up_end to the day up to which deaths are registered."
            )
        whose = "the deaths end" if patients.presumed_alive else "the follow-up of those alive ends"
        study.warn(
            None,
            f"follow_up_end is {end}, but {whose} in {last}. "
            "Check that this is the right extract, or correct follow_up_end.",
        )
    for name, spec in study.pipeline.analyses.items():
        if not (isinstance(spec, SurvivalAnalysis) and (spec.window or spec.windows)):
            continue
        if spec.windows and (message := _years_left_over(spec.windows)):
            study.warn(name, message)
        picked = _picked_by_date(study, spec.where)
        with explaining_failed_conditions(f"the analysis {name}"):
            edges = diagnoses(picked)
        if edges:
            whose = "the diagnoses that meet 'where'" if picked != ELIGIBLE else "the diagnoses"
            for message in _window_warnings(spec, spec.series(end), whose, *edges, last_exit()):
                study.warn(name, message)


def years_in_the_file(study: Study, where: str | None = None) -> tuple[int, int, int]:
    """The first and last whole year of diagnosis, and the last of follow-up. A few stray dates do not count."""
    edges = diagnosis_ends(study, _picked_by_date(study, where)) or diagnosis_ends(study, ELIGIBLE)
    assert edges, "the patients have years of diagnosis"
    first, last = edges
    end, seen = study.pipeline.patients.follow_up_end, end_of_follow_up(study)
    closing = (end + timedelta(1)).year - 1 if end else _last_whole_year(seen or last)
    if study.pipeline.patients.has_time and not study.pipeline.patients.columns.diagnosis_date:
        reached = f"SELECT ceil(quantile_disc(__year + __time, 0.999) - {TOLERANCE}) - 1 FROM patients WHERE {ELIGIBLE}"
        closing = max(closing, int(one_row(study.db, reached)[0]))
    opening = first.day.year + first.starts_after(date(first.day.year, 1, 1))
    latest = min(_last_whole_year(last), closing)
    return min(opening, latest), latest, closing


def _picked_by_date(study: Study, where: str | None) -> str:
    """SQL for those whom `where` picks, if it is about dates. Any other condition would only make the dates sparse."""
    named, pipeline = columns_in(study.db, where), study.pipeline
    dated = related_columns("diagnosis_year", named, pipeline.groups, pipeline.patients.columns, study.patients.derived)
    return FollowUp(where if dated else None).picked_sql()


def _last_whole_year(last: DateEnd) -> int:
    return last.day.year - last.ends_before(date(last.day.year, 12, 31))


def _years_left_over(windows: Windows) -> str | None:
    years = windows.years()
    first, last = years[0][0], years[-1][1]
    if last < windows.last_year:
        return (
            f"The windows end in {last}, so they leave out {_years(last + 1, windows.last_year)}. "
            f"Set 'align: end' to count them back from {windows.last_year}, or write 'to: {last}'."
        )
    if first > windows.first_year:
        return (
            f"The windows start in {first}, so they leave out {_years(windows.first_year, first - 1)}. "
            f"Change 'step' or 'length', or write 'from: {first}'."
        )
    return None


def _years(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"


def _window_warnings(
    spec: SurvivalAnalysis,
    windows: list[Window],
    whose: str,
    first: DateEnd,
    last: DateEnd,
    last_exit: DateEnd | None,
) -> Iterator[str]:
    """Warnings for a first or a last window that reaches beyond the dates in the file."""
    opens, start, closes, design = windows[0].first, windows[-1].first, windows[-1].last, windows[-1].design
    assert opens and start and closes
    the_first, the_last = ("The first window", "The last window") if len(windows) > 1 else ("The window",) * 2
    advice = "so the results are not of the years that they name. Check the extract, or move the window."
    if first.starts_after(opens):
        yield f"{the_first} opens on {opens}, but {whose} start in {first}, {advice}"
    # Diagnoses often lag a year behind deaths. Those who enter at `conditional_on` were diagnosed that much earlier.
    lag = min(_YEAR, (closes - start) / 2) + _YEAR * float(spec.survived)
    if design != "cohort" and last_exit and last_exit.ends_before(closes):
        yield f"{the_last} closes on {closes}, but follow-up ends in {last_exit}, {advice}"
    elif design == "cohort" and last.ends_before(closes):
        yield f"{the_last} closes on {closes}, but {whose} end in {last}, {advice}"
    elif design == "period" and last.ends_before(closes, lag):
        yield (
            f"{the_last} closes on {closes}, but {whose} end in {last}, so early survival rests on its first part "
            "alone, or on nobody. Check the extract, or use 'design: hybrid'."
        )


def end_of_follow_up(study: Study) -> DateEnd | None:
    """The last exit of those alive, since deaths are often registered for longer. None if nobody is alive."""
    patients = study.pipeline.patients
    if not (patients.has_time and patients.columns.diagnosis_date) or patients.time_unit == "as_is":
        return None
    # Without popmort, nothing bounds a time.
    exit = patients.date_at_sql("least(__time, 200)")
    if patients.presumed_alive:  # only the deaths show how far the register goes
        days = _days(study, exit, f"{ELIGIBLE} AND {is_dead_sql('__ended')}")
        return _date_end(days[::-1]) if len(days) > _NEAREST else None
    alive = f"{ELIGIBLE} AND __outcome = 'alive'"
    (count,) = one_row(study.db, f"SELECT count(*) FROM patients WHERE {alive}")
    if not count:
        return None
    if count < _NEAREST:
        return DateEnd(one_row(study.db, f"SELECT max({exit}) FROM patients WHERE {ELIGIBLE}")[0], timedelta(0))
    return _date_end(_days(study, exit, alive)[::-1])


def diagnosis_ends(study: Study, picked: str) -> tuple[DateEnd, DateEnd] | None:
    dated = study.pipeline.patients.columns.diagnosis_date
    if not (days := _days(study, "diagnosis_date" if dated else "make_date(diagnosis_year, 1, 1)", picked)):
        return None
    first, last = _date_end(days), _date_end(days[::-1])
    if len({day.month for day, _ in days}) > 1:
        return first, last
    return DateEnd(date(first.day.year, 1, 1), first.spread, True), DateEnd(
        date(last.day.year, 12, 31), last.spread, True
    )


def _days(study: Study, day: str, rows: str) -> list[tuple[date, int]]:
    query = f"SELECT {day} AS __day, count(*) FROM patients WHERE {rows} GROUP BY 1 HAVING __day NOTNULL ORDER BY 1"
    return study.db.execute(query).fetchall()


def _date_end(days: list[tuple[date, int]]) -> DateEnd:
    """The first or last date, ignoring a few outliers. `days` are sorted from that end, each with its count."""

    def nth(place: int) -> date:
        for day, rows in days:
            if (place := place - rows) < 0:
                return day
        return days[-1][0]

    outliers = sum(rows for _, rows in days) // _ONE_OUTLIER_IN
    bulk = DateEnd(nth(outliers), abs(nth(outliers) - nth(_NEAREST * (outliers + 1))))
    if abs(nth(0) - bulk.day) > max(_DATE_TOLERANCE, bulk.spread):
        return bulk
    return DateEnd(nth(0), abs(nth(0) - nth(_NEAREST)))
