"""From age bands to single years (Elandt-Johnson and Johnson 1980). Each band keeps its probability of death."""

from itertools import pairwise

import numpy as np

from registry_surv.arrays import Floats

WIDTH = 5
_GOMPERTZ_FROM = 75


def band_edges(count: int) -> list[int]:
    """Of the bands 0, 1-4, 5-9 and so on."""
    return [0, 1, *range(WIDTH, WIDTH * count, WIDTH)]


def single_years(hazards: Floats, last_age: int) -> tuple[Floats, list[int]]:
    """The rates from age 0, given each band's cumulative hazard; and the starts of the bands that are left level."""
    edges = band_edges(len(hazards))
    survivors = np.exp(-np.append(0, np.cumsum(hazards)))
    rates, level = [], []
    for band, (start, end) in enumerate(pairwise(edges)):
        ages = np.arange(start, max(end, last_age + 1) if end == edges[-1] else end)
        with np.errstate(all="ignore"):
            if band == 0:
                own = hazards[:1]
            elif start < _GOMPERTZ_FROM and band < len(hazards) - 2:
                around = slice(max(band - 2, 1), max(band - 2, 1) + 6)
                own = -np.diff(np.log(_through(edges[around], survivors[around], np.append(ages, end))))
            else:
                fitted = min(band, len(hazards) - 2)
                own = _gompertz(hazards[fitted], hazards[fitted + 1], ages - edges[fitted])
        if not (own >= 0).all():
            own = np.full(len(ages), hazards[band] / (end - start))
            level.append(start)
        rates.append(own)
    return np.concatenate(rates)[: last_age + 1], level


def _through(edges: list[int], survivors: Floats, ages: np.ndarray) -> Floats:
    """Lagrange's polynomial, which is exact at the edges."""
    weights = [np.prod([(ages - other) / (edge - other) for other in edges if other != edge], axis=0) for edge in edges]
    return np.asarray(survivors @ weights)


def _gompertz(hazard: float, following: float, years: np.ndarray) -> Floats:
    """The rates at so many years into a band. They are NaN unless mortality rises to the following band."""
    growth = (following / hazard) ** (1 / WIDTH) if following > hazard > 0 else np.nan
    return np.asarray(hazard * (growth - 1) * growth**years / (growth**WIDTH - 1))
