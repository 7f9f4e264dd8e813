"""Life tables and all that is read off them."""

from collections import defaultdict

import numpy as np
import polars as pl

from registry_surv.analyses._shared.standards.strata import Standards
from registry_surv.analyses.life_table.annual_change import annual_change_of
from registry_surv.analyses.life_table.avoidable import avoidable_deaths_of
from registry_surv.analyses.life_table.conditional import conditional_of
from registry_surv.analyses.life_table.contrasts import contrasts_of, pairs_of
from registry_surv.analyses.life_table.mean_survival import mean_survival_of
from registry_surv.analyses.life_table.memory import kept_sums
from registry_surv.analyses.life_table.spec import LifeTable
from registry_surv.analyses.life_table.steps import Batch, CellRequest
from registry_surv.analyses.life_table.tables import TABLES
from registry_surv.arrays import Flags
from registry_surv.cohort.cells import intervals_of
from registry_surv.cohort.people import censored_just_before, later_stretches
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.errors import PipelineError
from registry_surv.estimates.tables import Table
from registry_surv.life_tables import approximation_warnings
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.crude import crude_probabilities
from registry_surv.life_tables.limits import Limits
from registry_surv.life_tables.summaries import medians
from registry_surv.life_tables.table import estimate, interval_expected, life_table
from registry_surv.sql import identifier, one_row

_MOST_ROWS_A_PATIENT = 1.25
_REMEDY = "Unless you must match old figures, set 'interval_survival: product_limit'"
_HALF_A_POINT = "so survival is likely off by over half a point"
_AGEING = f"Patients age within an interval, but keep the rate of its start, {_HALF_A_POINT}"
_ORDER = ("life_table", "medians", "poisson_input", "crude_probabilities")
_VERY_OLD = (
    "Late net survival rests on a few very old patients, and is unreliable where the table notes so. "
    "End the breaks earlier, or use 'methods: ederer2'"
)


def prepare(spec: LifeTable, selection: Selection) -> None:
    """Refuse what can be refused before any split."""
    if spec.interval_survival == "actuarial" and selection.late_entry:
        raise PipelineError(f"{selection.name}: some patients enter late, so actuarial interval survival is not valid.")
    for compared in [*spec.contrasts, *filter(None, [spec.avoidable_deaths])]:
        pairs_of(compared, selection)
    request = CellRequest.of(spec, selection)
    if spec.impute:
        from registry_surv.analyses.life_table.imputed import check_imputable

        check_imputable(spec, selection)
    else:
        request.announce()
    selection.study.steps_a_year[selection.name] = request.steps_a_year


def run(spec: LifeTable, selection: Selection) -> dict[str, Table]:
    if spec.impute:
        from registry_surv.analyses.life_table.imputed import imputed_tables

        return imputed_tables(spec, selection, _tables)
    return _tables(spec, selection)


def _tables(spec: LifeTable, selection: Selection) -> dict[str, Table]:
    request, limits = CellRequest.of(spec, selection), Limits(spec.level, spec.limits)
    parts: dict[str, list[pl.DataFrame]] = defaultdict(list)
    doubts: dict[str, list[int]] = defaultdict(list)
    kept = []
    with np.errstate(all="ignore"):  # an empty cell gives NaN, which becomes null with a note
        for batch in request.batches():
            frames, found = _of_batch(batch, limits)
            for name, frame in frames.items():
                parts[name].append(frame.with_columns(pl.col("stratum") + batch.strata.start))
            for message, strata in found.items():
                doubts[message] += (np.flatnonzero(strata) + batch.strata.start).tolist()
            kept.append(batch.whole.finished(kept_sums(spec)))
        frames, cells = {name: pl.concat(parts.pop(name)) for name in list(parts)}, Cells.stacked(kept)
        warn_of_strata(selection, doubts.pop(_VERY_OLD, []), _VERY_OLD)
        if spec.crude_probabilities:
            frames["crude_probabilities"] = crude_probabilities(cells, limits, intervals_of(selection, request.steps))
        if spec.mean_survival:
            frames["mean_survival"] = mean_survival_of(spec.mean_survival, request, cells)
        if spec.avoidable_deaths:
            frames["avoidable_deaths"] = avoidable_deaths_of(spec.avoidable_deaths, request, cells, limits)
    if doubts.get(_AGEING) and selection.count_where("age <> floor(age)"):  # whole ages change rate at the same times
        remedy = "Set 'expected_rates: exact'" if request.form == "product_limit" else _REMEDY
        doubts[f"{_AGEING}. {remedy}"] = doubts[_AGEING]
    for message in (message for message in doubts if message != _AGEING):
        warn_of_strata(selection, doubts[message], message)
    _warn_of_repeated_patients(selection)
    frames = _with_people(spec, selection, frames)
    if spec.annual_change:
        frames["annual_change"] = annual_change_of(request, cells, frames)
    if spec.contrasts:
        frames["contrasts"] = contrasts_of(request, cells, frames)
    return selection.tables(TABLES, {name: frames.pop(name) for name in _ORDER if name in frames} | frames)


def _of_batch(batch: Batch, limits: Limits) -> tuple[dict[str, pl.DataFrame], dict[str, Flags]]:
    """The tables that a stratum's own cells decide, and each warning with the strata that it applies to."""
    request, cells, strata = batch.request, batch.whole, batch.strata
    spec, selection, report = request.spec, request.selection, request.selection.study.pipeline.report
    results = {method: estimate(cells, method, limits) for method in request.methods}
    tables = [life_table(cells, m, result, _carried(m, cells, selection)) for m, result in results.items()]
    if spec.weight:
        tables = [table.with_columns(weighted_deaths=cells.intervals["weighted_deaths"].ravel()) for table in tables]
    frames = {
        "life_table": pl.concat(tables),
        "medians": pl.concat(medians(cells, m, limits) for m in request.methods),
    }
    frames = {name: _with_counts(frame, patients=selection.patients[strata]) for name, frame in frames.items()}
    frames["life_table"] = _with_counts(frames["life_table"], **_in_a_period(selection, selection.diagnosed[strata]))
    if request.uses_rates:
        frames["poisson_input"] = _poisson_input(cells, weighted=bool(spec.weight))
    if request.standards:
        frames |= _standardised(batch, request.standards, limits)
    if spec.times_survived:
        frames["conditional"] = conditional_of(batch, limits)
    doubts = _doubts_of_the_form(request, cells)
    if "pohar_perme" in results and not (report and report.rules):  # which withhold such figures, or mark them
        doubts[_VERY_OLD] = np.asarray(results["pohar_perme"].unsteady.any(axis=1))
    return frames, doubts


def _with_people(spec: LifeTable, selection: Selection, frames: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """With those at risk at each interval's end, and with a patient's start-stop rows counted as one."""
    table, (rows, twice) = frames["life_table"], later_stretches(selection, spec.breaks)
    cells = table["stratum"].to_numpy(), table["interval"].to_numpy() - 1
    left = pl.col("at_risk") - pl.col("deaths") - pl.col("withdrawn")
    table = table.with_columns(at_risk_at_end=left + censored_just_before(selection, spec.breaks)[cells])
    if not rows.any():
        return frames | {"life_table": table}
    table = table.with_columns(pl.col("at_risk", "withdrawn") - twice[cells])
    if not spec.weight:
        table = table.with_columns(pl.col("effective_at_risk") - twice[cells] / 2)
    own = {"life_table": table, "medians": frames["medians"]}
    if "standardised" in frames and not selection.not_standardised:  # it has the same rows, in the same order
        own["standardised"] = frames["standardised"].with_columns(table["at_risk"])
    sizes = pl.col("patients")
    return frames | {name: own[name].with_columns(sizes - rows[own[name]["stratum"].to_numpy()]) for name in own}


def _doubts_of_the_form(request: CellRequest, cells: Cells) -> dict[str, Flags]:
    fast, methods = "Deaths come fast within an interval", request.methods
    found = {
        f"{fast}, {_HALF_A_POINT}. {_REMEDY}": approximation_warnings.fast_deaths(cells, methods),
        f"{fast}, so Pohar Perme's standard error is too small. {_REMEDY}": (
            approximation_warnings.small_errors(cells, methods)
        ),
    }
    if request.spec.expected_rates == "interval":
        found[_AGEING] = approximation_warnings.stale_rates(cells, methods)
    return found


def _warn_of_repeated_patients(selection: Selection) -> None:
    """Warn if many patients have several rows in a stratum. Start-stop rows count as one."""
    roles = selection.study.pipeline.patients.columns
    if not roles.patient_id or not selection.study.has_repeated_patients:
        return
    rows = selection.rows_sql()[-1]
    person = ", ".join(["patient_id", *map(identifier, selection.keys)])
    first = f"FROM ({rows}) WHERE patient_id IS NOT NULL AND {'__entry = 0' if roles.entry_time else 'true'}"
    count, people = one_row(selection.study.db, f"SELECT count(*), count(DISTINCT hash({person})) {first}")
    if count > _MOST_ROWS_A_PATIENT * people:
        selection.warn(
            f"A patient has {count / people:.1f} rows in a stratum on average, and the limits take each row for "
            "another patient, so they are too narrow. "
            "Keep one with 'first_tumour', or use 'kind: curve' with 'robust: true'."
        )


def _with_counts(frame: pl.DataFrame, **by_stratum: np.ndarray) -> pl.DataFrame:
    return frame.with_columns(**{name: counts[frame["stratum"].to_numpy()] for name, counts in by_stratum.items()})


def _in_a_period(selection: Selection, diagnosed: np.ndarray) -> dict[str, np.ndarray]:
    """The column `diagnosed`, where it can differ from `patients`."""
    return {"diagnosed": diagnosed} if any(each.window.design != "cohort" for each in selection.follow_ups) else {}


def _carried(method: str, cells: Cells, selection: Selection) -> np.ndarray | bool:
    """Where a figure rests on rates from beyond the table's last year."""
    if method != "ederer1":
        return (
            method != "observed" and np.logical_or.accumulate(cells["carried_years"] > 0, axis=1)[:, cells.last_steps]
        )
    carried = cells["cohort_carried"] > 0
    if carried.any() and selection.has_popmort:
        year = selection.rates.last_year
        selection.warn(f"Ederer I follows everyone past their exit, so it carries the rates of {year} forward.")
    return np.logical_or.accumulate(carried, axis=1)[:, cells.last_steps]


def _poisson_input(steps: Cells, *, weighted: bool) -> pl.DataFrame:
    cells = steps.intervals
    counts = {
        name: cells[f"weighted_{name}"] if weighted else cells[name].astype(np.int64)
        for name in ("deaths", "at_risk", "withdrawn")
    }
    effective, expected, years = (cells.effective_at_risk, interval_expected(steps, "ederer2"), cells["person_years"])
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


def _standardised(batch: Batch, standards: Standards, limits: Limits) -> dict[str, pl.DataFrame]:
    selection, bands, size = batch.request.selection, batch.bands, standards.size
    by_band = batch.by_band.without_last_of(size + 1)
    people = selection.once(lambda: standards.people(selection), "people in bands")
    rows = by_band.frame(
        weight=bands.shares.reshape(-1, 1),
        patients=bands.patients.reshape(-1, 1),
        **({} if people is None else {"people": people[batch.strata].reshape(-1, 1)}),
        **{name: by_band.intervals[name].astype(np.int64) for name in ("at_risk", "deaths")},
    )
    labels = bands.all_labels.gather(rows["stratum"]).alias("standard_group")
    rows = rows.with_columns(pl.col("stratum") // size).insert_column(1, labels)
    return {
        "standardised": _with_counts(
            batch.standardised(limits),
            patients=bands.patients.sum(axis=1),
            **_in_a_period(selection, standards.diagnosed[batch.strata]),
        ),
        "standard_groups": rows.drop_nulls("standard_group"),
    }
