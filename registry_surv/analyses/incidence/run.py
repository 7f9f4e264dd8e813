"""From counts and person-years to rates."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from registry_surv.analyses.incidence.counts import Counted, counted
from registry_surv.analyses.incidence.spec import Incidence
from registry_surv.cohort.memory import reserve
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.estimates.tables import Table
from registry_surv.spec.popmort import OLDEST_AGE
from registry_surv.stats.rates import PER, STANDARD_EDGES, percent_change, standard_people, weighted_counts

_AGE, _LAST, _PEOPLE = pl.col("age"), pl.col("last_age"), pl.col("person_years")
_SUMS = pl.min("age"), pl.max("last_age"), pl.sum("count"), pl.sum("person_years")
_EACH_STRATUM_AND_YEAR = 8000  # in bytes


def prepare(spec: Incidence, selection: Selection) -> None:
    _counted(spec, selection)
    report, analyses = selection.study.pipeline.report, selection.study.pipeline.analyses
    if report and report.rules and report.rules.min_count:
        shown = {
            name: own
            for name, own in analyses.items()
            if isinstance(own, Incidence) and name in (report.analyses or analyses)
        }
        if len({tuple(own.series()) for own in shown.values()}) > 1 and selection.name == list(shown)[-1]:
            selection.warn(
                "The report has rates for different periods, in several analyses. The rules do not set these against "
                "each other, so a year that one withholds may follow from another. Give them the same years or windows."
            )


def _counted(spec: Incidence, selection: Selection) -> Counted:
    return selection.once(lambda: counted(spec, selection), "counts")


def run(spec: Incidence, selection: Selection) -> dict[str, Table]:
    found, tables = _counted(spec, selection), {}
    for series, cells in found.cells.items():
        cells = cells.filter(_PEOPLE.sum().over("stratum", "year") > 0)
        years = cells.group_by("stratum").agg(first_year=pl.min("year"), last_year=pl.max("year"))
        bands = cells.group_by("stratum", "band", maintain_order=True).agg(_SUMS).sort("stratum", "band")
        if spec.standardise:
            is_wide = pl.min_horizontal(_LAST, STANDARD_EDGES[-1]) - _AGE >= 5
            pooled = "Some of the bands of age are wider than the standard's, whose weights are pooled to suit them"
            warn_of_strata(found.selection, bands.filter(is_wide)["stratum"], pooled)
        yearly, whole = _rates(spec, cells, ["stratum", "year"]), _rates(spec, bands, ["stratum"])
        whole = whole.join(_cumulative(spec, bands), "stratum", "left", maintain_order="left")
        frames = [(series.whole, whole), (series.by_year, yearly)]
        if spec.by_age:
            own, keys = bands.filter(_PEOPLE > 0).with_columns(age_band=_ages()), ["stratum", "band"]
            frames.append((series.by_age, own.join(_crude(spec, own, keys), keys, maintain_order="left")))
        if spec.annual_change:
            rate, weighted = "standardised" if spec.standardise else "crude", spec.annual_change == "weighted"
            change = percent_change(yearly, ["stratum", "standard"], rate, spec.level, weighted=weighted)
            frames += [(series.change, change)] * bool(change.height)
        for table, frame in frames:
            frame = frame.join(years, "stratum", maintain_order="left").rename({"count": series.count}, strict=False)
            frame = frame.with_columns(measure=pl.lit(series.name))
            columns = (name for name in table.columns if name in frame)
            tables[table.name] = found.selection.table(table, frame.select("stratum", *columns))
    return tables


def _ages() -> pl.Expr:
    closed = pl.when(_LAST > _AGE).then(pl.format("{}-{}", _AGE, _LAST)).otherwise(_AGE.cast(pl.String))
    return pl.when(_LAST < OLDEST_AGE).then(closed).otherwise(pl.format("{}+", _AGE))


def _crude(spec: Incidence, sums: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    return weighted_counts(sums, by, PER / _PEOPLE, "crude", spec.limits, spec.level)


def _rates(spec: Incidence, bands: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """A row for each group and standard. A band in which nobody lived keeps its weight, and adds nothing."""
    sums = bands.group_by(by, maintain_order=True).agg(*_SUMS, bands=pl.len(), fewest_in_a_band=pl.min("count"))
    sums = sums.with_columns(ages=_ages()).hstack(_crude(spec, sums, by).drop(by))
    if not spec.standardise:
        return sums.drop("bands", "fewest_in_a_band").with_columns(standard=pl.lit(None, pl.String))
    parts = []
    for standard in spec.standardise.weights:
        own = bands.with_columns(share=standard_people(standard, bands))
        own = own.with_columns(pl.col("share") / pl.sum("share").over(by)).filter(_PEOPLE > 0)
        rates = weighted_counts(own, by, PER * pl.col("share") / _PEOPLE, "standardised", spec.limits, spec.level)
        parts.append(sums.join(rates, by, maintain_order="left").with_columns(standard=pl.lit(standard)))
    return pl.concat(parts)


def _cumulative(spec: Incidence, bands: pl.DataFrame) -> pl.DataFrame:
    """For the strata that have people of every age from birth to the last."""
    width = _LAST - _AGE + 1
    own = bands.filter(spec.cumulative_risk_to >= _LAST, _PEOPLE > 0)
    own = own.filter(width.sum().over("stratum") == spec.cumulative_risk_to + 1)
    rates = weighted_counts(own, ["stratum"], width / _PEOPLE, "cumulative_rate", spec.limits, spec.level)
    risks = {f"cumulative_risk{end}": 1 - (-pl.col(f"cumulative_rate{end}")).exp() for end in ("", "_lower", "_upper")}
    counts = own.group_by("stratum").agg(cumulative_count=pl.sum("count"))
    return rates.with_columns(**risks).join(counts, "stratum")


def reserve_memory(spec: Incidence, selection: Selection) -> None:
    """It holds no patients, but counts by stratum, year and age."""
    years = np.array(
        [each.last.year - each.first.year + 1 if each.first and each.last else 1 for each in spec.series()]
    )
    rates = int(years[selection.windows].sum())
    size = rates * _EACH_STRATUM_AND_YEAR
    reserve(selection, size, f"{rates:,} yearly rates", "or take fewer strata or years in each analysis", kept=size / 2)
