"""The one place where the publication rules are applied: from an analysis's estimates to those that may be shown."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from registry_surv.disclosure.labels import is_named_by_few
from registry_surv.disclosure.primary import (
    MAX_RISE,
    REVEALS_COUNTS,
    REVEALS_FEW,
    SECONDARY,
    broken_rule,
    has_risen,
    least_counts,
    smallest_label,
)
from registry_surv.disclosure.rounding import rounded, rounded_counts
from registry_surv.disclosure.secondary_rows import KnownSums, with_secondary
from registry_surv.disclosure.secondary_strata import ReportSums
from registry_surv.disclosure.weights import LargestWeights
from registry_surv.estimates.analysis import AnalysisEstimates, Stratum, notes_where
from registry_surv.estimates.counts import ROWS_A_TABLE
from registry_surv.estimates.notes import joined, may_be_published, note
from registry_surv.estimates.results import RunResults
from registry_surv.estimates.schema import COUNTS, ESTIMAND, ROW, TESTED, UNNAMED, VALUES, key_of
from registry_surv.estimates.tables import ResultTable
from registry_surv.ingest.redaction import id_columns
from registry_surv.spec.report import Report, Rules


@dataclass(frozen=True)
class Suppression:
    """One analysis under the rules. It decides with all its strata in sight, whichever the report shows."""

    analysis: AnalysisEstimates
    rules: Rules | None
    known: KnownSums | None = None
    """None where counts are exact, so that there is no secondary suppression."""
    ids: Collection[str] = ()
    weights: LargestWeights = field(default_factory=LargestWeights)
    _verdicts: dict[tuple[str, str], pl.DataFrame] = field(default_factory=dict)
    _published: dict[str, pl.DataFrame] = field(default_factory=dict)
    _rare: dict[str, pl.Series] = field(default_factory=dict)

    def published(self, table: ResultTable) -> pl.DataFrame:
        """The table's figures with `withheld`. One that has a reason has no numbers; one with a rare label is gone.

        They still have all their digits, which the report's own tests need. `listed` rounds them.
        """
        if table.name not in self._published:
            figures = self.analysis.tested(table) if self.rules else self.analysis.figures(table, table.figures)
            figures = figures.with_columns(
                __is_estimated=pl.col("estimate").is_not_null(), withheld=pl.lit(None, pl.String)
            )
            if self.rules:
                figures = self._blanked(table, figures.with_columns(withheld=self._reasons(table, figures)))
                figures = self._without_rare_references(figures).filter(~self._left_out(table))
            for key in self.analysis.keys:
                if unpublished := self.analysis.unpublished(key):
                    figures = figures.filter(~pl.col(key).is_in(unpublished, nulls_equal=True))
            self._published[table.name] = figures.drop(*TESTED.values(), "largest_se", strict=False).sort(
                ROW, maintain_order=True
            )
        return self._published[table.name]

    def listed(self, table: ResultTable, figures: pl.DataFrame) -> pl.DataFrame:
        """Some of `published`, as the open data hold them."""
        figures = figures.filter(pl.col(ESTIMAND).is_in(table.listed))
        if self.rules:
            if any(key.is_from_data for key in table.keys):  # such a row would have nothing left to say
                figures = figures.filter(pl.col("withheld").is_null())
            measures = self.analysis.measures.items()
            is_count = figures["measure"].is_in([code for code, each in measures if each.unit == "count"])
            is_percent = figures["measure"].is_in([code for code, each in measures if each.is_percent])
            figures = rounded(figures, is_count, is_percent, self.rules, table.times_from_data)
        return self.analysis.listed(figures)

    # Labels

    def _left_out(self, table: ResultTable) -> pl.Series:
        assert self.rules
        if table.name not in self._rare:
            figures, least = self.analysis.tested(table), smallest_label(self.rules)
            self._rare[table.name] = is_named_by_few(self.analysis, figures, least, self.ids, self.weights)
        return self._rare[table.name]

    def _without_rare_references(self, figures: pl.DataFrame) -> pl.DataFrame:
        """A level that is left out is not named as another's reference either."""
        if not figures["reference"].count():
            return figures
        labelled = (table for table in self.analysis.tables if table.subgroups)
        rare = [self.analysis.tested(table).filter(self._left_out(table)) for table in labelled]
        levels = {row for each in rare for row in each.select("__stratum", "term", "level").rows() if row[2]}
        is_rare = pl.Series([row in levels for row in figures.select("__stratum", "term", "reference").rows()])
        return figures.with_columns(reference=pl.when(is_rare).then(pl.lit(UNNAMED)).otherwise("reference"))

    @cached_property
    def small_strata(self) -> list[Stratum]:
        """Those that are left out, with their labels."""
        sizes = self.weights.fewest(pl.Series(list(self.analysis.sizes.values()), dtype=pl.Float64))
        least = smallest_label(self.rules) if self.rules else 0
        return [stratum for stratum, size in zip(self.analysis.sizes, sizes, strict=True) if size < least]

    @cached_property
    def leaves_out_labels(self) -> bool:
        labelled = (table for table in self.analysis.tables if table.counted or table.subgroups)
        return bool(self.rules) and any(self._left_out(table).any() for table in labelled)

    @cached_property
    def leaves_nothing(self) -> bool:
        counted = (table for table in self.analysis.tables if table.counted)
        return self.leaves_out_labels and all(self._left_out(table).all() for table in counted)

    # Figures

    def _reasons(self, table: ResultTable, figures: pl.DataFrame) -> pl.Expr:
        assert self.rules

        def of_test(test: str) -> pl.Expr:
            verdicts = self._verdicts_of(table, test)
            return pl.col(ROW).replace_strict(verdicts[ROW], verdicts["reason"], default=None, return_dtype=pl.String)

        apart = [name for name, each in table.estimands.items() if each.is_apart]
        own = (pl.when(pl.col("__test") == test).then(of_test(test)) for test in figures["__test"].unique() if test)
        reveals = pl.when(pl.col("__reveals_counts") & bool(self.rules.min_count)).then(pl.lit(REVEALS_COUNTS))
        return pl.coalesce(reveals, pl.when(~pl.col(ESTIMAND).is_in(apart)).then(of_test("")), *own)

    def _blanked(self, table: ResultTable, figures: pl.DataFrame) -> pl.DataFrame:
        assert self.rules
        is_shown = pl.col("withheld").is_null()
        for name, each in table.estimands.items():
            for limit, other in zip(("lower", "upper"), each.limits, strict=False):
                hidden = figures.filter(~is_shown, pl.col(ESTIMAND) == other)[ROW].implode()
                goes = (pl.col(ESTIMAND) == name) & pl.col(ROW).is_in(hidden)
                figures = figures.with_columns(pl.when(~goes).then(limit).alias(limit))
        if self.rules.min_count:
            figures = figures.with_columns(notes=notes_where(figures["notes"], may_be_published))
            is_sum = pl.col(ESTIMAND).is_in([name for name, each in table.estimands.items() if each.sums_patients])
            # A total over its mean would give back the exact number of patients.
            factor = pl.when(is_sum).then(rounded_counts(figures["patients"], self.rules) / pl.col("patients"))
            figures = figures.with_columns(
                pl.col("estimate", "se", "lower", "upper") * pl.when(is_sum).then(factor).otherwise(1),
                notes=joined(pl.col("notes"), pl.when(is_sum).then(pl.lit(note("for_rounded_patients")))),
                withheld=pl.coalesce("withheld", pl.when(is_sum & factor.is_null()).then(pl.lit(REVEALS_COUNTS))),
            )
        return figures.with_columns(
            *(pl.when(is_shown).then(name).alias(name) for name in (*VALUES, *COUNTS, *table.times_from_data)),
            # A note such as all_died would give the figure away.
            notes=pl.when(is_shown).then("notes").otherwise(notes_where(figures["notes"], "partial_total".__eq__)),
        )

    def _counts(self, table: ResultTable, test: str) -> tuple[pl.DataFrame, dict[str, int]]:
        """One figure for each wide row, with its `broken` rule and whether it has `too_few`; and those thresholds."""
        assert self.rules
        rows = self.analysis.tested(table).filter(pl.col("__test") == test).unique(ROW, keep="first").sort(ROW)
        rows = self.weights.fewest_in(rows)
        least = least_counts(self.rules, limits_reveal_deaths=table.limits_reveal_deaths)
        least = {name: fewest for name, fewest in least.items() if rows[TESTED[name]].count()}
        reveals_few = (pl.col("__revealed") < smallest_label(self.rules)).fill_null(False)
        too_few = pl.any_horizontal(reveals_few, *(pl.col(TESTED[name]) < fewest for name, fewest in least.items()))
        broken = broken_rule(self.rules, limits_reveal_deaths=table.limits_reveal_deaths)
        broken = pl.coalesce(broken, pl.when(reveals_few).then(pl.lit(REVEALS_FEW)))
        if self.rules.max_rise is not None:
            curves = [code for code, each in self.analysis.measures.items() if each.start == 1]
            risen = has_risen(self.rules, pl.col("measure").is_in(curves) & pl.col("time").is_not_null())
            risen |= self._follows(rows, pl.col("reason") == MAX_RISE)
            broken = pl.coalesce(broken, pl.when(risen).then(pl.lit(MAX_RISE)))
        return rows.with_columns(too_few=too_few, broken=broken), least

    def _verdicts_of(self, table: ResultTable, test: str) -> pl.DataFrame:
        """For each wide row, the `reason` why it is withheld, and whether that `is_secondary`."""
        assert self.rules
        if (table.name, test) not in self._verdicts:
            rows, least = self._counts(table, test)
            hidden = self._hidden(table, rows, least, self.withheld_strata) if self.known else False
            self._verdicts[table.name, test] = rows.with_columns(hidden=hidden).select(
                ROW,
                "__id",
                reason=pl.coalesce("broken", pl.when("hidden").then(pl.lit(SECONDARY))),
                is_secondary=pl.col("hidden") & ~pl.col("too_few"),
            )
        return self._verdicts[table.name, test]

    def _follows(self, rows: pl.DataFrame, verdict: pl.Expr) -> pl.Series:
        """Whether each row is computed from one that has this verdict."""
        found = pl.repeat(False, rows.height, eager=True)
        sources = rows.select("__sources").with_row_index().explode("__sources", empty_as_null=True).drop_nulls()
        for number in (sources["__sources"] // ROWS_A_TABLE).unique():
            ids = self._verdicts_of(self.analysis.tables[number], "").filter(verdict)["__id"]
            found = found.scatter(sources.filter(pl.col("__sources").is_in(ids.implode()))["index"], True)
        return found

    def _hidden(
        self, table: ResultTable, rows: pl.DataFrame, least: dict[str, int], strata: Sequence[bool]
    ) -> pl.Series:
        """Whether each row is withheld to protect someone: for its counts, its stratum, a source or another row."""
        assert self.known
        hidden = rows["too_few"] | pl.Series(strata, dtype=pl.Boolean).gather(rows["__stratum"]).fill_null(False)
        hidden |= self._follows(rows, pl.col("is_secondary"))
        if not (table.adds_up and hidden.any()):
            return hidden
        return with_secondary(table, self.analysis.keys, rows.with_columns(withheld=hidden), least, self.known)

    @cached_property
    def withheld_strata(self) -> list[bool]:
        """A stratum that is withheld beside another in a table of whole strata, such as a model's fit, is so in all."""
        assert self.known
        strata = list(self.known.withheld)
        for table in self.analysis.tables:
            if table.counted and table.adds_up and not (table.time or table.subgroups):
                rows, least = self._counts(table, "")
                for stratum in rows.filter(self._hidden(table, rows, least, strata), ~pl.col("too_few"))["__stratum"]:
                    strata[stratum] = True
        return strata


def id_keys(results: RunResults) -> set[str]:
    """The keys of the columns that identify a patient."""
    return set(map(key_of, id_columns(results.pipeline["patients"]["columns"])))


def suppress(
    results: RunResults, report: Report, names: Sequence[str], columns_in: Callable[[str], list[str]]
) -> dict[str, Suppression]:
    """The named analyses under the report's rules. `columns_in` gives the columns that a condition reads."""
    analyses = {name: results.analyses[name] for name in names}
    weights = {name: _largest_weights(results, each, report) for name, each in analyses.items()}
    known: dict[str, KnownSums] = {}
    if report.rules and report.rules.min_count:
        analysed = results.run_table("patient_flow").filter(step="analysed").select("analysis", "rows").rows()
        parts = (results.manifest.get("overlaps") or {}).get("parts", [])
        same_rows = {name: tuple(name in names for names, _ in parts) for name in analyses if parts}
        known = ReportSums(analyses, report.rules, weights, columns_in, dict(analysed), same_rows).known
    ids = id_keys(results)
    return {
        name: Suppression(each, report.rules, known.get(name), ids, weights[name]) for name, each in analyses.items()
    }


def has_frequencies(analysis: AnalysisEstimates, report: Report) -> bool:
    """Whether its sums of weights may be taken for patients."""
    return report.frequencies and not analysis.settings.get("robust")


def _largest_weights(results: RunResults, analysis: AnalysisEstimates, report: Report) -> LargestWeights:
    if has_frequencies(analysis, report) or not results.has("run", "largest_weights"):
        return LargestWeights()
    own = results.run_table("largest_weights").filter(analysis=analysis.name).sort("weight", descending=True)
    return LargestWeights(own["weight"].to_list(), own["rows"].to_list())
