"""Standardised survival: the direct method and Brenner's. Cells come by stratum and, within it, by band."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.estimates.notes import joined, map_cells, note, note_where
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.limits import CellEstimates, Limits
from registry_surv.life_tables.survival import Survival, observed_survival
from registry_surv.life_tables.table import estimate, survival_by
from registry_surv.stats.product_limit import all_die
from registry_surv.stats.timeline import ratio

FEWEST_IN_A_BAND = 3
"""With fewer patients followed from diagnosis, a band is too thin to have an estimate of its own."""
_NO_DONOR = -1
_FEW_AT_RISK = 10
_OLD_BANDS_HAZARD = 0.2  # from other causes, as those over 75 have had after about three years
# A stratum in which nobody is at risk is carried on level only if chance can explain it: most have died, few are left.
_LOW_SURVIVAL, _FEW_SURVIVORS = 0.2, 15


@dataclass(frozen=True)
class Bands:
    """The bands that each stratum is standardised over, with the standard's `shares`. Arrays are strata by bands.

    A stratum with fewer bands than others ends in some with no label and no weight.
    """

    over: str | None
    """The column that the bands are of, such as age_group. None for the cells of several columns."""
    labels: list[list[str | None]]
    shares: Floats
    patients: Integers
    starting: Integers
    """The patients who are followed from diagnosis."""
    starting_weight: Floats
    """Their summed case weights."""
    blocks: int = 1
    """Over several columns, the bands are this many runs of equal length. Only those of one run are neighbours."""

    def of_strata(self, strata: slice) -> "Bands":
        by_stratum = ("labels", "shares", "patients", "starting", "starting_weight")
        return replace(self, **{name: getattr(self, name)[strata] for name in by_stratum})

    def by_block(self) -> "Bands":
        """With each block as a stratum. Its shares remain those of the whole."""
        width = self.shares.shape[1] // self.blocks
        labels = [own[start : start + width] for own in self.labels for start in range(0, len(own), width)]
        shares, patients = self.shares.reshape(-1, width), self.patients.reshape(-1, width)
        starting, starting_weight = self.starting.reshape(-1, width), self.starting_weight.reshape(-1, width)
        return Bands(self.over, labels, shares, patients, starting, starting_weight)

    @property
    def has_weight(self) -> Flags:
        """Whether a band counts, as an array of strata by bands by 1."""
        return np.asarray(self.shares[:, :, None] != 0)

    @property
    def without_entrants(self) -> Flags:
        """Whether a band has a share, and nobody who enters at diagnosis."""
        return np.asarray((self.starting_weight == 0) & (self.shares != 0))

    @property
    def patient_weights(self) -> Floats:
        """A band's share of the standard over its share of the stratum (Brenner 2004)."""
        weights = ratio(self.shares * self.starting_weight.sum(axis=1, keepdims=True), self.starting_weight)
        # With an empty band the other weights would be rescaled in effect, so nobody gets a weight.
        return np.where(self.without_entrants.any(axis=1, keepdims=True), 0, weights)

    @property
    def all_labels(self) -> pl.Series:
        """The labels of every stratum, end to end."""
        return pl.Series([label for own in self.labels for label in own], dtype=pl.String)

    def first(self, applies: Flags) -> pl.Expr:
        """For each stratum and interval, the label of the first band with weight to which something applies."""
        return self._of_first(applies, self.all_labels)

    def note(self, code: str, applies: Flags) -> pl.Expr:
        """For each stratum and interval, a note that names that band."""
        column = {} if self.over is None else {"column": self.over}
        return self._of_first(applies, map_cells(self.all_labels, lambda label: note(code, **column, level=label)))

    def _of_first(self, applies: Flags, by_band: pl.Series) -> pl.Expr:
        applies = applies & self.has_weight
        place = applies.argmax(axis=1) + self.shares.shape[1] * np.arange(len(applies))[:, None]
        return pl.when(pl.lit(pl.Series(applies.any(axis=1).ravel()))).then(pl.lit(by_band.gather(place.ravel())))


@dataclass(frozen=True)
class _Mean:
    """The weighted mean of the bands' estimates, by stratum and interval. The flags are by band too."""

    value: Floats
    se: Floats
    held_se: Floats
    """With the largest relative error so far. A band's variance vanishes when its last few die, but no doubt does."""
    empty: Flags
    dead: Flags
    carried: Flags
    thin: Flags


def direct(
    by_band: Cells, whole: Cells, bands: Bands, method: str, limits: Limits, longest: Floats | None = None
) -> pl.DataFrame:
    """Σ wS over the bands, with the variance Σ w² var(S). `whole` has the same patients, by stratum alone.

    It is null once a band with any weight has nobody left. With `longest`, the longest time for which each stratum's
    patients could have been followed, such a band is carried on.
    """
    merge = longest is not None
    seen = own = _mean(by_band, whole, bands, "observed", longest)
    observed = (
        limits.around_merged(seen.value, seen.se, seen.value, ceiling=1)
        if merge
        else limits.around(seen.value, seen.se)
    )
    relative = CellEstimates(*[np.full_like(seen.value, np.nan)] * 4)
    if method != "observed":
        own = _mean(by_band, whole, bands, method, longest)
        relative = (limits.around_merged if merge else limits.around_net)(own.value, own.se, seen.value)
        if merge and method == "pohar_perme":
            relative = limits.with_room_above(relative, own.held_se, seen.value, _thinned_by_age(by_band, bands))
        relative = limits.before_any_death(relative, seen.value, whole.mean_at_risk[:, whole.last_steps])
    notes = joined(
        bands.note("band_empty", own.empty),
        bands.note("band_all_died", own.dead),
        bands.note("carried_band", own.carried),
        bands.note("thin_band", own.thin),
        note_where(np.asarray((own.thin & bands.has_weight).any(axis=1)), "merge_bands"),
        note_where(limits.on_log_scale(relative), "log_scale"),
    )
    return _frame(whole, bands, method, observed, relative, notes, own.thin, own.carried)


def _mean(by_band: Cells, whole: Cells, bands: Bands, method: str, longest: Floats | None) -> _Mean:
    if longest is not None and bands.blocks > 1:
        return _mean_by_block(by_band, bands, method, longest)
    shape = (*bands.shares.shape, -1)
    each, at_risk = (
        _ending_in_zero(by_band, survival_by(method, by_band)),
        by_band["at_risk_with_weight"].reshape(shape),
    )
    gaps = (np.isnan(each.interval) & (each.at_start != 0)).reshape(shape)
    if longest is not None:
        donor = _donors(each.interval.reshape(shape), at_risk, bands)
        each = _carried_on(
            each, donor, _may_stay_level(observed_survival(whole), bands) & (whole.start < longest[:, None])
        )

    def weighted(values: Floats) -> Floats:
        return np.where(bands.has_weight, bands.shares[:, :, None] * values.reshape(shape), 0)

    parts, survival = weighted(each.cumulative), each.cumulative.reshape(shape)
    move = weighted(_one_more_death(survival, at_risk))
    variance = (weighted(each.se) ** 2).sum(axis=1)
    if longest is not None:
        variance += _shared_variance(parts, each.variance_term.reshape(shape), donor) + (move**2).sum(axis=1)
    value, se = parts.sum(axis=1), np.sqrt(variance)
    carried = np.logical_or.accumulate(gaps, axis=2) & ~np.isnan(value[:, None, :])
    thin = _too_thin(move, at_risk, se, bands) & (longest is None)
    held = value * np.fmax.accumulate(np.where(value > 0, se / value, 0), axis=1)
    by_step = value, se, held, np.isnan(parts), survival == 0, carried, thin
    return _Mean(*(values[..., whole.last_steps] for values in by_step))  # type: ignore[arg-type]


def _mean_by_block(by_band: Cells, bands: Bands, method: str, longest: Floats) -> _Mean:
    """A band that runs out is carried on by another age, never by another site or sex."""
    blocks = bands.by_block()
    each = _mean(by_band, by_band.pooled(np.ones_like(blocks.shares)), blocks, method, np.repeat(longest, bands.blocks))
    value, *errors = (own.reshape(len(bands.shares), bands.blocks, -1) for own in (each.value, each.se, each.held_se))
    flags = (flag.reshape(*bands.shares.shape, -1) for flag in (each.empty, each.dead, each.carried, each.thin))
    se, held = (np.sqrt((own**2).sum(axis=1)) for own in errors)
    return _Mean(value.sum(axis=1), se, held, *flags)


def _ending_in_zero(by_band: Cells, survival: Survival) -> Survival:
    """The hazard form leaves survival above 0 when a band's last patients die; they still count as all dead."""
    if by_band.form != "hazard":
        return survival
    nobody_later = np.cumsum(by_band["at_risk"][:, ::-1], axis=1)[:, ::-1] == by_band["at_risk"]
    ended = np.pad(
        (all_die(by_band["weighted_at_risk"], by_band["weighted_deaths"]) & nobody_later)[:, :-1], ((0, 0), (1, 0))
    )
    return Survival(np.where(ended, 0, survival.interval), survival.variance_term)


def brenner(by_band: Cells, bands: Bands, method: str, limits: Limits) -> pl.DataFrame:
    """One life table in which a patient weighs their band's standard share over its actual share (Brenner 2004)."""
    empty, cells = bands.without_entrants, by_band.pooled(bands.patient_weights)
    result = estimate(cells, method, limits)
    undefined = np.isnan((result.observed if method == "observed" else result.relative).value)
    thin = (bands.starting < FEWEST_IN_A_BAND)[:, :, None] & ~undefined[:, None, :]
    notes = joined(
        bands.note("band_without_entrants", empty[:, :, None] & undefined[:, None, :]),
        note_where(undefined & ~empty.any(axis=1, keepdims=True), "nobody_at_risk"),
        bands.note("thin_band", thin),
        note_where(result.log_scale, "log_scale"),
    )
    return _frame(cells, bands, method, result.observed, result.relative, notes, thin, np.zeros_like(thin))


def _frame(
    cells: Cells,
    bands: Bands,
    method: str,
    seen: CellEstimates,
    relative: CellEstimates,
    notes: pl.Expr,
    thin: Flags,
    carried: Flags,
) -> pl.DataFrame:
    observed = seen.columns("observed")
    counts = {name: cells.intervals[name].astype(np.int64) for name in ("at_risk", "deaths")}
    frame = cells.frame(observed=observed.pop("observed"), **relative.columns("relative"))
    rest = cells.frame(**observed, **counts).select(*observed, *counts)
    used = [
        [label for label, share in zip(labels, shares, strict=True) if label and share]
        for labels, shares in zip(bands.labels, bands.shares.tolist(), strict=True)
    ]
    listed = [", ".join(labels) if bands.blocks == 1 else f"{len(labels)} cells" for labels in used]
    return frame.select(
        "stratum", pl.lit(method).alias("method"), "t_end", pl.exclude("stratum", "interval", "t_start", "t_end")
    ).with_columns(
        notes.alias("note"),
        *rest,
        standard_bands=pl.Series(listed, dtype=pl.String).gather(frame["stratum"]),
        thin_band=bands.first(thin),
        carried_band=bands.first(carried),
    )


# Bands with few patients, in the direct method. Arrays are strata by bands by steps.


def _donors(interval: Floats, at_risk: Floats, bands: Bands) -> Integers:
    """The band whose survival each band takes in each step: its own, or where it has nobody, its nearest neighbour's.

    A neighbour with one or two patients is passed over for a fuller one, since one death there could end both bands.
    """
    own = np.arange(interval.shape[1])
    depth = np.where(np.isnan(interval) | ~bands.has_weight, 0, np.minimum(at_risk, FEWEST_IN_A_BAND))
    nearest = [np.argmax(depth * len(own) - np.abs(own - band)[:, None], axis=1) for band in own]
    lent = np.where(depth.any(axis=1, keepdims=True), np.stack(nearest, axis=1), _NO_DONOR)
    return np.where(np.isnan(interval), lent, own[:, None])


def _may_stay_level(stratum: Survival, bands: Bands) -> Flags:
    """By stratum and step, whether survival may stay level if nobody is at risk. `stratum` is its observed survival."""
    alive = np.cumprod(np.nan_to_num(stratum.interval, nan=1), axis=1)
    return np.asarray((alive <= _LOW_SURVIVAL) & (alive * bands.starting.sum(axis=1, keepdims=True) < _FEW_SURVIVORS))


def _carried_on(own: Survival, donor: Integers, level: Flags) -> Survival:
    """Each band's survival with its gaps filled from `donor`. `own` has a row for each stratum and band."""

    def filled(values: Floats, without_donor: float) -> Floats:
        lent = np.take_along_axis(values.reshape(donor.shape), np.maximum(donor, 0), axis=1)
        alone = np.where(level[:, None, :], without_donor, np.nan)
        return np.where(donor == _NO_DONOR, alone, lent).reshape(values.shape)

    return Survival(filled(own.interval, 1), filled(own.variance_term, 0))


def _shared_variance(parts: Floats, terms: Floats, donor: Integers) -> Floats:
    """What bands add to the variance by sharing a donor, from their weighted estimates and variance terms."""
    total = np.zeros((len(parts), parts.shape[2]))
    terms = np.where(parts > 0, terms, 0)
    for band in range(1, parts.shape[1]):
        shared = np.cumsum(np.where(donor[:, :band] == donor[:, [band]], terms[:, [band]], 0), axis=2)
        total += 2 * parts[:, band] * (parts[:, :band] * shared).sum(axis=1)
    return total


def _one_more_death(survival: Floats, at_risk: Floats) -> Floats:
    """How far one more death would move a band's estimate: S / (n + 1).

    A band with no deaths, or no survivors, has a variance of 0 by Greenwood's formula, however few its patients.
    If all have died, S is the last estimate above 0, and n is 1.
    """
    steps = np.arange(survival.shape[2])
    last_above_zero = np.maximum.accumulate(np.where(survival == 0, -1, steps), axis=2)
    before = np.where(last_above_zero < 0, 1, np.take_along_axis(survival, last_above_zero, axis=2))
    return np.asarray(before / (np.where(survival == 0, 1, np.maximum(at_risk, 1)) + 1))


def _thinned_by_age(by_band: Cells, bands: Bands) -> Flags:
    """By stratum and interval, whether a band has few left, and has lost many to other causes."""
    hazard = np.nancumsum(by_band.width * by_band["expected_deaths"] / by_band["person_years"], axis=1)
    thinned = (by_band["at_risk_with_weight"] < _FEW_AT_RISK) & (hazard > _OLD_BANDS_HAZARD)
    return np.asarray((thinned.reshape(*bands.shares.shape, -1) & bands.has_weight).any(axis=1))[:, by_band.last_steps]


def _too_thin(move: Floats, at_risk: Floats, se: Floats, bands: Bands) -> Flags:
    """Whether one more death among a band's few patients would `move` the whole estimate by over half its error."""
    matters = (at_risk < _FEW_AT_RISK) & (move > se[:, None, :] / 2)
    return np.asarray((matters | (bands.starting < FEWEST_IN_A_BAND)[:, :, None]) & ~np.isnan(se[:, None, :]))
