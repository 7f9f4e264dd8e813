"""Observed and expected events by stratum, interval and second site, and their ratio."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
import polars as pl

from registry_surv.analyses.standardised_ratio.second_cancers import second_cancers
from registry_surv.analyses.standardised_ratio.spec import StandardisedRatio
from registry_surv.analyses.standardised_ratio.tables import INTERVALS, SITE_INTERVALS, SITES, TABLES, WHOLE
from registry_surv.cohort.cells import cells_of, expected_events
from registry_surv.cohort.memory import FEWER_STRATA, reserve
from registry_surv.cohort.people import later_stretches
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.errors import DataError
from registry_surv.estimates.tables import Table
from registry_surv.lexis.rates import LONGEST_FOLLOW_UP
from registry_surv.sql import TOLERANCE, identifier, one_row
from registry_surv.stats.poisson import poisson_limits
from registry_surv.validate.conditions import condition_sql
from registry_surv.validate.exclusions import LATER_TUMOUR

_CELL, _SPAN = ["stratum", "interval"], ["t_start", "t_end", "at_risk", "person_years"]
_EACH_CELL, _EACH_SUBJECT_WITH_SECOND_CANCERS = 1000, 30  # in bytes


def run(spec: StandardisedRatio, selection: Selection) -> dict[str, Table]:
    _follow_each_person_once(selection)
    selection.warn_unless_frequencies("the exact limits count them as such")
    breaks = _breaks(spec, selection)
    spans, whole = _follow_up(spec, selection, breaks)
    if spec.second_cancers:
        observed, expected, sites = second_cancers(spec, selection, breaks)
    else:
        expected, carried = expected_events(selection, breaks, selection.rates)
        observed, sites = np.zeros_like(expected), pl.DataFrame({"site": [0]})
        observed[spans["stratum"], spans["interval"] - 1, 0] = spans["deaths"]
        selection.report_carried(carried)
        if spec.event not in ("dead", "other_death") and not spec.popmort:
            selection.warn(
                f"The event is {spec.event}, but the expected number comes from the pipeline's popmort. If that is of "
                "all deaths, give the analysis its own 'popmort', with the rates of the event."
            )
    place = spans["stratum"], spans["interval"] - 1
    cells = spans.drop("deaths").join(sites, how="cross", maintain_order="left_right")
    cells = cells.with_columns(observed=observed[place].ravel(), expected=expected[place].ravel())
    cells = cells if spec.weight else cells.cast({"observed": pl.Int64})

    def summed(rows: pl.DataFrame, *keys: str) -> pl.DataFrame:
        return rows.group_by(keys, maintain_order=True).agg(pl.sum("observed", "expected"))

    frames = {WHOLE.name: whole.join(summed(cells, "stratum"), "stratum")}
    if spec.breaks:
        frames[INTERVALS.name] = summed(cells, *_CELL, *_SPAN)
    if spec.second_site:
        # A cancer that a stratum cannot have, as one of the other sex, gets no row.
        cells = cells.filter(pl.col("observed") + pl.col("expected") > 0).sort("stratum", "site", "interval")
        named = ("stratum", "second_site", "site_people")
        frames[SITES.name] = summed(cells, *named).join(whole.drop("patients"), "stratum", maintain_order="left")
        if spec.breaks:
            frames[SITE_INTERVALS.name] = summed(cells, *named, "interval", *_SPAN)
    unexpected = cells.filter(pl.col("observed") > 0, pl.col("expected") == 0)["stratum"]
    warn_of_strata(selection, unexpected, "Some events fall where none is expected: check the rates")
    return selection.tables(TABLES, {name: _with_ratio(frame, spec.level) for name, frame in frames.items()})


def _follow_each_person_once(selection: Selection) -> None:
    """From their first tumour that is picked. A death or a later cancer would otherwise count once for each row."""
    study, first = selection.study, selection.follow_ups[0]
    roles, later = study.pipeline.patients.columns, identifier(f"later rows of {selection.name}")
    if not roles.patient_id or roles.entry_time or not study.has_repeated_patients:
        return
    order = ", ".join(["diagnosis_date" if roles.diagnosis_date else "__year", *["id"] * bool(roles.id), "__row"])
    study.db.execute(f"""
        CREATE OR REPLACE TEMP TABLE {later} AS SELECT __row FROM patients
        WHERE {first.picked_sql()} AND patient_id IN (SELECT patient_id FROM patients GROUP BY ALL HAVING count(*) > 1)
        QUALIFY row_number() OVER (PARTITION BY patient_id ORDER BY {order}) > 1""")
    selection.leave_out(LATER_TUMOUR, selection.count_where(f"__row IN (FROM {later})"))
    where = f"{condition_sql(first.where or 'true')} AND __row NOT IN (FROM {later})"
    selection.follow_ups = [replace(each, where=where) for each in selection.follow_ups]


def _breaks(spec: StandardisedRatio, selection: Selection) -> list[Fraction]:
    """Without the user's, one interval that ends after the last exit."""
    if spec.breaks:
        return spec.breaks
    (longest,) = one_row(selection.study.db, f"SELECT coalesce(max(__leaves), 0) FROM ({selection.all_rows_sql()})")
    if longest >= LONGEST_FOLLOW_UP - 1:
        raise DataError(
            f"{selection.name}: some follow-up is longer than a life. List its code under patients.unknown."
        )
    return [Fraction(0), Fraction(int(longest + TOLERANCE) + 1)]


def _follow_up(
    spec: StandardisedRatio, selection: Selection, breaks: Sequence[Fraction]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The patients and person-years by stratum and interval, with the deaths; and by stratum."""
    cells, (again, twice) = cells_of(selection, breaks), later_stretches(selection, breaks)
    if cells.is_empty():
        raise DataError(f"{selection.name}: nobody is followed before the last break. Check the design and 'breaks'.")
    leaving = pl.when(interval=len(breaks) - 1).then("at_risk").otherwise(pl.col("deaths") + pl.col("withdrawn"))
    whole = cells.group_by("stratum", maintain_order=True).agg(leaving.sum().alias("patients"), pl.sum("person_years"))
    spans = cells.with_columns(
        pl.col("at_risk") - twice[cells["stratum"], cells["interval"] - 1],
        pl.col("t_start").clip(lower_bound=float(spec.survived)),
    )
    if not spec.weight:  # start-stop rows are one patient's
        whole = whole.with_columns(pl.col("patients") - again[whole["stratum"]])
    return spans.select(*_CELL, *_SPAN, "deaths"), whole


def _with_ratio(frame: pl.DataFrame, level: float) -> pl.DataFrame:
    lower, upper = poisson_limits(frame["observed"], level)
    counts = {"": pl.col("observed"), "_lower": pl.lit(lower), "_upper": pl.lit(upper)}
    expected, years = pl.col("expected"), pl.col("person_years")
    return frame.with_columns(
        *(pl.when(expected > 0).then(count / expected).alias(f"ratio{end}") for end, count in counts.items()),
        *(
            pl.when(years > 0).then(10_000 * (count - expected) / years).alias(f"excess_per_10000{end}")
            for end, count in counts.items()
        ),
    )


def reserve_memory(spec: StandardisedRatio, selection: Selection) -> None:
    """Of the patients it holds only the second cancers."""
    sites = 1
    if spec.second_site:  # of any tumour, and not only of those who are followed
        site = identifier(selection.study.patients.column(spec.second_site).name)
        (sites,) = one_row(selection.study.db, f"SELECT count(DISTINCT {site}) + 1 FROM patients")
    cells = selection.strata.height * (len(spec.breaks) - 1 if spec.breaks else 1) * sites
    size = cells * _EACH_CELL + selection.patients.sum() * _EACH_SUBJECT_WITH_SECOND_CANCERS * spec.second_cancers
    reserve(selection, size, f"up to {cells:,} ratios", FEWER_STRATA, kept=cells * _EACH_CELL / 4)
