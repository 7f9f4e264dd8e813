"""The one way from an analysis's stored figures to the report: the rules, applied through each table's declaration."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import polars as pl

from registry_surv.disclosure.labels import AnalysisTables
from registry_surv.disclosure.rules import AS_COVER, broken_rules, least_counts, smallest_label, withhold
from registry_surv.disclosure.secondary_rows import KnownSums, covering_rows
from registry_surv.estimates.counts import STANDS, CountsBehind
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import tr, tr_later, tr_stored
from registry_surv.spec.report import Rules

_QUOTES_A_LEVEL = "level '"
_WITHOUT_THE_LEVEL = tr_later("of one of its levels, which the run's warnings name.")


@dataclass(frozen=True)
class Screen:
    """One analysis under the rules. It decides with all its strata in sight, whichever the report shows."""

    analysis: AnalysisTables
    rules: Rules | None
    known: KnownSums | None = None
    """None where counts are exact, so that nothing is covered."""
    _sizes: dict[tuple[str, int], pl.DataFrame] = field(default_factory=dict)
    _hidden: dict[tuple[str, int], pl.Series] = field(default_factory=dict)
    _left_out: dict[str, pl.Series] = field(default_factory=dict)

    def table(self, table: ResultTable, columns: Sequence[str] = ()) -> pl.DataFrame:
        """The table with `withheld` (the reason, or null), and without the numbers of each row that has one.

        With `columns`, which the table declares `apart`, it has only these and the keys, and the reason is theirs.
        """
        frame = self.analysis.rows(table).frame
        keep = [name for name in (*self.analysis.keys, *table.keys, *table.kept) if name in frame]

        def reasons_of(column: str) -> pl.Expr:
            return pl.when(pl.col(column).is_not_null()).then(self.reasons(table, table.apart[column]))

        if columns:
            frame = withhold(frame.select(*keep, *columns), pl.coalesce(map(reasons_of, columns)), keep)
        else:
            apart = (
                pl.when(reasons_of(name).is_null()).then(name).alias(name) for name in table.apart if name in frame
            )
            frame = withhold(frame.with_columns(apart), self.reasons(table), keep)
        if self.rules and frame.schema.get("note") == pl.String:
            quotes = pl.col("note").str.contains(_QUOTES_A_LEVEL, literal=True)
            frame = frame.with_columns(note=pl.when(quotes).then(pl.lit(_WITHOUT_THE_LEVEL)).otherwise("note"))
        if frame.schema.get("note") == pl.String:
            notes = frame["note"].drop_nulls().unique()
            frame = frame.with_columns(pl.col("note").replace({note: tr_stored(note) for note in notes}))
        return frame.filter(~self.left_out(table))

    def left_out(self, table: ResultTable) -> pl.Series:
        """Whether each row goes with its label."""
        if self.rules is None:
            return pl.repeat(False, self.analysis.rows(table).frame.height, eager=True)
        if table.name not in self._left_out:
            self._left_out[table.name] = self.analysis.is_named_by_few(table, smallest_label(self.rules))
        return self._left_out[table.name]

    @cached_property
    def leaves_out_labels(self) -> bool:
        return any(self.left_out(table).any() for table in self.analysis.declared if table.counted or table.subgroups)

    @cached_property
    def leaves_nothing(self) -> bool:
        return self.leaves_out_labels and all(
            self.left_out(each).all() for each in self.analysis.declared if each.counted
        )

    def reasons(self, table: ResultTable, counts_behind: CountsBehind | None = None) -> pl.Series:
        """Why each row is withheld, or null."""
        counts_behind = counts_behind or table.counts_behind
        assert counts_behind
        if self.rules is None:
            return pl.repeat(None, self.analysis.rows(table).frame.height, dtype=pl.String, eager=True)
        broken = broken_rules(
            self._counts(table, counts_behind), self.rules, limits_reveal_deaths=table.limits_reveal_deaths
        )
        if self.known is None:
            return broken
        return pl.select(
            pl.coalesce(broken, pl.when(self._is_hidden(table, counts_behind)).then(pl.lit(tr(AS_COVER))))
        ).to_series()

    def _covering(self, name: str) -> pl.Series:
        table = next(table for table in self.analysis.declared if table.name == name)
        assert table.counts_behind
        return self._is_hidden(table, table.counts_behind) & ~self._counts(table, table.counts_behind)["too_few"]

    def _is_hidden(self, table: ResultTable, counts_behind: CountsBehind) -> pl.Series:
        """Whether each row is withheld for its counts, or as cover."""
        if (key := (table.name, id(counts_behind))) not in self._hidden:
            self._hidden[key] = self._decide(table, counts_behind, self.withheld_strata)
        return self._hidden[key]

    @cached_property
    def withheld_strata(self) -> list[bool]:
        """A stratum that covers another in a table of whole strata, such as a model's fit, does so in every table."""
        assert self.known
        strata = list(self.known.withheld)
        for table in self.analysis.declared:
            if table.counted and table.adds_up and table.counts_behind and not (table.time or table.subgroups):
                counts = self._counts(table, table.counts_behind)
                for stratum in counts.filter(self._decide(table, table.counts_behind, strata), ~pl.col("too_few"))[
                    "stratum"
                ]:
                    strata[stratum] = True
        return strata

    def _least(self, table: ResultTable, sizes: pl.DataFrame) -> dict[str, int]:
        assert self.rules
        least = least_counts(self.rules, limits_reveal_deaths=table.limits_reveal_deaths)
        return {name: fewest for name, fewest in least.items() if name in sizes}

    def _counts(self, table: ResultTable, counts_behind: CountsBehind) -> pl.DataFrame:
        """What each row rests on, with its `stratum` number and whether it has `too_few` of anything that adds up."""
        if (key := (table.name, id(counts_behind))) not in self._sizes:
            rows = replace(self.analysis.rows(table), covering=self._covering if self.known else None)
            sizes = self.analysis.weights.fewest_in(counts_behind(rows))
            below = [pl.col(name).fill_null(0) < fewest for name, fewest in self._least(table, sizes).items()]
            strata = self.analysis.numbers(rows.frame)
            self._sizes[key] = sizes.with_columns(stratum=strata, too_few=pl.any_horizontal(below))
        return self._sizes[key]

    def _decide(self, table: ResultTable, counts_behind: CountsBehind, strata: Sequence[bool]) -> pl.Series:
        assert self.known
        counts = self._counts(table, counts_behind)
        whole = pl.Series(strata, dtype=pl.Boolean).gather(counts["stratum"]).fill_null(False)
        follows = (counts[STANDS] == 0).fill_null(False) if STANDS in counts else False
        counts = counts.with_columns(withheld=pl.col("too_few") | whole | follows)
        if not (table.adds_up and counts["withheld"].any()):
            return counts["withheld"]
        return covering_rows(table, self.analysis.rows(table), counts, self._least(table, counts), self.known)
