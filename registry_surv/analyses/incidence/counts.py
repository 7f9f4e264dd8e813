"""The cases and the deaths of each stratum, year and band of age, beside their person-years."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from registry_surv.analyses.incidence import deaths
from registry_surv.analyses.incidence.spec import Incidence
from registry_surv.analyses.incidence.tables import INCIDENCE, INCIDENCE_BASED, MORTALITY, RateTables
from registry_surv.cohort.date_range_checks import diagnosis_ends, years_in_the_file
from registry_surv.cohort.person_years import (
    AGE_SQL,
    band_of,
    in_window,
    person_years,
    strata_of_the_other_sex,
    summed_in_strata,
    usable_edges,
    warn_of_empty_years,
)
from registry_surv.cohort.placing import YEAR
from registry_surv.cohort.selection import Selection
from registry_surv.errors import DataError, count_of
from registry_surv.sql import identifier, one_row
from registry_surv.stats.rates import PER, STANDARD_EDGES
from registry_surv.validate.plausibility import runs_text

_A_MONTH = timedelta(31)  # unknown days may be filled in
_HIGHEST_USUAL_RATE = 0.05  # all cancers together, even among the oldest


@dataclass(frozen=True)
class Counted:
    selection: Selection
    """With the strata that have no case."""
    cells: dict[RateTables, pl.DataFrame]
    """stratum, year, band, age, last_age, person_years and count."""


def counted(spec: Incidence, selection: Selection) -> Counted:
    wanted = [
        year
        for window in spec.series()
        if window.first and window.last
        for year in range(window.first.year, window.last.year + 1)
    ]
    population = person_years(selection, wanted, STANDARD_EDGES)
    wider, people, years = population.selection, population.cells, sorted(set(population.cells["year"]))
    _check_years(selection, years)
    cases = wider.count_by(f"diagnosis_year * 1000 + {AGE_SQL}", "true")
    cases = cases.select("stratum", year=pl.col("level") // 1000, age=pl.col("level") % 1000, count="rows")
    cases = cases.with_columns(last_age="age")
    cells = {INCIDENCE: _with_person_years(wider, people, cases, usable_edges(people, STANDARD_EDGES), "case")}
    _check_scale(selection, cells[INCIDENCE])
    if source := ("deaths" in selection.study.counts and "table") if spec.deaths is None else spec.deaths:
        placed, points = (deaths.from_the_table if source == "table" else deaths.from_the_patients)(selection, years)
        _check_strata_hold(wider, placed, points)
        edges = usable_edges(placed, usable_edges(people, STANDARD_EDGES))
        # Only the bands that both tables have are kept apart, but each death must lie within the population's ages.
        died = summed_in_strata(wider, placed, points, sorted({*edges, *people["age"], *(people["last_age"] + 1)}))
        cells[MORTALITY if source == "table" else INCIDENCE_BASED] = _with_person_years(
            wider, people, died, edges, "death"
        )
    idle = strata_of_the_other_sex(population)
    return Counted(wider, {series: own.filter(~pl.col("stratum").is_in(idle)) for series, own in cells.items()})


def _check_years(selection: Selection, years: list[int]) -> None:
    """A year that the file lacks would look like one without cancer."""
    study, eligible = selection.study, selection.follow_ups[0].eligible
    (present,) = one_row(study.db, f"SELECT list(DISTINCT {YEAR}) FROM patients WHERE __rejected IS NULL OR {eligible}")
    if absent := [year for year in years if not min(present) <= year <= max(present)]:
        raise DataError(
            f"{selection.name}: the patient file has no diagnosis at all in {runs_text(absent)}, so the rates would be "
            "too low. Check the extract, or keep the analysis to other 'years'."
        )
    first, last, closing = years_in_the_file(study)
    # A few weeks do not matter to survival, but they lower a rate.
    ends = diagnosis_ends(study, eligible)
    assert ends, "the cases have years of diagnosis"
    opens, closes = ends
    gaps = opens.day - date(opens.day.year, 1, 1), date(closes.day.year, 12, 31) - closes.day
    cut = [end.day.year for end, gap in zip(ends, gaps, strict=True) if gap > max(_A_MONTH, end.spread)]
    if partial := [
        year for year in years if year in cut or year not in present or year < first or last < year <= closing
    ]:
        selection.warn(
            f"The file seems not to have all the diagnoses of {runs_text(partial)}. If so, the rates are too low."
        )
    for name in (study.patients.column(name).name for name in study.counts["population"].spec.match):
        query = f"SELECT {identifier(name)}::VARCHAR AS {identifier(name)}, {YEAR}::INT AS {YEAR}, count(*) AS count"
        cases = pl.DataFrame(
            study.db.sql(f"{query} FROM patients WHERE {selection.follow_ups[0].picked_sql()} GROUP BY 1, 2")
        )
        warn_of_empty_years(selection, cases.filter(pl.col(YEAR).is_in(years)), name, "There is no case")


def _with_person_years(
    selection: Selection, people: pl.DataFrame, counts: pl.DataFrame, edges: list[int], what: str
) -> pl.DataFrame:
    """The counts with their person-years. Each must have some."""
    keys, whole = ["stratum", "year"], {"stratum": pl.Int64, "year": pl.Int32, "age": pl.Int32}
    counts = counts.cast(pl.Schema(whole)).filter(pl.col("count") > 0).with_columns(band=band_of(edges))
    bands = people.cast(pl.Schema(whole)).group_by(*keys, band=band_of(edges), maintain_order=True)
    people = bands.agg(pl.min("age"), pl.max("last_age"), pl.sum("person_years"))
    found = counts.select(*keys, "band", "count", at="age", to="last_age").join(people, [*keys, "band"], "left")
    has_people = (pl.col("at") >= pl.col("age")) & (pl.col("to") <= pl.col("last_age")) & (pl.col("person_years") > 0)
    if (lost := found.filter(~has_people.fill_null(False))).height:
        stratum, count = lost.group_by("stratum").agg(pl.sum("count")).sort("count", "stratum").row(-1)
        starts = sorted(set(lost["at"] // 5 * 5))
        raise DataError(
            f"{selection.name}: {selection.study.counts['population'].name} has no person-years for "
            f"{count_of(int(count), what)} ({selection.describe(stratum)}), at ages from {starts[0]} to "
            f"{starts[-1] + 4}. Add the rows, write the highest age as an open one such as 85+, "
            "or leave those ages out with 'where'."
        )
    summed = counts.group_by(*keys, "band").agg(pl.sum("count").round().cast(pl.Int64))
    cells = people.join(summed, [*keys, "band"], "left", maintain_order="left")
    return cells.with_columns(pl.col("count").fill_null(0))


def _check_scale(selection: Selection, cells: pl.DataFrame) -> None:
    rates = cells.group_by("stratum").agg(rate=pl.sum("count") / pl.sum("person_years"), cases=pl.sum("count"))
    rate = rates.sort("cases", "stratum")["rate"][-1]
    advice = "If the table is in thousands, add 'unit: 1000' to population; if it has other figures, name its counts."
    if rate > 1:
        raise DataError(f"{selection.name}: there are more cases than person-years. {advice}")
    if rate > _HIGHEST_USUAL_RATE:
        selection.warn(
            f"There are {PER * rate:,.0f} cases per 100,000 person-years, far above any cancer's rate. {advice}"
        )


def _check_strata_hold(selection: Selection, placed: pl.DataFrame, points: pl.DataFrame) -> None:
    """Deaths that are in no stratum would be missing from the totals."""
    for number in range(len(selection.follow_ups)):
        own = placed.filter(in_window(selection, number)).join(points, "__point", "semi")
        if lost := own.join(selection.assign([points], number), "__point", "anti")["count"].sum():
            raise DataError(
                f"{selection.name}: {count_of(int(lost), 'death')} cannot be given a stratum, since no case has their "
                f"values of {', '.join(selection.spec.by)}. Leave them out with 'where', or with deaths.select."
            )
