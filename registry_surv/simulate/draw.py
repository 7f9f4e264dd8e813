"""Draw one batch of the registry's rows."""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
from numpy.random import Generator

from registry_surv.arrays import Floats, Integers
from registry_surv.simulate import model
from registry_surv.spec.popmort import bundled_tables
from registry_surv.stats.population import Population

ALIVE, DIED_OF_CANCER, DIED_OF_OTHER_CAUSE, EMIGRATED = 0, 1, 2, 4
_DEATH_CERTIFICATE, _CLINICAL, _HISTOLOGY = 0, 1, 7
_DAYS_PER_YEAR = 365.25
EMIGRATION_RATE = 0.0015
SECOND_TUMOUR_RATE = 0.008
_NEW_YEARS = np.array([f"{year}-01-01" for year in (*model.YEARS, model.YEARS[-1] + 1)], "datetime64[D]").astype(int)
_LAST_DAY = _NEW_YEARS[-1] - 1


def draw_batch(rng: Generator, rows: int, rows_before: int, *, trend: bool = True) -> pl.DataFrame:
    """`rows` tumours, in order of patient, with ids that follow those of the earlier batches."""
    first = _first_tumours(rng, rows, trend).with_columns(patient_id=pl.int_range(1, rows + 1) + rows_before)
    tumours = pl.concat([first, _second_tumours(rng, first)], rechunk=True)
    tumours = tumours[np.argsort(tumours["patient_id"].to_numpy(), kind="stable")[:rows]]
    site = tumours["site"]
    return tumours.select(
        (pl.int_range(1, rows + 1) + rows_before).alias("tumour_id"),
        "patient_id",
        "sequence",
        "sex",
        pl.col("birth_date", "diagnosis_date", "exit_date").cast(pl.Int32).cast(pl.Date),
        "status",
        pl.Series("icd10", [each.icd10 for each in model.SITES]).gather(site),
        pl.Series("site", [each.name for each in model.SITES]).gather(site),
        pl.Series("stage", [*model.STAGES, None]).gather(tumours["stage"]),
        pl.Series("region", model.REGIONS).gather(tumours["region"]),
        "basis",
        "autopsy",
    )


def _pick(rng: Generator, shares: Floats, count: int) -> Integers:
    return rng.choice(len(shares), count, p=shares)


def _first_tumours(rng: Generator, count: int, trend: bool) -> pl.DataFrame:
    sites = _pick(rng, model.SITE_SHARES, count)
    region = _pick(rng, model.REGION_SHARES, count)
    year = _pick(rng, model.YEAR_SHARES, count)
    female, age, recorded_stage = (np.zeros(count, dtype=np.int64) for _ in range(3))
    to_cancer_death = np.zeros(count)
    for position, site in enumerate(model.SITES):
        these = np.flatnonzero(sites == position)
        female[these] = rng.random(these.size) < site.female_share
        age[these] = model.AGES[_pick(rng, site.age_shares, these.size)]
        stage = _pick(rng, site.stage_shares, these.size)
        missing = rng.random(these.size) < model.chance_stage_missing(site, age[these])
        recorded_stage[these] = np.where(missing, len(model.STAGES), stage)
        total = site.total_hazard(
            female[these], age[these], model.YEARS[year[these]], stage, region[these], trend=trend
        )
        reached = np.minimum(rng.exponential(size=these.size) / total, 1)
        with np.errstate(divide="ignore"):  # the cured never die of their cancer
            to_cancer_death[these] = site.scale * (-np.log1p(-reached)) ** (1 / site.shape)

    diagnosis = rng.integers(_NEW_YEARS[year], _NEW_YEARS[year + 1])
    # Kept clear of birthdays, so that leap days cannot change the age in completed years.
    exact_age = age + rng.uniform(0.006, 0.994, count)
    to_end = (_LAST_DAY - diagnosis) / _DAYS_PER_YEAR
    to_emigration = rng.exponential(1 / EMIGRATION_RATE, count)
    horizon = np.minimum.reduce([to_end, to_cancer_death, to_emigration])
    calendar = year + (diagnosis - _NEW_YEARS[year]) / np.diff(_NEW_YEARS)[year]
    to_other_death = _time_to_population_death(rng, female, exact_age, calendar, horizon)
    times = np.stack([to_end, to_cancer_death, to_other_death, to_emigration])
    status = np.array([ALIVE, DIED_OF_CANCER, DIED_OF_OTHER_CAUSE, EMIGRATED])[times.argmin(axis=0)]

    at_death = rng.random(count) < model.chance_found_at_death(age)
    autopsy = at_death & (rng.random(count) < 0.35)
    in_life = np.where(rng.random(count) < 0.07, _CLINICAL, _HISTOLOGY)
    return pl.DataFrame(
        {
            "sequence": np.ones(count, dtype=np.int64),
            "sex": female + 1,
            "birth_date": diagnosis - np.rint(exact_age * _DAYS_PER_YEAR).astype(np.int64),
            "diagnosis_date": diagnosis,
            "exit_date": diagnosis
            + np.where(at_death, 0, np.rint(times.min(axis=0) * _DAYS_PER_YEAR).astype(np.int64)),
            "status": np.where(at_death, DIED_OF_CANCER, status),
            "site": sites,
            "stage": np.where(at_death, len(model.STAGES), recorded_stage),
            "region": region,
            "basis": np.select([autopsy, at_death], [_HISTOLOGY, _DEATH_CERTIFICATE], in_life),
            "autopsy": autopsy.astype(np.int64),
        }
    )


@cache
def finnish_rates(first_year: int) -> Floats:
    """Rates by sex, year from the first to the last of the simulation, and age."""
    table = pl.read_csv(bundled_tables()["finland"]).filter(pl.col("year").is_between(first_year, model.YEARS[-1]))
    rates = table.sort(pl.col("sex") == "female", "year", "age")["rate"].to_numpy()
    return rates.reshape(2, model.YEARS[-1] + 1 - first_year, -1)


def _time_to_population_death(
    rng: Generator, female: Integers, age: Floats, calendar: Floats, horizon: Floats
) -> Floats:
    """Years to death at the population's rates, which change on each birthday and New Year. Infinite past `horizon`.

    By thinning (Lewis and Shedler 1979): deaths are proposed at a rate that is never too low, and some are accepted.
    """
    rates = finnish_rates(model.YEARS[0])
    population = Population(female, age, calendar, rates, first_year=0)
    highest_so_far = np.maximum.accumulate(rates.max(axis=1, keepdims=True), axis=2) + 1e-9
    ceiling = replace(population, rates=highest_so_far).rate_at(horizon)
    death = np.full(age.size, np.inf)
    living, now = np.arange(age.size), np.zeros(age.size)
    while living.size:
        now = now + rng.exponential(size=living.size) / ceiling[living]
        followed = now < horizon[living]
        living, now = living[followed], now[followed]
        dies = rng.random(living.size) * ceiling[living] < population.rate_at(now, living)
        death[living[dies]] = now[dies]
        living, now = living[~dies], now[~dies]
    return death


def second_site_shares() -> Floats:
    """By sex and site."""
    mild = model.SITE_SHARES * [site.five_year_survival > 0.5 and site.peak_age > 50 for site in model.SITES]
    of_women = np.array([site.female_share for site in model.SITES])
    return np.array([shares / shares.sum() for shares in (mild * (1 - of_women), mild * of_women)])


def _second_tumours(rng: Generator, first: pl.DataFrame) -> pl.DataFrame:
    """Early-stage cancers of another site that do not shorten life, so the first tumours keep their known survival."""
    wait = np.ceil(rng.exponential(_DAYS_PER_YEAR / SECOND_TUMOUR_RATE, first.height)).astype(np.int64)
    second = first.with_columns(pl.col("diagnosis_date") + pl.Series(wait)).filter(
        pl.col("diagnosis_date") < pl.col("exit_date"),
        pl.col("diagnosis_date") - pl.col("birth_date") < model.AGES[-1] * _DAYS_PER_YEAR,
    )
    female = second["sex"].to_numpy() == 2
    by_sex = [_pick(rng, shares, second.height) for shares in second_site_shares()[::-1]]
    site = pl.Series(np.where(female, *by_sex))
    return second.with_columns(
        sequence=pl.lit(2, pl.Int64),
        site=site,
        stage=pl.Series(rng.integers(0, 2, second.height)),
        status=pl.col("status").replace(DIED_OF_CANCER, DIED_OF_OTHER_CAUSE),
    ).filter(site != second["site"])
