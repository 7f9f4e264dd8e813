"""The people among whom the simulated cancers arise, and the counts that follow from the model.

Expected counts are sums over steps of time since diagnosis. A diagnosis is spread evenly over its year and its year of
age, so t years later a share of the patients, the fraction of t, is in the next year, and likewise at the next age.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.simulate import model
from registry_surv.simulate.draw import EMIGRATION_RATE, SECOND_TUMOUR_RATE, finnish_rates, second_site_shares

BAND_STARTS = np.arange(0, 105, 5)
_ROWS_A_PERSON_YEAR = 0.005
_EARLIER = 20
"""People had cancer for this many years before the registry opened, and die of it for as long after diagnosis."""
_YEARS = np.arange(model.YEARS[0] - _EARLIER, model.YEARS[-1] + 1)
_STEPS = (0, 1 / 16, 1 / 8, *np.arange(0.25, 2, 0.25), *np.arange(2, 5, 0.5), *range(5, _EARLIER + 1))
_AGES = 125
SEXES = ("male", "female")


def in_bands(by_age: Floats) -> Floats:
    """Along the last axis, from single ages."""
    return np.add.reduceat(by_age, BAND_STARTS, axis=-1)


def band_names() -> list[str]:
    return [f"{age}-{age + 4}" for age in BAND_STARTS[:-1]] + [f"{BAND_STARTS[-1]}+"]


def cells(**axes: object) -> pl.DataFrame:
    """Every combination, in the order of an array with these axes."""
    frame = pl.DataFrame({"__any": [0]})
    for name, values in axes.items():
        frame = frame.join(pl.Series(name, values).to_frame(), how="cross", maintain_order="left_right")  # type: ignore[arg-type]
    return frame.drop("__any")


def person_years(rows: int) -> Floats:
    """By sex, year and band: equal numbers of births, who die at each year's rates."""
    rates = finnish_rates(model.YEARS[0])[:, :, np.minimum(np.arange(_AGES), 100)]
    alive = in_bands(np.exp(rates / 2 - rates.cumsum(axis=2)))
    return np.asarray(alive * rows / _ROWS_A_PERSON_YEAR / alive.sum())


def population_table(rows: int) -> pl.DataFrame:
    people = np.multiply.outer(model.REGION_SHARES, person_years(rows))
    table = cells(region=model.REGIONS, sex=SEXES, year=model.YEARS, age=band_names())
    return table.with_columns(population=people.ravel())


@dataclass(frozen=True)
class Expected:
    """For each row of the patient file. The first two axes are the site and the sex."""

    cases: Floats
    """By year and band, as are the next two."""
    deaths_in_the_file: Floats
    earlier_deaths: Floats
    """Of people who were diagnosed before the registry opened."""
    alive: dict[int, Floats]
    """At the end of the last year, with a first tumour in so many years before."""
    died_by: dict[int, Floats]
    """The shares who have died of the cancer and of other causes, among those found in life in the first ten years."""


def _moved(values: Floats, time: float) -> Floats:
    """From the year and the age of diagnosis, which are the last two axes, to those `time` later."""
    whole, part = int(time), time % 1
    moved = np.zeros((*values.shape[:-2], len(_YEARS) + _EARLIER + 1, _AGES))
    for later, of_years in ((whole, 1 - part), (whole + 1, part)):
        for older, of_ages in ((whole, 1 - part), (whole + 1, part)):
            first = model.AGES[0] + older
            moved[..., later : later + len(_YEARS), first : first + len(model.AGES)] += of_years * of_ages * values
    return moved[..., _EARLIER : len(_YEARS), :]


def _rates_at(time: float) -> Floats:
    """The population's mean rate `time` after diagnosis, by sex, year and age of diagnosis."""
    rates, whole, part = finnish_rates(_YEARS[0]), int(time), time % 1
    sides = ((whole, 1 - part), (whole + 1, part))
    years, ages = np.arange(len(_YEARS))[:, None], model.AGES
    return np.asarray(
        sum(
            a * b * rates[:, np.minimum(years + i, len(_YEARS) - 1), np.minimum(ages + j, 100)]
            for i, a in sides
            for j, b in sides
        )
    )


@cache
def expected(trend: bool) -> Expected:
    shares = model.YEAR_SHARES[0] * model.YEARLY_GROWTH ** (_YEARS - model.YEARS[0])
    first = np.stack(
        [
            share * np.einsum("s,y,a->sya", [1 - site.female_share, site.female_share], shares, site.age_shares)
            for site, share in zip(model.SITES, model.SITE_SHARES, strict=True)
        ]
    )
    is_registered = (model.YEARS[0] <= _YEARS)[:, None]
    at_death = first * model.chance_found_at_death(model.AGES)
    in_life, cohort = first - at_death, (model.YEARS[10] > _YEARS)[:, None] & is_registered
    curves = [site.mean_net_survival(_YEARS, trend=trend) for site in model.SITES]
    deaths, earlier, seconds = _moved(at_death * is_registered, 0), 0.0 * _moved(first, 0), 0.0 * _moved(first, 0)
    net, others, died = np.ones_like(first), np.ones(first.shape[1:]), np.zeros((*first.shape[:2], 2))
    living, alive, died_by = np.zeros(first.shape[:2]), {}, {}
    for start, end in pairwise(_STEPS):
        middle, width, rates = (start + end) / 2, end - start, _rates_at((start + end) / 2)
        next_net, next_others = np.stack([curve(end) for curve in curves]), others * np.exp(-rates * width)
        of_cancer = in_life * (net - next_net) * np.sqrt(others * next_others)
        leaving = in_life * (net * others - next_net * next_others)
        at_risk = in_life * np.sqrt(net * others * next_net * next_others) * width
        resident = np.exp(-EMIGRATION_RATE * middle)
        deaths += _moved(of_cancer * (is_registered * resident), middle)
        earlier += _moved(of_cancer * (~is_registered * resident), middle)
        second = is_registered * resident * SECOND_TUMOUR_RATE * np.exp(-SECOND_TUMOUR_RATE * middle)
        seconds += _moved(at_risk * second, middle)
        died += np.stack([(each * cohort).sum(axis=(2, 3)) for each in (of_cancer, leaving - of_cancer)], axis=-1)
        living = living + at_risk[:, :, -1 - int(middle)].sum(axis=2)
        net, others = next_net, next_others
        if end == int(end):
            with np.errstate(invalid="ignore"):  # a site that one sex does not have
                alive[int(end)], died_by[int(end)] = living, died / (in_life * cohort).sum(axis=(2, 3))[..., None]
    seconds[..., model.AGES[-1] :] = 0
    # A second tumour is of another site than the first.
    cases = _moved(first * is_registered, 0) + (seconds.sum(axis=0) - seconds) * second_site_shares().T[..., None, None]
    rows = cases.sum()
    by_band = (in_bands(each) / rows for each in (cases, deaths, earlier))
    return Expected(next(by_band), next(by_band), next(by_band), {t: n / rows for t, n in alive.items()}, died_by)


def deaths_in(batch: pl.DataFrame) -> Floats:
    """The deaths from cancer in some rows of the patient file, by site, sex, year and band."""
    died, born = pl.col("exit_date").dt, pl.col("birth_date").dt
    age = died.year() - born.year() - (died.strftime("%m%d") < born.strftime("%m%d"))
    places = batch.filter(status=1).select(
        pl.col("site").replace_strict({site.name: number for number, site in enumerate(model.SITES)}),
        pl.col("sex") - 1,
        year=died.year() - int(model.YEARS[0]),
        band=(age // 5).clip(upper_bound=len(BAND_STARTS) - 1),
    )
    counts = np.zeros((len(model.SITES), 2, len(model.YEARS), len(BAND_STARTS)))
    np.add.at(counts, tuple(column.cast(pl.Int64).to_numpy() for column in places), 1)
    return counts


def by_site_and_sex(frame: pl.DataFrame) -> pl.DataFrame:
    """Without the rows of a sex that a site does not have."""
    share = pl.col("site").replace_strict({site.name: float(site.female_share) for site in model.SITES})
    return frame.filter(share != (pl.col("sex") == "male").cast(pl.Float64))


def deaths_table(in_the_file: Floats, rows: int, seed: int, trend: bool) -> pl.DataFrame:
    """A death register: the file's own deaths, and a draw of those whose cancer came before the registry opened."""
    earlier = np.random.default_rng([seed, 0, 1]).poisson(rows * expected(trend).earlier_deaths)
    table = cells(site=[site.name for site in model.SITES], sex=SEXES, year=model.YEARS, age=band_names())
    return by_site_and_sex(table.with_columns(deaths=(in_the_file + earlier).ravel().astype(np.int64)))
