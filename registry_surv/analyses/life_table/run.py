"""Life tables and all that is read off them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from registry_surv.analyses._shared.survival import own_estimate
from registry_surv.analyses.life_table.spec import Contrast, LifeTable
from registry_surv.analyses.life_table.standards import Standards, standards_of
from registry_surv.analyses.life_table.tables import TABLES
from registry_surv.codes import matching
from registry_surv.cohort.cells import intervals_of, split_columns, splits_of, sums_of
from registry_surv.cohort.selection import Selection
from registry_surv.errors import PipelineError, suggest
from registry_surv.lexis.split import Split, Sums
from registry_surv.life_tables import table as estimators
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.crude import crude_probabilities
from registry_surv.life_tables.limits import Limits
from registry_surv.life_tables.methods import ederer2
from registry_surv.life_tables.standardise import brenner, direct, pooled
from registry_surv.life_tables.summaries import differences, medians
from registry_surv.tables import Table

MOST_CELLS = 5_000_000


def _methods(spec: LifeTable, selection: Selection) -> list[str]:
    return [*spec.chosen_methods(has_popmort=selection.study.rates is not None)] or ["observed"]


def _uses_rates(spec: LifeTable, selection: Selection) -> bool:
    return "popmort" in spec.needs() or _methods(spec, selection) != ["observed"]


def _requests(spec: LifeTable, selection: Selection) -> Iterator[tuple[list[Split], list[Sums], str]]:
    """The splits that the methods need, each with its sums and the prefix that the estimators know them by."""
    methods = _methods(spec, selection)
    sums: list[Sums] = ["observed", "net"] if "pohar_perme" in methods else ["observed"]
    yield splits_of(selection, spec.breaks, population=_uses_rates(spec, selection)), sums, ""
    if "hakulinen" in methods:
        yield splits_of(selection, spec.breaks, population=True, until="potential_end"), ["potential"], "potential"
    if "ederer1" in methods:
        yield splits_of(selection, spec.breaks, population=True, until="for_ever"), ["potential"], "cohort"


def _within(spec: LifeTable) -> list[str]:
    return [spec.standardise.over] if spec.standardise else []


def prepare(spec: LifeTable, selection: Selection) -> None:
    """Refuse what can be refused before any split, and announce the splits so that analyses can share them."""
    groups = len(standards_of(spec.standardise, selection).labels) + 1 if spec.standardise else 1
    if (cells := selection.strata.height * groups * (len(spec.breaks) - 1)) > MOST_CELLS:
        raise PipelineError(
            f"{selection.name}: its strata and intervals make {cells:,} cells, and the limit is {MOST_CELLS:,}."
        )
    if spec.interval_survival == "actuarial" and selection.late_entry:
        raise PipelineError(f"{selection.name}: some patients enter late, so actuarial interval survival is not valid.")
    for contrast in spec.contrasts:
        _pairs(contrast, selection)
    for splits, sums, _ in _requests(spec, selection):
        for split in splits:
            selection.study.splits.expect(split, split_columns(selection, _within(spec)), sums)


def check(spec: LifeTable, selection: Selection) -> None:
    """Only the split can tell whether a rate is missing."""
    for splits, sums, _ in _requests(spec, selection):
        sums_of(selection, splits, sums, _within(spec))


def run(spec: LifeTable, selection: Selection) -> dict[str, Table]:
    standards = standards_of(spec.standardise, selection) if spec.standardise else None
    limits, methods = Limits(spec.level, spec.limits), _methods(spec, selection)
    cells = groups = _cells(spec, selection, standards)
    frames: dict[str, pl.DataFrame] = {}
    with np.errstate(all="ignore"):  # an empty cell gives NaN, which becomes null with a note
        if standards:
            cells = pooled(groups, np.ones((selection.strata.height, len(standards.labels) + 1)))
        results = {method: estimators.estimate(cells, method, limits) for method in methods}
        tables = [
            estimators.life_table(cells, m, result, _carried(m, cells, selection)) for m, result in results.items()
        ]
        if spec.weight:
            tables = [table.with_columns(weighted_deaths=cells["weighted_deaths"].ravel()) for table in tables]
        frames["life_table"] = _with_patients(pl.concat(tables), selection.patients)
        frames["medians"] = _with_patients(
            pl.concat(medians(cells, *item) for item in results.items()), selection.patients
        )
        if _uses_rates(spec, selection):
            frames["poisson_input"] = _poisson_input(cells, weighted=bool(spec.weight))
        if spec.crude_probabilities:
            frames["crude_probabilities"] = crude_probabilities(cells, limits, intervals_of(selection, spec.breaks))
        if standards:
            frames |= _standardised(spec, selection, standards, groups, limits)
    if spec.contrasts:
        estimates = _estimates(frames)
        frames["contrasts"] = pl.concat(
            differences(
                estimates.filter(pl.col("t_end").is_in([float(t) for t in c.times])), _pairs(c, selection), spec.level
            )
            for c in spec.contrasts
        )
    return selection.tables(TABLES, frames)


def _cells(spec: LifeTable, selection: Selection, standards: Standards | None) -> Cells:
    """Dense sums. With standards, each stratum has a row for each group, and a last one for those in no group."""
    first = spec.breaks.index(spec.conditional_on or spec.breaks[0]) + 1
    groups = len(standards.labels) + 1 if standards else 1
    shape = (selection.strata.height * groups, len(spec.breaks) - first)
    dense = {}
    for splits, sums, prefix in _requests(spec, selection):
        rows = sums_of(selection, splits, sums, _within(spec))
        row = rows["stratum"].to_numpy() * groups + (standards.position(rows["__within0"]) if standards else 0)
        flat = row * shape[1] + rows["interval"].to_numpy() - first
        for name in rows.drop("stratum", "interval", "__within0", strict=False).columns:
            summed = np.bincount(flat, rows[name].cast(pl.Float64).to_numpy(), shape[0] * shape[1])
            dense[name.replace("potential", prefix)] = summed.astype(float).reshape(shape)
    by_hazard = selection.enters_late | (spec.interval_survival == "hazard")
    return Cells(dense, spec.breaks, first, np.repeat(by_hazard, groups))


def _with_patients(frame: pl.DataFrame, patients: np.ndarray) -> pl.DataFrame:
    return frame.with_columns(patients=patients[frame["stratum"].to_numpy()])


def _carried(method: str, cells: Cells, selection: Selection) -> np.ndarray | bool:
    """Where a figure rests on rates from beyond the table's last year."""
    if method != "ederer1":
        return method != "observed" and np.logical_or.accumulate(cells["carried_years"] > 0, axis=1)
    carried = cells["cohort_carried"] > 0
    if carried.any() and selection.study.rates:
        year = selection.study.rates.last_year
        selection.warn(f"Ederer I follows everyone past their exit, so it carries the rates of {year} forward.")
    return np.logical_or.accumulate(carried, axis=1)


def _poisson_input(cells: Cells, *, weighted: bool) -> pl.DataFrame:
    counts = {
        name: cells[f"weighted_{name}"] if weighted else cells[name].astype(np.int64)
        for name in ("deaths", "at_risk", "withdrawn")
    }
    effective, expected, years = cells.observed.effective_at_risk, ederer2(cells.observed), cells["person_years"]
    grouped_years = (effective - counts["deaths"] / 2) * cells.width
    return cells.frame(
        deaths=counts.pop("deaths"),
        expected_deaths=cells["expected_deaths"],
        person_years=years,
        log_person_years=np.where(years > 0, np.log(years), np.nan),
        **counts,
        effective_at_risk=effective,
        interval_expected=expected,
        grouped_expected_deaths=effective * (1 - expected),
        grouped_person_years=grouped_years,
    ).filter(pl.col("at_risk") > 0)


def _standardised(
    spec: LifeTable, selection: Selection, standards: Standards, with_ungrouped: Cells, limits: Limits
) -> dict[str, pl.DataFrame]:
    assert spec.standardise
    count = len(standards.labels)
    grouped = np.arange(len(with_ungrouped.by_hazard)) % (count + 1) < count
    sums = {name: values[grouped] for name, values in with_ungrouped.sums.items()}
    groups = replace(with_ungrouped, sums=sums, by_hazard=with_ungrouped.by_hazard[grouped])
    names = [f"{spec.standardise.over} {label}" for label in standards.labels]
    frames = [
        direct(groups, standards.shares, names, method, limits)
        if spec.standardise.method == "direct"
        else brenner(groups, standards.shares, standards.entering, names, method, limits)
        for method in _methods(spec, selection)
    ]
    by_group = groups.frame(
        weight=standards.shares.reshape(-1, 1),
        patients=standards.patients.reshape(-1, 1),
        **{name: groups[name].astype(np.int64) for name in ("at_risk", "deaths")},
    )
    label = pl.Series("standard_group", standards.labels, dtype=pl.String).gather(by_group["stratum"] % count)
    return {
        "standardised": _with_patients(pl.concat(frames), standards.patients.sum(axis=1)),
        "standard_groups": by_group.with_columns(pl.col("stratum") // count).insert_column(1, label),
    }


def _estimates(frames: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """The headline figure of every row: relative survival, or observed where there is no method."""
    return pl.concat(
        frames[name].select(
            "stratum",
            "method",
            "t_end",
            standardised=name == "standardised",
            estimate=own_estimate(),
            se=own_estimate("_se"),
        )
        for name in ("life_table", "standardised")
        if name in frames
    )


def _pairs(contrast: Contrast, selection: Selection) -> pl.DataFrame:
    """Each stratum with the one that differs from it only in having the reference value."""
    spec, labels = selection.spec, selection.labels
    column = next(name for name in labels.columns if name.lower() == contrast.compare.lower())
    others = [name for name in labels.columns if name != column and name in (*spec.by, "calendar_window")]
    group = selection.study.pipeline.groups.get(selection.study.spelling(column)) if column in spec.by else None
    # A total shares patients with the other strata, so the variances would not add.
    shared = [
        *(group.overlapping() if group else []),
        *(v for k, v in spec.totals.items() if k.lower() == column.lower()),
    ]
    strata = pl.DataFrame({"stratum": selection.strata["stratum"], "value": labels[column].cast(pl.String)})
    strata = strata.with_columns(labels[name].alias(f"other{i}") for i, name in enumerate(others)).with_columns(other=0)
    strata = strata.filter(~pl.col("value").is_in(shared).fill_null(False))
    values = _in_order(strata["value"], labels[column], selection, column)
    named = values if contrast.reference is None else matching(contrast.reference, values)
    reference = named[0] if named else None
    if reference is None or strata["value"].n_unique() < 2:
        hint = suggest(contrast.reference or "", values) if reference is None else "It needs another value."
        raise PipelineError(
            f"{selection.name}: a contrast cannot compare {column} with '{contrast.reference or reference}'. {hint}"
        )
    is_reference = pl.col("value").eq_missing(reference)
    references = strata.filter(is_reference).drop("value").rename({"stratum": "reference_stratum"})
    pairs = strata.filter(~is_reference).join(references, on=references.columns[1:], nulls_equal=True)
    return pairs.select("stratum", "reference_stratum", compare=pl.lit(column), reference=pl.lit(reference))


def _in_order(present: pl.Series, column: pl.Series, selection: Selection, name: str) -> list[str]:
    levels = selection.study.levels.get(selection.study.spelling(name)) if selection.has(name) else None
    ordered = levels or column.drop_nulls().unique().sort().cast(pl.String).to_list()
    found = set(present)
    return [value for value in ordered if value in found]
