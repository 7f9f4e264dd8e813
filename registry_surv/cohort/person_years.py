"""The population's person-years in each stratum of an analysis."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from registry_surv.codes import code_label, code_named, matching
from registry_surv.cohort.placing import YEAR, Placing
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.ingest.redaction import listed, quoted
from registry_surv.sql import TOLERANCE, column_types, identifier, literal, one_row
from registry_surv.stats.poisson import MOST_EXPECTED_IF_NONE_SEEN
from registry_surv.validate.counts import Counts
from registry_surv.validate.plausibility import runs_text

AGE_SQL = f"floor(age + {TOLERANCE})::INT"
_OF_ONE_SEX_FROM = 20  # so many cases are all of one sex by chance twice in a million times
_MOST_CELLS = 10_000_000


@dataclass(frozen=True)
class PersonYears:
    selection: Selection
    """The analysis's own, with the strata that have people and no case. It numbers the strata of `cells`."""
    cells: pl.DataFrame
    """stratum, year, age, last_age (OLDEST_AGE for an open band) and person_years."""
    undivided_by: list[str]
    """In lower case, the columns of `by` and `where` that say nothing of the population, as a site does not."""
    is_of_both_sexes: bool
    """Whether every stratum has both."""


def person_years(selection: Selection, years: Sequence[int], edges: Sequence[int] = (0,)) -> PersonYears:
    """The person-years of these years, in the bands that start at those of `edges` which the table does not straddle.

    A stratum with a window has only the window's years. The table's ages may be fewer than the patients'.
    """
    table = selection.study.counts["population"]
    cells, has = in_patient_codes(selection, table)
    _check_values(selection, table, cells, has[1:])
    placing = Placing(selection, has)
    placing.check_describes_no_people(table.name, lacking_columns(selection, table, placing))
    blank = cells.filter(pl.col(YEAR) == pl.first(YEAR)).drop(YEAR, "count")
    absent = pl.DataFrame({YEAR: sorted(set(years) - set(cells[YEAR]))}, {YEAR: cells[YEAR].dtype})
    # The absent years are placed too, to see whether `where` wants them.
    cells = pl.concat([cells.filter(pl.col(YEAR).is_in(list(years))), blank.join(absent, how="cross")], how="diagonal")
    cells, points = placing.points(cells)
    cells = cells.join(points, "__point", "semi")
    if (lacking := cells.filter(pl.col("count").is_null())[YEAR].unique().sort()).len():
        raise DataError(
            f"{selection.name}: {table.name} has no population for {runs_text(lacking.to_list())}. "
            "Add the rows, keep the analysis to other years, or leave out `population`."
        )
    wider = selection.widened([own.drop("__point") for own in _by_window(selection, cells, points)])
    summed = summed_in_strata(wider, cells, points, usable_edges(cells, edges))
    if empty := set(wider.strata["stratum"]) - set(summed["stratum"]):
        raise DataError(
            f"{selection.name}: {table.name} has no population for {len(empty):,} of the strata, the first being "
            f"{wider.describe(min(empty))}. Add the rows, or leave those patients out with 'where'."
        )
    both = cells["sex"].n_unique() > 1 and "sex" not in map(placing.root, placing.own)
    return PersonYears(wider, summed.rename({"count": "person_years"}), [*map(str.lower, placing.lacking)], both)


def usable_edges(cells: pl.DataFrame, edges: Sequence[int]) -> list[int]:
    bands = cells.select("age", "last_age").unique().rows()
    return [edge for edge in edges if not any(low < edge <= high for low, high in bands)]


def band_of(edges: Sequence[int]) -> pl.Expr:
    """The number of the band that holds `age`."""
    return pl.sum_horizontal(pl.lit(0), *(pl.col("age") >= edge for edge in edges if edge))


def in_window(selection: Selection, number: int) -> pl.Expr:
    window = selection.follow_ups[number].window
    return (
        pl.col(YEAR).is_between(window.first.year, window.last.year) if window.first and window.last else pl.lit(True)
    )


def _by_window(selection: Selection, cells: pl.DataFrame, points: pl.DataFrame) -> list[pl.DataFrame]:
    windows = range(len(selection.follow_ups))
    return [points.join(cells.filter(in_window(selection, number)), "__point", "semi") for number in windows]


def summed_in_strata(
    selection: Selection, cells: pl.DataFrame, points: pl.DataFrame, edges: Sequence[int]
) -> pl.DataFrame:
    """What `Placing.points` gives, as the `count` of each stratum, year and band from `age` to `last_age`."""
    sums = pl.min("age"), pl.max("last_age"), pl.sum("count")
    cells, parts = cells.group_by("__point", YEAR, __band=band_of(edges), maintain_order=True).agg(sums), []
    for number in range(len(selection.follow_ups)):
        # A total holds a point once, however many of its parts do.
        members = selection.assign([points], number).select("__point", stratum="__stratum").unique()
        own = cells.filter(in_window(selection, number))
        if members.join(own.group_by("__point").len(), "__point")["len"].sum() > _MOST_CELLS:
            raise PipelineError(f"{selection.name}: the strata, years and ages make too many cells. Use fewer strata.")
        # Sorted, so that sums are taken in one order and give the same digits in every run.
        joined = members.join(own, "__point").sort("stratum", YEAR, "__band", "__point")
        parts.append(joined.group_by("stratum", "__band", year=YEAR, maintain_order=True).agg(sums).drop("__band"))
    return pl.concat(parts).sort("stratum", "year", "age")


def in_patient_codes(selection: Selection, table: Counts) -> tuple[pl.DataFrame, list[str]]:
    """The table's cells under the patients' names and spellings; and its columns beside the ages and the year."""
    study, cells, has = selection.study, table.cells.rename({"year": YEAR}), ["sex"]
    for name in table.spec.match:
        column = study.patients.column(name)
        if column.label_sets:
            raise PipelineError(
                f"{selection.name}: {table.name} is matched by {name}, whose labels overlap. Give its counts by "
                f"{column.group and column.group.source}, from which that group is made."
            )
        known = [*(column.levels or []), *values_of(selection, column.name, "true")]
        labels = study.patients.value_labels.get(column.name, {})
        spelt = {}
        for value in cells[name].unique(maintain_order=True):
            found = code_named(value, known, labels)
            spelt[value] = value if found is None else found
            cast = f"try_cast({literal(spelt[value])} AS {column_types(study.db, 'patients')[column.name]})"
            if found is None and one_row(study.db, f"SELECT {cast} IS NULL")[0]:
                raise DataError(
                    f"{selection.name}: {table.name} has a value of {name} that the patients cannot have "
                    f"({quoted(name, value)}). Spell it as they do, or keep the other values with 'select'."
                )
        if len(set(spelt.values())) < len(spelt):
            raise DataError(f"{table.name} has values of {name} that differ only in their spelling. Spell them alike.")
        cells = cells.with_columns(pl.col(name).replace(spelt)).rename({name: column.name})
        has.append(column.name)
    return cells, has


def values_of(selection: Selection, column: str, rows: str) -> dict[str, int]:
    """The number of rows of `patients` that have each value, among those that meet a condition."""
    counted = f"SELECT {identifier(column)} AS __value, count(*) FROM patients"
    query = f"{counted} WHERE {rows} AND __value NOT NULL GROUP BY 1 ORDER BY 1"
    return {code_label(value): count for value, count in selection.study.db.execute(query).fetchall()}


def is_selected(table: Counts, column: str, value: str) -> bool:
    return any(matching(value, own) for name, own in table.spec.select.items() if name.lower() == column.lower())


def lacking_columns(selection: Selection, table: Counts, placing: Placing) -> list[str]:
    """The columns of `by` and `where` that the table lacks, unless `select` keeps it to the cases' one value."""

    def is_kept_to_it(name: str) -> bool:
        if name.lower() not in map(str.lower, table.spec.select):
            return False
        values = values_of(selection, name, selection.follow_ups[0].picked_sql())
        return len(values) == 1 and is_selected(table, name, *values)

    return [name for name in placing.lacking if not is_kept_to_it(name)]


def _check_values(selection: Selection, table: Counts, cells: pl.DataFrame, matched: list[str]) -> None:
    """The table and the cases must be of the same people, whether or not the analysis divides them."""
    for name in ("sex", *matched):
        picked, given = values_of(selection, name, selection.follow_ups[0].picked_sql()), set(cells[name])
        if lacking := [value for value in picked if value not in given]:
            raise DataError(
                f"{selection.name}: {table.name} has no population for {name} {listed(name, lacking)}, with "
                f"{count_of(sum(map(picked.__getitem__, lacking)), 'case')}. "
                "Add the rows, or leave those cases out with 'where'."
            )
        cases = values_of(selection, name, "true")
        shares = cells.group_by(name).agg(pl.sum("count")).with_columns(pl.col("count") / pl.sum("count")).sort(name)
        for value, share in shares.rows() if name != "sex" else ():
            is_large = share > 0.499 or share * sum(cases.values()) > MOST_EXPECTED_IF_NONE_SEEN
            if value not in cases and is_large and not is_selected(table, name, value):
                raise DataError(
                    f"{selection.name}: one {name} has {share:.0%} of the population in {table.name}, and no patient. "
                    "It may be a total, or lie outside the registry's area. List the values that the registry covers "
                    f"in population.select, as {{{name}: [...]}}."
                )


def strata_of_the_other_sex(population: PersonYears) -> list[int]:
    """The strata such as prostate cancer in women. It warns where such a cancer has both sexes' person-years."""
    selection = population.selection
    sex = next((name for name in selection.spec.by if name.lower() == "sex"), None)
    labels = selection.labels.with_columns(__all=0) if selection.labels.width else pl.DataFrame({"__all": [0]})
    labels, cases = labels.with_row_index("stratum").cast({"stratum": pl.Int64}), selection.sum_by("sex", {"n": "1"})
    cases = labels.join(cases.select("stratum", __sex=pl.col("level").cast(pl.String), __n="n"), "stratum")
    apart = pl.col("__n").filter(~pl.col("is_total")).sum() if "is_total" in labels else pl.sum("__n")
    idle, alone = list[int](), list[int]()
    for column in ("__all", *(name for name in selection.spec.by if name.lower() in population.undivided_by)):
        sexes = cases.group_by(column).agg(
            pl.first("__sex"), __many=pl.max_horizontal(apart, pl.max("__n")), __sexes=pl.n_unique("__sex")
        )
        own = labels.join(sexes.filter(pl.col("__many") >= _OF_ONE_SEX_FROM, __sexes=1), column)
        alone += own["stratum"].to_list()
        if sex:
            idle += own.filter(pl.col(sex).is_in(["male", "female"]), pl.col(sex) != pl.col("__sex"))[
                "stratum"
            ].to_list()
    if population.is_of_both_sexes:
        advice = "For the rate in that sex, add sex to 'by' or 'where'"
        warn_of_strata(selection, alone, f"All the cases are of one sex, but the person-years are of both. {advice}")
    return idle


def warn_of_empty_years(selection: Selection, counts: pl.DataFrame, column: str, what: str) -> None:
    """`counts` has the column, YEAR and `count`. A region that joins late, or a block of rows that is lacking, shows as
    a run of years with nothing, where the other years and values lead one to expect many."""
    by_year = counts.group_by(YEAR).agg(share=pl.sum("count") / counts["count"].sum())
    grid = counts.group_by(column).agg(all=pl.sum("count")).drop_nulls().join(by_year, how="cross")
    grid = grid.join(counts.group_by(column, YEAR).agg(pl.sum("count")), [column, YEAR], "left").sort(column, YEAR)
    has_some = pl.col("count").fill_null(0) > 0
    empty = grid.with_columns(run=has_some.cum_sum()).filter(~has_some).group_by(column, "run", maintain_order=True)
    runs = empty.agg(YEAR, expected=(pl.col("all") * pl.col("share")).sum())
    for value, years in (
        runs.filter(pl.col("expected") > MOST_EXPECTED_IF_NONE_SEEN).select(column, YEAR).head(3).rows()
    ):
        selection.warn(
            f"{what} for {column} {quoted(column, value)} in {runs_text(years)}, though the other years have many. "
            "If they are lacking, the rates are too low: keep the analysis to other years, or use 'where'."
        )
