"""Which strata a contrast compares, and their differences."""

import polars as pl

from registry_surv.analyses._shared.survival import own_estimate
from registry_surv.analyses.life_table.spec import Contrast, LifeTable
from registry_surv.codes import matching
from registry_surv.cohort.selection import Selection
from registry_surv.errors import PipelineError, suggest
from registry_surv.life_tables.summaries import differences


def contrasts_of(spec: LifeTable, selection: Selection, frames: dict[str, pl.DataFrame]) -> pl.DataFrame:
    estimates = _estimates(frames)
    return pl.concat(
        differences(
            estimates.filter(pl.col("t_end").is_in(list(map(float, each.times)))), pairs_of(each, selection), spec.level
        )
        for each in spec.contrasts
    )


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


def pairs_of(contrast: Contrast, selection: Selection) -> pl.DataFrame:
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
