"""The rates of each site that expected second cancers come from: the user's table, or the file's own cases."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from registry_surv.analyses.standardised_ratio.spec import StandardisedRatio
from registry_surv.arrays import Floats
from registry_surv.codes import code_labels, code_named
from registry_surv.cohort.person_years import AGE_SQL, person_years
from registry_surv.cohort.registration import registered_years
from registry_surv.cohort.selection import Selection
from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.lexis.rates import RateGrid
from registry_surv.spec.cases import YearlyCases
from registry_surv.spec.popmort import OLDEST_AGE, Popmort
from registry_surv.sql import fetch, identifier, literal, registered

_MOST_SITES = 300


@dataclass(frozen=True)
class IncidenceRates:
    grid: RateGrid
    """It holds the numbers of the rows of `rates`."""
    rates: Floats
    """A column for each site."""
    sites: pl.DataFrame
    """Each `site`'s number, with its `second_site` and `site_people`."""
    numbers: dict[str | None, int]
    """The site of each value that a tumour has, as SQL writes it, if it has rates."""

    def numbers_of(self, column: str) -> pl.Expr:
        return _numbers_of(column, self.numbers)


def _numbers_of(column: str, numbers: dict[str | None, int]) -> pl.Expr:
    given = pl.Series(list(numbers), dtype=pl.String), pl.Series(list(numbers.values()), dtype=pl.Int64)
    return pl.col(column).replace_strict(*given, default=None, return_dtype=pl.Int64)


def _sites(spec: StandardisedRatio, selection: Selection, tumours: str) -> pl.DataFrame:
    """The tumours' sites in order, each with its `text` in SQL."""
    query = f"""SELECT __site AS second_site, __site::VARCHAR AS text, count(DISTINCT patient_id) AS site_people
        FROM ({tumours}) GROUP BY __site ORDER BY __site NULLS LAST LIMIT {_MOST_SITES + 1}"""
    if (sites := fetch(selection.study.db, query)).height > _MOST_SITES:
        raise PipelineError(
            f"{selection.name}: {spec.second_site} has over {_MOST_SITES} values. Make a group from it."
        )
    return sites.with_columns(code_labels(sites["second_site"]))


def _on_a_grid(
    selection: Selection, name: str, cells: pl.DataFrame, sites: int, match: list[str]
) -> tuple[RateGrid, Floats]:
    """`cells` has sex, year, age, the `match` columns, `__site` and rate. A site that lacks a row has a rate of 0."""
    db, keys, table = selection.study.db, ["sex", "year", "age", *match], f"incidence of {selection.name}"
    numbered = cells.select(keys).unique(maintain_order=True).with_row_index("__row")
    cells, rates = cells.join(numbered, keys).drop_nulls("__site"), np.zeros((numbered.height, sites))
    rates[cells["__row"], cells["__site"]] = cells["rate"]
    with registered(db, "numbered", numbered.rename({"__row": "rate"}).cast({"rate": pl.Float64})) as rows:
        db.execute(f"CREATE OR REPLACE TEMP TABLE {identifier(table)} AS FROM {rows}")
    return RateGrid.build(db, name, Popmort(match=match), table), rates


def reference_rates(spec: StandardisedRatio, selection: Selection, tumours: str) -> IncidenceRates:
    assert spec.reference_population
    study, reference = selection.study, selection.study.references[selection.name]
    cells, name = fetch(reference.rates.db, "FROM popmort"), reference.table.name
    if (cells["rate"] > 1).any():
        raise DataError(
            f"{selection.name}: {name} has rates above 1 a person-year. If they are per 100,000, set "
            "reference_population.per to 100000."
        )
    if not spec.second_site and (reference.rates.match or spec.reference_population.select):
        selection.warn("Without 'second_site' every later tumour counts, so check that the rates are of all cancers.")
    given = code_labels(cells[spec.second_site]) if spec.second_site else pl.repeat("all", cells.height, eager=True)
    column, found = study.patients.column(spec.second_site or ""), _sites(spec, selection, tumours)
    known = column.levels or found["second_site"].drop_nulls().to_list()
    labels = study.patients.value_labels.get(column.name, {})
    spelt = {value: code_named(value, known, labels) or value for value in given.unique(maintain_order=True)}
    if len(set(spelt.values())) < len(spelt):
        raise DataError(f"{selection.name}: {name} has one {spec.second_site} in two spellings. Spell them alike.")
    if wide := [own for own in spelt.values() if column.group and own in column.group.overlapping()]:
        selection.warn(f"The rates of {', '.join(wide)} are not used, since such labels take in others.")
    order = [own for own in dict.fromkeys([*known, *spelt.values()]) if own in spelt.values() and own not in wide]
    numbers = {text: order.index(own) for own, text in found.select("second_site", "text").rows() if own in order}
    if not numbers:
        raise DataError(
            f"{selection.name}: no {spec.second_site} in {name} is one that a tumour has. Spell them alike."
        )
    site = given.replace_strict({value: order.index(own) for value, own in spelt.items() if own in order}, default=None)
    match = [key for key in reference.rates.match if key != spec.second_site]
    grid, rates = _on_a_grid(selection, name, cells.with_columns(__site=site), len(order), match)
    sites = pl.DataFrame({"second_site": order}).with_columns(site_people=pl.lit(None, pl.Int64)).with_row_index("site")
    return IncidenceRates(replace(grid, carry_forward=reference.rates.carry_forward), rates, sites, numbers)


def own_rates(spec: StandardisedRatio, selection: Selection, tumours: str) -> IncidenceRates:
    """All the file's cases over the population, by sex, year and the population's own ages. `where` plays no part."""
    study, sites = selection.study, _sites(spec, selection, tumours).with_row_index("site")
    numbers = dict(sites.select("text", "site").rows())
    shares = registered_years(study, study.cases(YearlyCases(kind="", case_exclusions=spec.case_exclusions)).sql)
    table = study.counts["population"]
    if not (years := [year for year in shares if year in table.cells["year"]]):
        raise DataError(f"{selection.name}: {table.name} has none of the years of diagnosis. Add them.")
    counted = YearlyCases(kind="", by=["sex"], years=(years[0], years[-1]), case_exclusions=spec.case_exclusions or [])
    people = person_years(Selection(study, selection.name, counted), range(years[0], years[-1] + 1), range(OLDEST_AGE))
    bands = people.cells.with_columns(
        pl.col("person_years") * pl.col("year").replace_strict(shares),
        sex=people.selection.labels["sex"].cast(pl.String).gather(people.cells["stratum"]),
        band="age",
        age=pl.int_ranges("age", pl.col("last_age") + 1, dtype=pl.Int32),
    ).explode("age", empty_as_null=True)
    query = f"""SELECT sex::VARCHAR AS sex, diagnosis_year AS year, {AGE_SQL} AS age, __site::VARCHAR AS __site,
        count(*) AS cases FROM ({tumours}) WHERE diagnosis_year BETWEEN {years[0]} AND {years[-1]}
        AND diagnosis_date <= {literal(study.pipeline.patients.follow_up_end or date.max)} GROUP BY ALL"""
    cases = fetch(study.db, query).with_columns(_numbers_of("__site", numbers))
    cases, band = cases.join(bands, ["sex", "year", "age"], "left"), ["sex", "year", "band"]
    # The young may be lacking, until someone is followed at their age. The old would take a younger band's rates.
    is_unplaced = (pl.col("person_years") <= 0) | (pl.col("age") > bands["age"].to_numpy().max())
    if unplaced := int(cases.filter(is_unplaced)["cases"].sum()):
        raise DataError(
            f"{selection.name}: {table.name} has nobody of the sex, age and year of {count_of(unplaced, 'case')}. "
            "Add the rows, or write the highest age as an open one such as 85+."
        )
    cases = cases.group_by(*band, "__site", "person_years").agg(pl.sum("cases"))
    cells = bands.join(cases.select(*band, "__site", rate=pl.col("cases") / pl.col("person_years")), band, "left")
    grid, rates = _on_a_grid(selection, "the registry's own incidence", cells.sort(*band, "age"), sites.height, [])
    return IncidenceRates(grid, rates, sites.drop("text"), numbers)
