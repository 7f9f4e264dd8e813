"""The prevalence of each stratum and span, and its share of the population."""

from datetime import date, timedelta
from functools import partial

import polars as pl

from registry_surv.analyses.prevalence.counting import counted
from registry_surv.analyses.prevalence.spec import Prevalence
from registry_surv.analyses.prevalence.tables import PREVALENCE
from registry_surv.cohort.memory import FEWER_PATIENTS, reserve
from registry_surv.cohort.person_years import person_years, strata_of_the_other_sex
from registry_surv.cohort.registration import follow_up_ends_before, registration_ends_before, registration_starts_after
from registry_surv.cohort.selection import Selection
from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.estimates.tables import Table
from registry_surv.spec.popmort import OLDEST_AGE
from registry_surv.sql import literal
from registry_surv.stats.poisson import poisson_limits
from registry_surv.validate.conditions import columns_in
from registry_surv.validate.exclusions import conditions_of
from registry_surv.validate.partial_totals import related_columns

_DEFAULT_YEARS = (1, 5, 10)
_ENOUGH_DATES = 200
_HIGHEST_SHARE = 0.5
_IF_COMPLETE = "If the registry is complete for longer, say so in 'registered: [first day, last day]'."
_EACH_TUMOUR, _EACH_STRATUM = 180, 10_000  # in bytes


def prepare(spec: Prevalence, selection: Selection) -> None:
    selection.once(partial(_spans, spec, selection), "spans")


def run(spec: Prevalence, selection: Selection) -> dict[str, Table]:
    assert spec.date
    spans, population = selection.once(partial(_spans, spec, selection), "spans"), None
    if spec.proportions and "population" in selection.study.counts and _has_a_population(spec, selection):
        try:
            selection, population = _population(selection, spec.date)
        except (DataError, PipelineError) as error:
            raise type(error)(f"{error} For the numbers alone, set 'proportions: false'.") from None
    frame = counted(selection, spec.date, spans).sort("stratum", "years")
    lost, alive = frame.select(pl.sum("lost", "alive")).row(0)
    if lost > max(10, alive / 2):
        selection.warn(
            f"{lost / (lost + alive):.0%} of those not known to be dead were last seen before the day, so the figures "
            "rest on their chances of survival. If all deaths are registered, set patients.presumed_alive."
        )
    lower, upper = poisson_limits(frame["prevalence"], spec.level)
    frame = frame.with_columns(date=spec.date, prevalence_lower=lower, prevalence_upper=upper)
    if population is not None:
        unit = pl.when(pl.col("population") > 0).then(100_000 / pl.col("population"))
        shares = {f"per_100000{end}": unit * pl.col(f"prevalence{end}") for end in ("", "_lower", "_upper")}
        frame = frame.join(population, "stratum", maintain_order="left").with_columns(**shares)
        largest = frame.sort("prevalence", "stratum").row(-1, named=True)
        if largest["prevalence"] > largest["population"] * _HIGHEST_SHARE:
            raise DataError(
                f"{selection.name}: over {_HIGHEST_SHARE:.0%} of the population would have cancer. If the table is in "
                "thousands, add 'unit: 1000' to population."
            )
    ordered = frame.select("stratum", *(name for name in PREVALENCE.columns if name in frame))
    return {PREVALENCE.name: selection.table(PREVALENCE, ordered)}


def _spans(spec: Prevalence, selection: Selection) -> dict[int, date]:
    """Each span of years with its first day, once it is sure that the file covers them."""
    study, day, rows = selection.study, spec.date, selection.follow_ups[0]
    # `where` may pick an area that joined late, or some years. But the dates of a rare cancer tell too little.
    cases = rows.picked_sql() if selection.picked >= _ENOUGH_DATES else rows.eligible
    assert day
    if closed := follow_up_ends_before(study, day):
        raise DataError(
            f"{selection.name}: 'date' is {day}, but follow-up closes {closed}, so it is not known who was alive then. "
            "Choose an earlier day, or correct patients.follow_up_end."
        )
    if spec.registered:
        last = str(spec.registered[1]) if spec.registered[1] < day else None
    else:
        last = registration_ends_before(study, cases, day)
    if last:
        raise DataError(
            f"{selection.name}: 'date' is {day}, but the diagnoses end earlier ({last}), so the latest cases would be "
            f"lacking. Choose an earlier day. {_IF_COMPLETE}"
        )
    spans = {}
    for years in sorted(spec.years or _DEFAULT_YEARS):
        start = _years_before(day, years) + timedelta(1)
        if spec.registered:
            first = str(spec.registered[0]) if spec.registered[0] > start else None
        else:
            first = registration_starts_after(study, cases, start)
        if not first:
            spans[years] = start
        elif spec.years or not spans:
            raise DataError(
                f"{selection.name}: {years}-year prevalence needs every case from {start}, but the diagnoses start "
                f"later ({first}). Give fewer 'years'. {_IF_COMPLETE}"
            )
    selection.counted = f"diagnosis_date BETWEEN {literal(min(spans.values()))} AND {literal(day)}"
    selection.leave_out("diagnosed in other years", selection.count_where(f"NOT {selection.counted}"))
    return spans


def _years_before(day: date, years: int) -> date:
    """The last day of February stays the last, so that a span is of whole months."""
    if (day + timedelta(1)).strftime("%m%d") == "0301":
        return date(day.year - years, 3, 1) - timedelta(1)
    return day.replace(year=day.year - years)


def _has_a_population(spec: Prevalence, selection: Selection) -> bool:
    """Not if the patients are picked by what they were at diagnosis: the population on the day is older."""
    study, applied = selection.study, selection.cases.applied if selection.cases else []
    tests = [spec.where or "true", *(test for name, test in conditions_of(study.pipeline).items() if name in applied)]
    named = [*spec.by, *(name for test in tests for name in columns_in(study.db, test))]
    sources = study.pipeline.groups, study.pipeline.patients.columns, study.patients.derived
    if found := [name for role in ("age", "diagnosis_year") for name in related_columns(role, named, *sources)]:
        selection.warn(
            f"There is no prevalence per 100,000, since {found[0]} is as it was at diagnosis, and the population on "
            "the day cannot be divided by that. Set 'proportions: false' to do without this warning."
        )
    return not found


def _population(selection: Selection, day: date) -> tuple[Selection, pl.DataFrame]:
    """Each stratum's at the end of the day, a year's count being that at its middle. Strata without cases are added."""
    table, passed = selection.study.counts["population"], day.timetuple().tm_yday
    offset = passed / date(day.year, 12, 31).timetuple().tm_yday - 0.5
    other, weight = day.year + (1 if offset > 0 else -1), abs(offset)
    if other not in table.cells["year"]:
        weight = 0
    weights = {day.year: 1 - weight} | ({other: weight} if weight else {})
    found = person_years(selection, list(weights))
    if not weight and abs(offset) > 1 / 12:
        selection.warn(f"{table.name} lacks {other}, so the population on the day is taken to be that of {day.year}.")
    if table.cells["age"].min() or table.cells["last_age"].max() != OLDEST_AGE:
        selection.warn(f"{table.name} does not have all ages, so the prevalence is per 100,000 of those that it has.")
    people = pl.col("person_years") * pl.col("year").replace_strict(weights, return_dtype=pl.Float64)
    cells = found.cells.filter(~pl.col("stratum").is_in(strata_of_the_other_sex(found)))
    return found.selection, cells.group_by("stratum").agg(population=people.sum())


def reserve_memory(_: Prevalence, selection: Selection) -> None:
    tumours = int(selection.patients.sum())
    size = tumours * _EACH_TUMOUR + selection.strata.height * _EACH_STRATUM
    reserve(selection, size, count_of(tumours, "tumour"), FEWER_PATIENTS)
