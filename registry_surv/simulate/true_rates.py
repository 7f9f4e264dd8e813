"""The incidence, mortality, prevalence and risks of death that the simulated registry has by construction."""

import numpy as np
import polars as pl

from registry_surv.simulate import model
from registry_surv.simulate.population import BAND_STARTS, SEXES, by_site_and_sex, cells, expected, person_years
from registry_surv.stats.rates import PER, STANDARD_EDGES, standard_people

_SITES = [site.name for site in model.SITES]
_DURATIONS, _TIMES = (1, 3, 5, 10, 20), (1, 2, 3, 5, 10)


def true_rates(rows: int, trend: bool) -> pl.DataFrame:
    """By site, sex and year: each expected count, its crude rate, and its rate under the European standard of 2013."""
    truth, starts = expected(trend), np.searchsorted(BAND_STARTS, STANDARD_EDGES)
    people = np.add.reduceat(person_years(rows), starts, axis=-1)
    bands = pl.DataFrame({"age": STANDARD_EDGES}).with_columns(last_age=pl.col("age") + 4)
    weights = standard_people("european_2013", bands).to_numpy()
    series = {
        ("cases", "incidence"): truth.cases,
        ("deaths", "mortality"): truth.deaths_in_the_file + truth.earlier_deaths,
        ("incidence_based_deaths", "incidence_based_mortality"): truth.deaths_in_the_file,
    }
    columns = {}
    for (count, rate), shares in series.items():
        counts = rows * np.add.reduceat(shares, starts, axis=-1)
        columns[count], columns[rate] = counts.sum(axis=-1), PER * counts.sum(axis=-1) / people.sum(axis=-1)
        columns[f"standardised_{rate}"] = PER * (counts / people) @ weights / weights.sum()
    table = cells(site=_SITES, sex=SEXES, year=model.YEARS)
    return by_site_and_sex(table.with_columns(**{name: values.ravel() for name, values in columns.items()}))


def true_prevalence(rows: int, trend: bool) -> pl.DataFrame:
    alive = rows * np.stack([expected(trend).alive[years] for years in _DURATIONS], axis=-1)
    per = PER * alive / person_years(rows)[:, -1].sum(axis=-1)[:, None]
    table = cells(site=_SITES, sex=SEXES, duration=_DURATIONS)
    return by_site_and_sex(table.with_columns(people=alive.ravel(), per_100000=per.ravel()))


def true_cumulative_incidence(trend: bool) -> pl.DataFrame:
    shares = np.stack([expected(trend).died_by[time] for time in _TIMES], axis=-1)
    table = cells(site=_SITES, sex=SEXES, cause=["cancer", "other"], t=_TIMES)
    return by_site_and_sex(table.with_columns(cumulative_incidence=shares.ravel()))
