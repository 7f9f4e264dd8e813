"""Run a `rank_test` analysis."""

import numpy as np
import polars as pl

from registry_surv.analyses._shared.groups.compare import Groups, comparison_tables, follow_up, reserve_for_groups
from registry_surv.analyses._shared.groups.tables import PERMUTATION
from registry_surv.analyses.rank_test import permutation
from registry_surv.analyses.rank_test.spec import RankTest
from registry_surv.arrays import Floats
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.strata import each_stratum
from registry_surv.cohort.subjects import population_of, subjects_of
from registry_surv.errors import PipelineError
from registry_surv.estimates.tables import Table
from registry_surv.ingest.redaction import listed
from registry_surv.progress import track
from registry_surv.stats.rank_tests import DeathTimes, Scores, net_scores
from registry_surv.stats.timeline import Timeline

_EACH_SUBJECT_WITH_RATES, _EACH_PERMUTED_SUBJECT = 150, 150  # in bytes


def run(spec: RankTest, selection: Selection) -> dict[str, Table]:
    subjects = subjects_of(selection, [spec.compare, *spec.strata])
    groups = Groups.of(spec, selection, follow_up(subjects), subjects.covariates)
    doses = _doses(spec, groups.levels)
    timeline = groups.timeline()
    scores: dict[str, Scores] = {}
    for method in spec.methods:
        if method == "graffeo":
            monthly = groups.timeline(also=np.arange(0, groups.rows["exit"].to_numpy().max(), 1 / 12))
            population = population_of(selection, subjects)
            scores[method] = net_scores(monthly, groups.event, groups.weight, population, groups.group, groups.shape)
        else:
            scores[method] = groups.scores(timeline, method, spec.rho, ties=spec.tie_correction)
    tables = comparison_tables(spec, selection, groups, scores, doses)
    if spec.permutation:
        tables[PERMUTATION.name] = selection.table(PERMUTATION, _permutation_tests(spec, selection, groups))
    return tables


def _doses(spec: RankTest, levels: pl.Series) -> Floats | None:
    """The groups' scores in the test for trend."""
    if spec.trend is None:
        return None
    if spec.trend == "ranks":
        return np.arange(1.0, len(levels) + 1)
    if spec.trend == "values":
        if not levels.dtype.is_numeric():
            raise PipelineError(f"'trend: values' needs numbers in {spec.compare}. Use 'ranks', or list the scores.")
        return levels.cast(pl.Float64).to_numpy()
    if len(spec.trend) != len(levels):
        names = listed(spec.compare, levels)
        raise PipelineError(
            f"'trend' has {len(spec.trend)} scores, but {spec.compare} has {len(levels)} groups: {names}."
        )
    return np.array(spec.trend)


def _permutation_tests(spec: RankTest, selection: Selection, groups: Groups) -> pl.DataFrame:
    results: list[tuple[object, ...]] = []
    for stratum, rows in each_stratum(groups.rows.filter(pl.col("weight") > 0)):
        if rows["patient"].is_duplicated().any():
            raise PipelineError("a permutation test needs one row a patient, and patient_id repeats. Use 'where'.")
        block, group = (np.unique(rows[name].to_numpy(), return_inverse=True)[1] for name in ("block", "group"))
        if spec.permutation == "exact" and permutation.count_assignments(block, group) is None:
            raise PipelineError(
                f"an exact test of {selection.describe(stratum)} needs more than {permutation.MOST_ASSIGNMENTS:,} "
                "assignments, which is the limit. Set 'permutation: random'."
            )
        if selection.study.dry_run:
            continue
        entry, exit, event = (rows[name].to_numpy() for name in ("entry", "exit", "event"))
        timeline = Timeline.of(block, entry, exit)
        for method in track(spec.methods, len(spec.methods)):
            assert method != "graffeo"  # refused by the spec
            times = DeathTimes.of(timeline, event, np.ones(len(rows)), method, spec.rho, ties=spec.tie_correction)
            if spec.permutation == "exact":
                assignments = permutation.every_assignment(block, group)
            else:
                assignments = permutation.random_assignments(block, group, spec.replicates, spec.seed)
            if counts := permutation.count_extreme(timeline, times, event, group, assignments):
                p_value, *error = permutation.sampled_p_value(counts[1], counts[0], spec.level)
                results.append(
                    (stratum, method, *counts, p_value, *(error if spec.permutation == "random" else [None] * 3))
                )
    types = [pl.Int64, pl.String, pl.Int64, pl.Int64, *[pl.Float64] * 4]
    return pl.DataFrame(results, schema=dict(zip(["stratum", *PERMUTATION.columns], types, strict=True)), orient="row")


def reserve_memory(spec: RankTest, selection: Selection) -> None:
    """Permutations are made in batches, so their number does not matter."""
    net = "graffeo" in spec.methods
    further = _EACH_SUBJECT_WITH_RATES * net + _EACH_PERMUTED_SUBJECT * bool(spec.permutation)
    reserve_for_groups(spec, selection, tests=len(spec.methods), net=net, each_subject=further)
