"""The result tables of `incidence`: the same four for cases, for registered deaths and for deaths in the patient file.

The population is public, so a rate gives its count back. The rules therefore test each rate as if it were that count.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import polars as pl

from registry_surv.estimates.counts import RowCounts, Rows, RowValues, least_of_each, min_counts, whole_follow_up
from registry_surv.estimates.measures import Measure
from registry_surv.estimates.tables import Estimand, Key, Position, ResultTable, Subgroups, with_errors
from registry_surv.language import tr, tr_later, years_text

STANDARDS = {
    "european_2013": tr_later("Europe 2013"),
    "european_1976": tr_later("Europe 1976"),
    "segi": tr_later("World (Segi)"),
    "who": tr_later("World (WHO)"),
    "nordic": tr_later("Nordic 2000"),
    "us_2000": tr_later("United States 2000"),
}
_SMALL = 16  # the highest min_count of the shipped rules

_ABOUT = {
    "measure": "incidence, mortality, or incidence_based_mortality, which has only the deaths in the patient file",
    "first_year": "The first calendar year of the stratum",
    "last_year": "Its last",
}
_STANDARD = {"standard": "The standard population; null if there is none"}
_CRUDE = {
    "cases": "New cases",
    "deaths": "Deaths from the cancer",
    "person_years": "The population's person-years",
    **with_errors("crude", "The rate per 100,000 person-years. Its limits are Poisson's exact ones"),
}
_RATES = {
    **_STANDARD,
    "ages": "The ages that the rates are of",
    **_CRUDE,
    **with_errors("standardised", "The age-standardised rate per 100,000 person-years, with gamma limits"),
    "bands": "The bands of age behind it",
    "fewest_in_a_band": "The smallest count in any of them",
}
_CUMULATIVE = {
    "cumulative_count": "The cases, or the deaths, up to the age `cumulative_risk_to`",
    **with_errors(
        "cumulative_rate", "The rates of each age to `cumulative_risk_to`, summed; null if an age is lacking"
    ),
    **with_errors("cumulative_risk", "1 - exp(-cumulative_rate), which ignores other deaths"),
}


def _years(view: Any, row: Position) -> str:
    return "" if view.settings["windows"] else years_text(row["first_year"], row["last_year"])


def _period(first: str, last: str) -> dict[str, RowValues]:
    both = (
        pl.when(pl.col(first) < pl.col(last))
        .then(pl.format("{}-{}", first, last))
        .otherwise(pl.col(last).cast(pl.String))
    )
    return {"period": both, "period_start": pl.date(first, 1, 1), "period_end": pl.date(last, 12, 31)}


def _is_first_standard(rows: Rows) -> pl.Series:
    """Every standard's rows repeat the other figures, which are listed once."""
    return rows.values(pl.col("standard").eq_missing(pl.first("standard")))


def _gives_bands_away(rows: Rows) -> pl.Series:
    """The crude rate is one equation in the bands' counts, and each standard's rate and error are two more."""
    few = pl.col("bands").is_between(2, 2 + 2 * pl.col("standard").n_unique())
    return rows.values(few & (pl.col("fewest_in_a_band") < _SMALL))


_STANDARD_KEY = Key("standard", "", tr_later("Standard"), lambda view, row: tr(STANDARDS[row["standard"]]))
_YEARS = Key("first_year", "", tr_later("Period"), _years)
_AGES = Key("ages", "", tr_later("Ages"), lambda view, row: "" if row["ages"] == "0+" else row["ages"])
_OF_AGES = pl.when(pl.col("ages") != "0+").then(pl.format("ages={}", "ages"))


@dataclass(frozen=True)
class RateTables:
    """The tables of one thing that is counted."""

    name: str
    count: str
    count_measure: str
    title: str

    def _counts(self, count: RowValues) -> RowCounts:
        return whole_follow_up(count, count if self.count == "deaths" else None)

    def _table(self, suffix: str, rows: str, columns: dict[str, str], **more: Any) -> ResultTable:
        own: dict[str, Any] = {"parts": _period("first_year", "last_year"), "counts_behind": self._counts(self.count)}
        return ResultTable(self.name + suffix, f"{self.title}: one row for each {rows}", _ABOUT | columns, **own | more)

    @property
    def _sizes(self) -> dict[str, str]:
        """Deaths have the same person-years as cases, which are listed once."""
        return {self.count: self.count_measure} | ({"person_years": "person_years"} if self.count == "cases" else {})

    def _rates(self, detail: pl.Expr) -> dict[str, Estimand]:
        once = self._sizes | {"crude": self.name}
        standardised = Estimand(
            f"standardised_{self.name}",
            parts={"standard": "standard", "detail": detail},
            reveals_counts=_gives_bands_away,
        )
        crude = {
            name: Estimand(code, parts={"detail": detail}, where=_is_first_standard) for name, code in once.items()
        }
        return crude | {"standardised": standardised}

    @cached_property
    def whole(self) -> ResultTable:
        def to_age(rows: Rows) -> pl.Series:
            return rows.values(pl.lit(f"ages=0-{rows.settings['cumulative_risk_to']}"))

        risk = Estimand(
            "cumulative_risk",
            of=self.name,
            parts={"detail": to_age},
            where=lambda rows: _is_first_standard(rows) & rows.values("cumulative_risk").is_not_null(),
            counts_behind=self._counts("cumulative_count"),
        )
        return self._table(
            "",
            "stratum and standard",
            _RATES | _CUMULATIVE,
            keys=[_STANDARD_KEY],
            labels=[_YEARS, _AGES],
            figures={
                **self._rates(_OF_AGES),
                "cumulative_risk": risk,
                "cumulative_rate": replace(risk, measure="cumulative_rate"),
            },
            is_headline=True,
            counted=["cases"] * (self.count == "cases"),
            compared={"crude": True, "standardised": False},
        )

    @cached_property
    def by_year(self) -> ResultTable:
        count = pl.col(self.count)
        return self._table(
            "_by_year",
            "stratum, standard and year",
            {"year": "The calendar year", **_RATES},
            keys=[Key("year", "", tr_later("Year"), lambda view, row: str(row["year"])), _STANDARD_KEY],
            labels=[_AGES],
            figures=self._rates(pl.concat_str(pl.lit("by=year"), _OF_AGES, separator="; ", ignore_nulls=True)),
            parts=_period("year", "year"),
            # The years add up to their stratum. A year names nobody, so its own count only orders the choice.
            subgroups=[Subgroups("year", pl.lit("diagnosis_year"), count.sum() + count)],
            counts_behind=min_counts([self._counts(self.count), self.whole.row("standard")]),
            compared={},
        )

    @cached_property
    def by_age(self) -> ResultTable:
        """Exact rates by age and the standardised rate would together solve for the bands that are withheld.

        So under the rules a rate is that of the rounded count, and has no limits.
        """
        hidden = Estimand(self.name, column="crude", is_listed=False, reveals_counts=pl.lit(True))
        return self._table(
            "_by_age",
            "stratum and band of age",
            {"age_band": "The ages", **{name: text for name, text in _CRUDE.items() if name != "crude_se"}},
            keys=[Key("age_band", "level", tr_later("Age"), lambda view, row: str(row["age_band"]))],
            figures={
                **self._sizes,
                "crude": Estimand(self.name, sums_patients=True, limits=["exact", "exact"]),
                "exact": hidden,
            },
            parts=_period("first_year", "last_year") | {"term": pl.lit("age")},
            counts_behind=min_counts([self._counts(self.count), self.whole.row()]),
            adds_up=False,
            compared={},
        )

    @cached_property
    def change(self) -> ResultTable:
        def of(rows: Rows) -> str:
            return f"standardised_{self.name}" if rows.settings["standardise"] else self.name

        return self._table(
            "_annual_change",
            "stratum and standard",
            _STANDARD
            | with_errors(
                "annual_percent_change", "In per cent, over the stratum's years; null if one has a rate of 0"
            ),
            keys=[_STANDARD_KEY],
            labels=[_YEARS],
            figures={"annual_percent_change": Estimand("annual_percent_change", of=of, parts={"standard": "standard"})},
            counts_behind=self._of_every_year(),
            own_counts=self.whole.row("standard"),
            adds_up=False,
            compared={},
        )

    def _of_every_year(self) -> Callable[[Rows], pl.DataFrame]:
        """A line through all the years would give away one that is withheld."""

        def counts(rows: Rows) -> pl.DataFrame:
            years = rows.of_table(self.by_year.name)
            assert years and self.by_year.counts_behind
            each = years.as_sources(self.by_year.name, self.by_year.counts_behind)
            each = each.with_columns(row=years.row_numbers_in(rows, ["standard"])).drop_nulls("row")
            return least_of_each(each).sort("row").drop("row")

        return counts


INCIDENCE = RateTables("incidence", "cases", "cases", tr_later("Incidence"))
MORTALITY = RateTables("mortality", "deaths", "registered_deaths", tr_later("Mortality"))
INCIDENCE_BASED = RateTables(
    "incidence_based_mortality", "deaths", "incidence_based_deaths", tr_later("Incidence-based mortality")
)
SERIES = (INCIDENCE, MORTALITY, INCIDENCE_BASED)
TABLES = [table for each in SERIES for table in (each.whole, each.by_year, each.by_age, each.change)]


def _rate(name: str, meaning: str) -> Measure:
    return Measure(name, "rate", 1, f"{meaning} per 100,000 person-years of the population.")


_IN_THE_FILE = "deaths from the cancer among the patients in the registry's file"
MEASURES = {
    "cases": Measure(tr_later("Cases"), "count", 0, "New cases, before the exclusions that belong to survival."),
    "registered_deaths": Measure(tr_later("Deaths"), "count", 0, "The population's deaths from the cancer."),
    "incidence_based_deaths": Measure(tr_later("Incidence-based deaths"), "count", 0, f"The {_IN_THE_FILE}."),
    "incidence": _rate(tr_later("crude incidence per 100,000"), "New cases"),
    "mortality": _rate(tr_later("crude mortality per 100,000"), "Deaths from the cancer"),
    "incidence_based_mortality": _rate(tr_later("crude incidence-based mortality per 100,000"), f"The {_IN_THE_FILE},"),
    "standardised_incidence": _rate(
        tr_later("age-standardised incidence per 100,000"), "At the standard's ages, new cases"
    ),
    "standardised_mortality": _rate(
        tr_later("age-standardised mortality per 100,000"), "At the standard's ages, deaths from the cancer"
    ),
    "standardised_incidence_based_mortality": _rate(
        tr_later("age-standardised incidence-based mortality per 100,000"),
        f"At the standard's ages, the {_IN_THE_FILE},",
    ),
    "cumulative_rate": Measure(tr_later("Cumulative rate"), "number", 4, "The rates of each age in `detail`, summed."),
    "cumulative_risk": Measure(
        tr_later("Cumulative risk"),
        "proportion",
        4,
        "The risk over the ages in `detail`, if there were no other deaths.",
    ),
    "annual_percent_change": Measure(
        tr_later("Annual change, %"), "number", 1, "The change in a rate from year to year: 1.5 is 1.5% a year."
    ),
}
