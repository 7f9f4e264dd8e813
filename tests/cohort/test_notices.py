"""What a run says of a short extract, rounded times and the oldest ages, and that sound data are left in peace."""

import re
from datetime import date, timedelta
from random import Random

import numpy as np
import polars as pl
import pytest
from pytest import approx

import registry_surv
from tests.registries import TIMED, flat, timed, write_pipeline

STATUS = {"dead": 1, "alive": 0}
DATED = {"columns": {"diagnosis_date": "diagnosed", "exit_date": "exit", "status": "dead"}, "status": STATUS}
PERIOD = {"design": "period", "window": ["2005-01-01", "2009-12-31"]}
COHORTS = {"windows": {"from": 2000, "to": 2009, "design": "cohort"}}


def extract(first="2000-01-01", last="2009-12-31", closed=None, size=300, seed=1):
    draw, rows = Random(seed), []
    first, last, closed = map(date.fromisoformat, (first, last, closed or last))
    for _ in range(size):
        diagnosed = first + timedelta(draw.randint(0, (last - first).days))
        death = diagnosed + timedelta(int(draw.expovariate(1 / 2000)))
        rows.append((diagnosed, min(death, closed), int(death <= closed)))
    return pl.DataFrame(rows, ["diagnosed", "exit", "dead"], orient="row")


def said(frame, patients=DATED, **keys):
    return " ".join(registry_surv.rates(frame, breaks=[0, 1], threads=1, **patients, **keys)["warnings"]["message"])


@pytest.mark.parametrize(
    ("dates", "keys", "words"),
    [
        ({"last": "2008-12-31"}, {"follow_up_end": "2009-12-31"}, "those alive ends in December 2008"),
        ({"last": "2009-06-30"}, PERIOD, "closes on 2009-12-31, but follow-up ends in June 2009"),
        ({}, PERIOD | {"follow_up_end": "2008-12-31"}, "follow-up ends in December 2008"),
        ({"last": "2008-12-31", "closed": "2012-12-31"}, COHORTS, r"last window .* diagnoses end in \w+ 2008"),
        ({"first": "2002-01-01"}, COHORTS, r"first window opens on 2000-01-01, but the diagnoses start in \w+ 2002"),
        ({"first": "2007-01-01"}, PERIOD, r"diagnoses start in \w+ 2007"),
        ({"last": "2006-12-31", "closed": "2009-12-31"}, PERIOD, r"diagnoses end in \w+ 2006, so early survival"),
        ({}, COHORTS | {"where": "diagnosis_year < 2008"}, r"that meet 'where' end in \w+ 2007"),
    ],
)
def test_an_extract_that_falls_short_is_named_by_its_month(dates, keys, words):
    assert re.search(words, said(extract(**dates), **keys))


def test_late_deaths_and_a_stray_date_do_not_hide_a_short_extract():
    late = pl.DataFrame({"diagnosed": date(2008, 5, 1), "exit": date(2009, 12, 20), "dead": [1] * 30 + [0]})
    frame = pl.concat([extract(last="2008-12-31", size=900), late], how="vertical_relaxed")
    assert "ends in December 2008" in said(frame, **PERIOD)


def test_years_of_diagnosis_are_enough_for_a_series_of_cohorts():
    frame = timed(np.linspace(0.1, 3, 180), 1, year=np.arange(180) % 9 + 2000)
    assert "diagnoses end in 2008" in said(frame, TIMED, **COHORTS)
    assert not said(frame, TIMED, windows={"from": 2000, "to": 2008, "design": "cohort"})


@pytest.mark.parametrize("size", [30, 100, 3000])
def test_a_whole_extract_is_quiet_however_sparse(size):
    for keys in (PERIOD, COHORTS):
        assert not said(extract(size=size, seed=size), follow_up_end="2009-12-31", **keys)


def test_a_year_without_new_diagnoses_and_dates_without_months_say_nothing_of_windows():
    assert not said(extract(last="2008-12-31", closed="2009-12-31"), **PERIOD)
    midyear = pl.date(pl.col("diagnosed").dt.year(), 7, 1)
    by_year = said(extract().with_columns(diagnosed=midyear, exit=pl.max_horizontal("exit", midyear)), **COHORTS)
    assert "only to the year" in by_year and "window" not in by_year


MONTHS = np.arange(60.0)


@pytest.mark.parametrize(
    ("times", "keys", "words"),
    [
        (MONTHS, {"time_unit": "months"}, r"whole months\. .* 'completed_units: true'"),
        (np.maximum(MONTHS % 12, 0.5), {"time_unit": "months"}, "whole months"),
        (MONTHS // 12, {}, r"whole years\. "),
        (MONTHS / 12, {}, "whole months, written in years"),
        ((MONTHS / 12).round(2), {}, "whole months, written in years"),
        ((MONTHS * 30.4375).round(), {"time_unit": "days"}, "whole months, written in days"),
        (MONTHS / 12, {"completed_units": True}, "adds half a year"),
        (MONTHS, {"time_unit": "months", "completed_units": True}, "^$"),
        (MONTHS, {"time_unit": "months", "completed_units": False}, "^$"),
        (MONTHS + 0.5, {"time_unit": "months"}, "^$"),
        (MONTHS // 12 + 0.5, {}, "^$"),
        (MONTHS * 17, {"time_unit": "days"}, "^$"),
        (np.append([0.31, 1.77, 3.13], [5] * 300), {}, "^$"),
        (MONTHS / 10, {}, "^$"),
        (MONTHS, {"time_unit": "as_is"}, "^$"),
    ],
)
def test_whole_months_or_years_need_completed_units(times, keys, words):
    assert re.search(words, said(timed(times, 1), TIMED | keys))


@pytest.mark.parametrize(("others", "warned"), [(10, True), (200, False)])
def test_time_above_the_highest_age_is_counted_and_warned_of_if_it_matters(tmp_path, others, warned):
    # Age 80 lasts until the 81st birthday, so the first two spend 3.3 - 1.5 and 3.3 years above it.
    frame = timed([3.3] * (2 + others), 0, age=[79.5, 90] + [60] * others)
    analyses = {"net": {"kind": "curve", "methods": "ederer2"}, "quality": {"kind": "data_quality"}}
    popmort = {"path": "popmort.csv", "check_plausibility": False, "max_age": 80}
    pipeline = write_pipeline(tmp_path, frame, flat(0.02), analyses=analyses, popmort=popmort)
    tables = registry_surv.run_pipeline(pipeline, tmp_path / "run") / "tables"
    quality = dict(pl.read_parquet(tables / "run.data_quality.parquet").rows())
    assert (quality["above_max_age"], quality["person_years_above_max_age"]) == (2, 5)
    assert pl.read_parquet(tables / "quality.data_quality.parquet")["person_years_above_max_age"].item() == approx(5.1)
    assert ("above age 80" in " ".join(pl.read_parquet(tables / "run.warnings.parquet")["message"])) == warned


def test_missing_rates_name_the_analysis_and_a_wide_interval():
    """Follow-up ends in 2002, as the table does, and the interval from 1 to 5 years runs to 2004."""
    frame, rates = timed(np.linspace(0.1, 2.9, 40), 1), flat(0.01, years=range(2000, 2003))
    keys = TIMED | {"popmort_keys": {"check_plausibility": False}, "terms": [], "threads": 1}
    with pytest.raises(registry_surv.DataError, match=r"(?s)^excess_hazard: .* 2003 to 2004.*at most a year apart"):
        registry_surv.excess_hazard(frame, rates, breaks=[0, 1, 5], **keys)
    assert registry_surv.excess_hazard(frame, rates, breaks=[0, 1, 2, 3], **keys)["fit"]["converged"].all()


def test_years_that_a_rolling_series_leaves_over_are_named():
    frame = extract()

    def of(**keys):
        return said(frame, windows=COHORTS["windows"] | {"step": 2} | keys)

    assert "end in 2008, so they leave out 2009. Set 'align: end'" in of()
    assert "leave out 2000 to 2001. Change 'step' or 'length', or write 'from: 2002'" in of(step=3, align="end")
    assert not of(length=4)
