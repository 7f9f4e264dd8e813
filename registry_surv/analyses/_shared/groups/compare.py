"""What `rank_test` and `mantel_byar` share: arranging patients into groups and risk sets, and the result tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from registry_surv.analyses._shared.groups.spec import GroupComparison
from registry_surv.analyses._shared.groups.tables import COVARIANCE, GROUPS, STRATUM_TESTS, TEST
from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.codes import code_labels
from registry_surv.cohort.memory import Sizes, measure, reserve
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.cohort.subjects import Subjects
from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.estimates.tables import ResultTable, Table
from registry_surv.stats.rank_tests import DeathTimes, Scores, Weighting, chi_square, rank_scores, trend_z, z_score
from registry_surv.stats.regression.summary import chi_square_p
from registry_surv.stats.ties import tied_follow_up
from registry_surv.stats.timeline import Timeline, ratio

MOST_GROUPS = 200
_EACH_SUBJECT, _EACH_TIME, _EACH_GROUP_AT_A_DEATH_TIME, _EACH_GROUP_AT_A_NET_TIME = 300, 100, 60, 110  # in bytes


def follow_up(subjects: Subjects) -> pl.DataFrame:
    """The subjects as a frame. `subject` is the place of a row in `subjects`."""
    return subjects.frame("stratum", "row", "patient", "entry", "exit", "event", "weight").with_row_index("subject")


def _censored(rows: pl.DataFrame, end: float) -> pl.DataFrame:
    """The rows censored at `end`. A death at `end` counts, even if rounding puts it just after."""
    entry, exit = tied_follow_up(rows["entry"].to_numpy(), rows["exit"].to_numpy(), end)
    beyond = pl.col("exit") > end
    return rows.with_columns(entry=entry, exit=exit).with_columns(
        pl.when(beyond).then(pl.col("entry", "exit").clip(upper_bound=end)).otherwise(pl.col("entry", "exit")),
        event=pl.col("event") & ~beyond,
        weight=pl.col("weight") * (pl.col("entry") < end),
    )


@dataclass(frozen=True)
class Groups:
    """Rows of follow-up with their `group` and `block`. A block is one value of `strata` within one stratum of `by`.

    A row that is left out keeps its place with a weight of 0, so that rows stay in step with the population's.
    """

    rows: pl.DataFrame
    levels: pl.Series
    blocks: pl.DataFrame
    strata: int

    @classmethod
    def of(cls, spec: GroupComparison, selection: Selection, rows: pl.DataFrame, covariates: pl.DataFrame) -> Self:
        """`covariates` has `compare` and `strata` for each subject."""
        compared, *within = covariates[rows["subject"], [spec.compare, *spec.strata]].fill_nan(None).get_columns()
        if spec.censor_at is not None:
            rows = _censored(rows, float(spec.censor_at))
        used = (rows["weight"] > 0).rename("used")
        for column in [compared, *(within if spec.missing_strata == "leave_out" else [])]:
            if count := rows["row"].filter(used & column.is_null()).n_unique():
                selection.leave_out(f"missing {column.name}", count)
            used &= column.is_not_null()
        levels = compared.filter(used).unique().sort()
        if len(levels) < 2:
            raise DataError(f"a test needs two groups, and {spec.compare} has {len(levels)} among these patients.")
        if len(levels) > MOST_GROUPS:
            raise PipelineError(
                f"{spec.compare} has {len(levels):,} values, and the limit is {MOST_GROUPS}. Band it under 'groups'."
            )
        keys = pl.DataFrame([rows["stratum"], *(column.rename(f"key{i}") for i, column in enumerate(within))])
        blocks = keys.unique().sort(keys.columns, nulls_last=True).with_row_index("block")
        rows = rows.with_columns(
            weight=pl.col("weight") * used,
            group=compared.replace_strict(levels, range(len(levels)), default=0, return_dtype=pl.Int64),
            block=keys.join(blocks, keys.columns, "left", nulls_equal=True, maintain_order="left")["block"].cast(
                pl.Int64
            ),
        )
        labels = [code_labels(blocks[key]).fill_null("missing") for key in keys.columns[1:]]
        blocks = blocks.select("stratum", within=pl.concat_str([*labels] or [pl.lit("")], separator=", "))
        return cls(rows, levels, blocks, len(selection.strata))

    @property
    def event(self) -> Flags:
        return self.rows["event"].to_numpy()

    @property
    def weight(self) -> Floats:
        return self.rows["weight"].to_numpy()

    @property
    def group(self) -> Integers:
        return self.rows["group"].to_numpy()

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.blocks), len(self.levels)

    def timeline(self, also: ArrayLike = ()) -> Timeline:
        return Timeline.of(*(self.rows[name].to_numpy() for name in ("block", "entry", "exit")), also=also)

    def scores(self, timeline: Timeline, weighting: Weighting, rho: float = 0, *, ties: bool = True) -> Scores:
        times = DeathTimes.of(timeline, self.event, self.weight, weighting, rho, ties=ties)
        return rank_scores(timeline, times, self.event, self.weight, self.group, self.shape)

    def count(self, *keys: str) -> pl.DataFrame:
        """Patients and deaths for each value of `keys`. A patient's start-stop rows count once."""
        rows = self.rows.filter(pl.col("weight") > 0)
        new = pl.lit(True)
        if (rows["entry"] > 0).any():
            rows = rows.sort("entry")
            new = (pl.col("entry") < pl.col("exit").shift().over(*keys, "patient")).fill_null(True) | (
                pl.col("entry") == 0
            )
        weight = pl.col("weight")
        counts = {"patients": (weight * pl.col("new")).sum(), "deaths": (weight * pl.col("event")).sum()}
        if rows["patient"].n_unique() < rows["row"].n_unique():
            counts["people"] = weight.filter(pl.col("patient").is_first_distinct()).sum()
        return rows.with_columns(new=new).group_by(keys).agg(**counts)


def comparison_tables(
    spec: GroupComparison,
    selection: Selection,
    groups: Groups,
    scores: Mapping[str, Scores],
    doses: Floats | None = None,
) -> dict[str, Table]:
    """The result tables of a test between groups. `scores` holds each method's sums by block."""
    selection.warn_unless_frequencies("tests count them as such. With sampling weights their p-values are not valid")
    stratum, size = groups.blocks["stratum"].to_numpy(), len(groups.levels)
    pooled = {method: sums.pooled(stratum, groups.strata) for method, sums in scores.items()}
    strata = pl.DataFrame({"stratum": np.arange(groups.strata, dtype=stratum.dtype)})
    levels = pl.DataFrame({"group": np.arange(size), "level": code_labels(groups.levels)})
    cells = strata.join(levels, how="cross", maintain_order="left_right")
    pairs = cells.join(levels.select(pl.all().name.prefix("other_")), how="cross", maintain_order="left_right")
    sizes = groups.count("stratum", "group")

    def table(declared: ResultTable, parts: list[pl.DataFrame], counts: pl.DataFrame | None) -> dict[str, Table]:
        frame = pl.concat(parts).fill_nan(None)
        if counts is not None:
            counted = [name for name in counts.columns if name in ("patients", "deaths", "people")]
            frame = frame.join(counts, counts.drop(counted).columns, maintain_order="left")
            frame = frame if spec.weight else frame.with_columns(pl.col(counted).cast(pl.Int64))
        order = ["method", "within", "level", "other_level", "patients", "deaths"]
        names = [*(name for name in order if name in frame.columns)]
        names += [name for name in frame.columns if name in declared.columns and name not in order]
        return {declared.name: selection.table(declared, frame.select("stratum", *names))}

    tests = [strata.hstack(_tests(method, sums, doses)) for method, sums in pooled.items()]
    untested = pl.concat(tests).filter(pl.col("df") == 0)["stratum"]
    warn_of_strata(selection, untested, "There is no test where no event had two groups at risk and a usable weight")
    if doses is not None:
        flat = pl.concat(tests).filter(pl.col("df") > 0, pl.col("trend_z").is_nan())["stratum"]
        warn_of_strata(selection, flat, "There is no test for trend where the groups at risk have the same score")
    covariances = [
        pairs.with_columns(method=pl.lit(method), covariance=sums.covariance.ravel())
        .join(sizes, ["stratum", "group"], "semi", maintain_order="left")
        .join(sizes.rename({"group": "other_group"}), ["stratum", "other_group"], "semi", maintain_order="left")
        for method, sums in pooled.items()
    ]
    by_group = [cells.hstack(_by_group(method, sums)) for method, sums in pooled.items()]
    tables = table(TEST, tests, groups.count("stratum")) | table(GROUPS, by_group, sizes)
    tables |= table(COVARIANCE, covariances, None)
    if spec.each_stratum:
        blocks = groups.blocks.with_columns(block=np.arange(len(groups.blocks)))
        parts = [blocks.hstack(_tests(method, sums, doses)) for method, sums in scores.items()]
        tables |= table(STRATUM_TESTS, parts, groups.count("block"))
    return tables


def _tests(method: str, sums: Scores, doses: Floats | None) -> pl.DataFrame:
    statistic, df = chi_square(sums.score, sums.covariance)
    conservative = ratio(sums.score**2, sums.expected).sum(axis=1)
    conservative = np.where((df > 0) & (method in ("log_rank", "mantel_byar")), conservative, np.nan)
    columns: dict[str, ArrayLike] = {
        "chi_square": statistic,
        "df": df,
        "p_value": chi_square_p(statistic, df),
        "conservative_chi_square": conservative,
        "conservative_p_value": chi_square_p(conservative, df),
    }
    if doses is not None:
        z = trend_z(sums.score, sums.covariance, doses)
        columns |= {"trend_z": z, "trend_chi_square": z**2, "trend_p_value": chi_square_p(z**2, 1)}
    return pl.DataFrame(columns).with_columns(method=pl.lit(method))


def _by_group(method: str, sums: Scores) -> pl.DataFrame:
    variance = np.diagonal(sums.covariance, axis1=1, axis2=2)
    z = z_score(sums.score, variance)
    columns = {
        "observed": sums.observed,
        "expected": sums.expected,
        "ratio": np.where(sums.expected > 0, ratio(sums.observed, sums.expected), np.nan),
        "score": sums.score,
        "variance": variance,
        "z": z,
        "p_value": chi_square_p(z**2, 1),
    }
    return pl.DataFrame({name: values.ravel() for name, values in columns.items()}).with_columns(method=pl.lit(method))


def reserve_for_groups(
    spec: GroupComparison, selection: Selection, *, tests: int = 1, net: bool = False, each_subject: float = 0
) -> None:
    """`net` is for Grafféo's test, which has a row for each month too. `each_subject` is the kind's further bytes."""
    sizes = Sizes(selection, [spec.compare, *spec.strata])
    groups, within = min(sizes.levels[spec.compare], MOST_GROUPS), prod(sizes.levels[name] for name in spec.strata)
    blocks, times = np.minimum(sizes.patients, within).sum(), sizes.times(within).sum()
    size = sizes.subjects * (_EACH_SUBJECT + each_subject) + times * _EACH_TIME
    size += sizes.death_times(within).sum() * groups * _EACH_GROUP_AT_A_DEATH_TIME
    if net:
        times += blocks * 12 * measure(selection, ["max(__leaves)"])[0]
        size += times * (_EACH_TIME + groups * _EACH_GROUP_AT_A_NET_TIME)
    size += tests * groups**2 * (32 * blocks + 200 * len(sizes.patients))  # the covariances, and their table
    needers = f"tests of {count_of(sizes.subjects, 'patient')} in {count_of(int(groups), 'group')}"
    reserve(selection, size, needers, "or take fewer patients or groups in each analysis")
