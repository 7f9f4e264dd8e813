"""The changes between two runs, as `compare` and `run --compare-with` print them."""

from pathlib import Path

import polars as pl

from registry_surv.commands.ending import FLAGGED
from registry_surv.commands.output import show, text_table
from registry_surv.errors import RegistrySurvError, count_of
from registry_surv.ingest.redaction import NOT_SHOWN
from registry_surv.run.wording import changes_in_words
from registry_surv.spec.thresholds import Thresholds

_FLAG = pl.when("flagged").then(pl.lit("FLAGGED"))
_MOST_ROWS = 25
_MOST_IN_A_MESSAGE = 10
_WIDEST_SETTING = 60


class _Flagged(RegistrySurvError):
    exit_status = FLAGGED


def show_changes(changes: pl.DataFrame, thresholds: Thresholds, run: Path) -> None:
    """`run` is the later run, which has the labels."""
    if changes.is_empty():
        print("\nNothing changed: the inputs, settings, counts and estimates are the same.")
        return
    for part in ("input", "setting"):
        texts = (pl.col(f"{side}_text").str.head(_WIDEST_SETTING).alias(side) for side in ("old", "new"))
        rows = changes.filter(part=part).select("item", "status", *texts, flag=_FLAG).rename(str.capitalize)
        show(f"{part.capitalize()}s: {count_of(rows.height, 'change')}", rows if rows.height else None)
    for part in ("count", "estimate"):
        rows = changes.filter(part=part)
        title = f"{part.capitalize()}s: {count_of(rows.height, 'change')}, {rows['flagged'].sum():,} flagged"
        if rows.height > _MOST_ROWS:
            title += f"; the largest of each stratum, flagged first, up to {_MOST_ROWS}"
            rows = _largest_first(rows).head(_MOST_ROWS)
        shown = ("analysis", "item", "measure", "old", "new", "change", "status")
        figures = changes_in_words(rows, run).select(*shown, flag=_FLAG) if rows.height else None
        show(title, None if figures is None else figures.rename(str.capitalize), digits=5)
    print(f"\n{count_of(int(changes['flagged'].sum()), 'change')} flagged. {thresholds.describe()}")


def fail_if_flagged(changes: pl.DataFrame, advice: str) -> None:
    flagged = changes.filter("flagged")
    if flagged.height:
        # A scheduler mails this, so it names no stratum and no level, and has no figure.
        name = pl.concat_str("analysis", "table_name", separator=".", ignore_nulls=True).alias("table")
        counts = flagged.group_by("part", name, "measure", maintain_order=True).len("flagged")
        table = text_table(counts.sort("flagged", descending=True, maintain_order=True).head(_MOST_IN_A_MESSAGE))
        raise _Flagged(f"{count_of(flagged.height, 'change')} flagged. {advice}\n{table}")


def without_patients(changes: pl.DataFrame, analyses: list[str]) -> pl.DataFrame:
    """The changes without the names of the strata and levels of these analyses."""
    hidden = pl.col("analysis").is_in(analyses) & pl.col("stratum").is_not_null()
    item = pl.when(hidden).then(pl.lit(NOT_SHOWN)).otherwise("item")
    return changes.with_columns(item=item, stratum=pl.when(~hidden).then("stratum"))


def _largest_first(changes: pl.DataFrame) -> pl.DataFrame:
    """One count and one estimate for each stratum. What was lost or gained altogether comes before what moved."""
    unit = pl.when(pl.col("scale").is_in(["count", "relative"])).then("old").otherwise(1)
    size = (pl.col("change") / unit).abs()
    ranked = changes.sort("flagged", size, descending=True, nulls_last=False, maintain_order=True)
    return ranked.filter(pl.struct("part", "analysis", pl.coalesce("stratum", "item")).is_first_distinct())
