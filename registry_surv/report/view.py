"""One analysis as the report sees it: its settings, its strata and their labels."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import polars as pl

from registry_surv.codes import code_label
from registry_surv.disclosure.suppression import id_keys
from registry_surv.estimates.analysis import AnalysisEstimates, stratum_of
from registry_surv.estimates.schema import key_of
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import (
    in_a_sentence,
    in_words,
    listed,
    percent,
    sentence_case,
    sort_key,
    tr,
    tr_count,
    tr_label,
    years_text,
)
from registry_surv.report.cancer_names import are_cancers
from registry_surv.report.printing import time_text
from registry_surv.report.stored import StoredRun
from registry_surv.spec.groups import Group

MOST_SERIES = 8
"""More lines than this in one panel cannot be told apart."""
_YEARS = re.compile(r"(19|20)\d\d(\W(19|20)?\d\d|\+)?")
PLACES = "region county district province area state geo hospital centre center clinic registry".split()  # noqa: SIM905
_CANCERS = ("site", "cancer", "entity", "topography", "icd", "iccc")


def years_name(time: float) -> str:
    months = round(12 * time)
    if (time < 1 or months % 6) and abs(months - 12 * time) < 0.01 and 0 < months < 24:
        return tr_count("{count} month", "{count} months", months)
    return tr_count("{count} year", "{count} years", round(time, 2))


@dataclass(frozen=True)
class AnalysisView:
    run: StoredRun
    name: str

    @property
    def analysis(self) -> AnalysisEstimates:
        """For its declarations and strata. Its figures are read through rows.py, which applies the rules."""
        return self.run.results.analyses[self.name]

    @property
    def settings(self) -> Mapping[str, Any]:
        return self.analysis.settings

    @property
    def keys(self) -> list[str]:
        return self.analysis.keys

    def has(self, table: ResultTable) -> bool:
        return self.run.results.has(self.name, table.name)

    def of_its_kind(self, name: str) -> Any:
        """Something from the kind's report.py, or None."""
        return getattr(self.run.kinds[self.settings["kind"]].report, name, None)

    @property
    def title(self) -> str:
        return tr_label(self.settings.get("title") or in_words(self.name))

    @property
    def level(self) -> str:
        return percent(self.settings.get("level", 0.95))

    @property
    def limits(self) -> str:
        """Such as '95% CI'."""
        return tr("{level} CI", level=self.level)

    @property
    def in_years(self) -> bool:
        """Whether times are years. Columns that hold the ends of censored intervals have a unit of their own."""
        return self.run.pipeline["patients"].get("time_unit") != "as_is" and not self.settings.get("lower")

    @property
    def given(self) -> float:
        """The time at which the patients are known to be alive: 0, unless survival is conditional."""
        return self.analysis.start

    @property
    def time_label(self) -> str:
        if self.settings.get("time_scale") == "age":
            return tr("Age")
        return tr("Years since diagnosis") if self.in_years else tr("Time")

    def time_name(self, time: float) -> str:
        """'5 years', or '1 month'."""
        if not self.in_years:
            return tr("time {time}", time=time_text(time))
        return years_name(time)

    @property
    def years(self) -> str:
        """Those in which its patients were diagnosed, such as '1975-1994'. Empty if the run does not know them."""
        return years_text(*self.run.years_of_diagnosis([self.name]))

    def is_about(self, key: str, words: Collection[str]) -> bool:
        """Whether its name, or that of the column that it is made from, has one of the words."""
        return not set(words).isdisjoint(re.split(r"[\W\d_]+", f"{key} {self.analysis.made_from(key)}"))

    @cached_property
    def cancer(self) -> str | None:
        """The key whose values get a page each, if one does. Its name may suggest that, but not what they are."""
        if chosen := self.run.report.cancer:
            return key_of(chosen) if key_of(chosen) in self.keys else None
        named = (key for key in self.keys if self.is_about(key, _CANCERS) and not self.is_about(key, PLACES))
        return next(chain(filter(self._is_site_group, self.keys), named), None)

    @cached_property
    def has_cancers(self) -> bool:
        """Whether those values may be called cancers: the pipeline says so, or most are their codes or names."""
        if not (key := self.cancer):
            return False
        labels = [self.run.own_label(key, value) for value in self.run.values(key, [self.name])]
        return bool(self.run.report.cancer) or self._is_site_group(key) or are_cancers(labels)

    def in_order_of_names(self, key: str, values: Sequence[Any]) -> list[Any]:
        """Values that are in alphabetical order stay so in translation."""
        names = [self.run.own_label(key, value).casefold() for value in values]
        if names != sorted(names) or key in self.run.strata:
            return list(values)
        return sorted(values, key=lambda value: sort_key(self.standalone_label(key, value)))

    def _is_site_group(self, key: str) -> bool:
        return any(map(self.analysis.groups.get(key, {}).get, ("standards", "icd10", "icd_o3")))

    def periods(self, frame: pl.DataFrame) -> list[Any]:
        """The rows' calendar periods, earliest first. Stored order will not do: a stratum may lack some."""
        if not (key := self.analysis.period):
            return []
        values = frame.filter(~self.is_total(key))[key].drop_nulls().unique().sort().to_list()
        if group := self.analysis.groups.get(key):
            return [level for level in Group.model_validate(group).levels() if level in values]
        return values

    def total_label(self, key: str) -> str | None:
        """The one that `totals` gives, or else a site group's own "All sites"."""
        return self.analysis.totals.get(key, self.run.all_cancers.get(key))

    def is_total(self, key: str) -> pl.Expr:
        label = self.total_label(key)
        return pl.lit(False) if label is None else pl.col(key).eq_missing(label)

    def overlaps_others(self, key: str) -> pl.Expr:
        """Whether a row's label is a total or a wider one, whose patients are under other labels too."""
        group = self.analysis.groups.get(key)
        wide = Group.model_validate(group).overlapping() if group else []
        return self.is_total(key) | (pl.col(key).is_in(wide).fill_null(False) if wide else False)

    def totals_of(self, frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        """The rows that are totals over each of `keys` that has a total."""
        for key in keys:
            if not (totals := frame.filter(self.is_total(key))).is_empty():
                frame = totals
        return frame

    def sexes_apart(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Without the total of both sexes, which in a chart would only hide the other two."""
        return frame.filter(~self.is_total("sex")) if frame["sex"].n_unique() > 2 else frame

    def condition(self, where: str) -> str:
        """A condition as the report may name it. Under rules it has no rare value, which could be a name."""
        columns = self.run.columns_in(where)
        if id_keys(self.run.results).intersection(map(key_of, columns)):
            return tr("a condition that names some of them, and is not shown")
        if self.may_quote(where):
            return tr("the condition “{condition}”", condition=where)
        names = listed([in_a_sentence(self.run.heading(name)) for name in columns])
        return tr("a condition on {columns}", columns=names) if columns else tr("a condition")

    def may_quote(self, where: str) -> bool:
        return not self.run.report.rules or where in self.run.manifest.get("quotable_conditions", [])

    def selects_beyond(self, keys: Sequence[str]) -> bool:
        """Whether its `where` picks patients by more than these keys, whose labels would show the choice."""
        labelled = {name for key in keys for name in (key, self.analysis.made_from(key))}
        where = self.settings.get("where")
        return bool(where) and not labelled.issuperset(map(key_of, self.run.columns_in(str(where))))

    @property
    def selected_by(self) -> list[str]:
        """A sentence on its `where`, if it has one."""
        where = self.settings.get("where")
        return [tr("Patients were selected by {condition}.", condition=self.condition(where))] if where else []

    def holds_those_left_out(self, frame: pl.DataFrame, key: str) -> pl.Series:
        """For each row, whether a stratum that differs from it in `key` alone is left out for its size."""
        place = self.keys.index(key)
        lines = {stratum[:place] + stratum[place + 1 :] for stratum in self.run.suppressions[self.name].small_strata}
        if not lines:
            return pl.repeat(False, frame.height, eager=True)
        others = frame.select(self.keys).rows()
        return pl.Series([stratum_of(row[:place] + row[place + 1 :]) in lines for row in others], dtype=pl.Boolean)

    def leaves_out(self, key: str) -> bool:
        """Whether the report's `strata` leave out a value that the analysis has."""
        values = self.run.values(key, [self.name]) if key in self.run.strata else []
        return any(self.run.place_in_strata(key, value) is None for value in values)

    def chosen(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows of the report's `strata`, in their order."""
        chosen, keys = self.run.strata, self.keys
        if frame.is_empty() or not any(key in chosen for key in keys):
            return frame
        # A key without a choice keeps its stored order within the keys before it: the first stratum may lack a value.
        row = pl.col("__place")
        ranks = [
            self._place(frame[key]) if key in chosen else row.min().over(keys[: n + 1]) for n, key in enumerate(keys)
        ]
        frame = frame.with_row_index("__place").sort(ranks, maintain_order=True)
        return frame.filter(rank.is_not_null() for rank in ranks).drop("__place")

    def _place(self, column: pl.Series) -> pl.Expr:
        """Each row's place among the chosen codes or labels, or null."""
        values = column.unique(maintain_order=True)
        places = [self.run.place_in_strata(column.name, value) for value in values]
        return pl.col(column.name).replace_strict(values, pl.Series(places, dtype=pl.Int64))

    def strata(self, frame: pl.DataFrame, keys: Sequence[str] | None = None) -> Iterator[tuple[str, pl.DataFrame]]:
        """The frame's parts by `keys` (default: the analysis's), in order, with labels. No keys give one part, ''."""
        keys = self.keys if keys is None else keys
        if not keys:
            yield "", frame
            return
        for values, part in frame.partition_by(list(keys), maintain_order=True, as_dict=True).items():
            yield ", ".join(self.standalone_label(key, value) for key, value in zip(keys, values, strict=True)), part

    def label(self, column: str, value: object) -> str:
        """What to call a value of a patient column. One that the analysis's `where` has cut down loses its own name."""
        label = tr_label(self.run.own_label(column, value))
        cut = self.analysis.cut_labels.get((key_of(column), code_label(value)))
        return sentence_case(cut.renamed(label)) if cut else label

    def standalone_label(self, key: str, value: object) -> str:
        """A label that can stand without a column heading above it: 'Stage 2', not '2'."""
        label = self.label(key, value)
        speaks = any(letter.isalpha() for letter in label) or _YEARS.fullmatch(label)
        if value is None and self.run.own_label(key, None) == tr("Unknown"):
            return tr("{column} unknown", column=self.run.heading(key))
        if value is None:
            return tr("{column} not recorded", column=self.run.heading(key))
        return label if speaks else f"{self.run.heading(key)} {label}"

    def facets(self, frame: pl.DataFrame, keys: Sequence[str] | None = None) -> tuple[list[str], list[str]]:
        """The keys that make panels, and the key (if any) that makes the lines within a panel."""
        keys = self.keys if keys is None else keys
        few = [key for key in keys if 1 < frame[key].n_unique() <= MOST_SERIES]
        lines = ["sex"] if "sex" in few else few[-1:]
        return [key for key in keys if key not in lines], lines

    def pooled(self, frame: pl.DataFrame, but: Collection[str | None] = ()) -> pl.DataFrame:
        """The totals over every other key that has one. A cancer of one sex keeps that sex, which is the same."""
        return self.totals_of(frame, [key for key in self.keys if key not in but])

    def varying(self, frame: pl.DataFrame, but: Collection[str | None] = ()) -> list[str]:
        """The keys that still tell rows apart."""
        return [key for key in self.keys if key not in but and frame[key].n_unique() > 1]

    def is_narrower(self) -> bool:
        """Whether its `where` picks patients by more than the cancer, which its labels would show."""
        return self.selects_beyond([self.cancer] if self.cancer else [])
