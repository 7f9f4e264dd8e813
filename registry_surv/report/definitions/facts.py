"""From an analysis's settings to its definition.

A key is taken to matter unless it is listed here, so a new kind's figures are compared only where all its keys agree.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import groupby, pairwise
from typing import Any
from zlib import crc32

import polars as pl

from registry_surv.codes import code_label
from registry_surv.estimates.schema import ROW, WINDOW, column_names, key_of
from registry_surv.life_tables.icss import ICSS_EDGES
from registry_surv.report.definitions.columns import AXES, CommonTerms, span_text
from registry_surv.report.definitions.conditions import ConditionReader
from registry_surv.report.definitions.model import ByColumn, ByValue, Definition, Fact, Scope, Topic
from registry_surv.report.stored import StoredRun
from registry_surv.report.view import AnalysisView
from registry_surv.spec.breaks import parse_breaks
from registry_surv.spec.groups import band_labels
from registry_surv.sql import connect

_NO_FACT = """
    title popmort export seed replicates limits shrunk_limits variance robust cluster bands band_range plot_cutoff
    by totals methods times quantiles given mean_to term_tests contrasts crude_probabilities by_age summary variables
    design window windows years date event conditional_on residuals"""
"""Keys that rightly differ; that change only errors and limits; or whose effect the rows themselves show."""
_APART = ("where", "breaks", "standardise", "profiles", "case_exclusions", "interval_survival")
_ADDING_TABLES = {
    **{key: (key,) for key in ("mean_survival", "avoidable_deaths", "annual_change")},
    "life_lost": ("life_lost", "contrasts"),
}
"""Keys that bear only on the tables whose names end so."""
_WITH_VALUES = ("reference", "at", "set", "set_population")
"""Keys that map a column to one of its values."""
_COLUMNS_OF_THE_FILE = ("weight", "lower", "upper", "supplied")
_OF_AXES: dict[str, Topic] = {"age": "ages", "diagnosis_year": "period"}
_NAME = re.compile(r"[^\W\d]\w*")


class _NotPublicError(Exception):
    """A setting holds a value that could name a patient."""


def definitions(run: StoredRun, frame: pl.DataFrame) -> dict[str, Definition]:
    """For each analysis of the published rows. A label that the rules left out of them is not here either."""
    published = {key: set(frame[name].drop_nulls()) for key, name in column_names(run.results.spellings).items()}
    for term, *levels in frame.select("term", "level", "reference").drop_nulls("term").unique().rows():
        published.setdefault(key_of(term), set()).update(filter(None, levels))
    terms = CommonTerms(run, published)
    with connect() as db:
        reader = ConditionReader(db, terms)
        return {
            name: _Definer(AnalysisView(run, name), rows, terms, reader).definition()
            for (name,), rows in frame.partition_by("analysis", as_dict=True).items()
        }


def with_common_names(text: str, names: Mapping[str, str]) -> str:
    """A model's term, such as 'linear(alder)', under its columns' common names."""
    return _NAME.sub(lambda found: names.get(found[0].lower(), found[0]), text)


@dataclass
class _Definer:
    view: AnalysisView
    rows: pl.DataFrame
    terms: CommonTerms
    reader: ConditionReader

    def __post_init__(self) -> None:
        self.settings, self.pipeline = self.view.settings, self.view.run.pipeline
        self.columns = column_names(self.view.run.results.spellings)
        self.by = [key for key in self.view.keys if key != WINDOW]
        self.named: dict[str, str] = {}
        """The columns that its settings were found to name, with their common names."""

    def definition(self) -> Definition:
        facts = [*self._selection(), *self._spans(), *self._event(), *self._method(), *self._standards()]
        splits = [self._split(key) for key in self.by]
        facts += [*self._groups_named(), *self._derivations("groups", self.named), *self._places(splits)]
        names = {name: common for name, common in self.named.items() if name != common}
        return Definition(splits=splits, facts=facts, common_names=names, merged_bands=list(self._merged_bands()))

    def _values(self, column: str) -> list[str]:
        return self.rows[column].drop_nulls().unique(maintain_order=True).to_list()

    # Its patients

    @cached_property
    def _exclusions(self) -> dict[str, str]:
        every: dict[str, str] = self.pipeline.get("exclusions") or {}
        if not self._counts_cases:
            return every
        kept = ["not_malignant", *(self.settings["case_exclusions"] or [])]
        return {name: condition for name, condition in every.items() if name in kept}

    @property
    def _counts_cases(self) -> bool:
        return "case_exclusions" in self.settings and "design" not in self.settings

    @cached_property
    def _kept(self) -> dict[str, set[int]]:
        """The ages and the years of diagnosis of its patients."""
        kept = {axis: set(values) for axis, values in AXES.items()}
        # The whole run's years: those of a rare cancer would differ by chance.
        if years := self.view.run.years_of_diagnosis(list(self.pipeline["analyses"])):
            kept["diagnosis_year"] = set(range(years[0], years[1] + 1))
        where = self.reader.read(self.settings["where"]) if self.settings.get("where") else None
        for axis in AXES:
            kept[axis].intersection_update(*where.met[axis] if where and None not in where.others else ())
            for condition in self._exclusions.values():
                kept[axis].difference_update(*self.reader.read(condition, "OR").met[axis])
        return kept

    def _selection(self) -> Iterator[Fact]:
        if (where := self.settings.get("where")) and (others := self.reader.read(where).others):
            text = None if None in others else " AND ".join(sorted(filter(None, others)))
            yield Fact(topic="selection", name="where", value=text)
            yield from self._derivations("selection", self.reader.read(where).groups)
        excluded: list[str] = []
        for name, condition in self._exclusions.items():
            # Each registry has its own column for, say, death certificates, so there only the name can be compared.
            reading = self.reader.read(condition, "OR")
            excluded += [name] if reading.is_on_own_columns or None in reading.others else filter(None, reading.others)
            yield from self._derivations("exclusions", () if reading.is_on_own_columns else reading.groups)
        if excluded:
            yield Fact(topic="exclusions", name="exclusions", value=sorted(set(excluded)))
        if first := self.pipeline.get("first_tumour"):
            if rules := first.get("multiple_primaries"):
                yield Fact(topic="exclusions", name="multiple_primaries", value=_named_by_checksum(rules))
            if (first["within"] or not rules) and not self._counts_cases:
                within = ", ".join(sorted(map(self.terms.name, first["within"]))) or "patient"
                among = " among all" * (first.get("among") == "all")
                yield Fact(topic="exclusions", name="first_tumour", value=within + among)

    def _derivations(self, topic: Topic, columns: Iterable[str]) -> Iterator[Fact]:
        for column in sorted(columns):
            if (text := self.reader.derivation(column)) != "":
                yield Fact(topic=topic, name=f"derive {self.terms.name(column)}", value=text)

    def _spans(self) -> Iterator[Fact]:
        """Where the analysis is split by age or year, each value says what it holds instead."""
        split_by, years = set(map(self.terms.axis, self.by)), self._kept["diagnosis_year"]
        if "age" not in split_by:
            yield Fact(topic="ages", name="ages", value=span_text(self._kept["age"], "age"))
        windows = self.rows.select("period", "period_start", "period_end", "design").drop_nulls("period_end")
        has_windows = any(self.settings.get(key) for key in ("window", "windows", "years", "date"))
        if not has_windows:
            roles, is_known = self.pipeline["patients"]["columns"], len(years) < len(AXES["diagnosis_year"])
            if "diagnosis_year" not in split_by and (roles.get("diagnosis_year") or roles.get("diagnosis_date")):
                # A run of format 1 did not record its years.
                span = span_text(years, "diagnosis_year") if is_known else None
                yield Fact(topic="period", name="diagnosed", value=span)
            return
        closing = self.pipeline["patients"].get("follow_up_end") or "9"
        for period, first, last, design in windows.drop_nulls("period").unique(maintain_order=True).rows():
            rows, inside = {"period": [period]}, {year for year in years if (first or last).year <= year <= last.year}
            if design in ("period", "hybrid"):
                yield Fact(topic="period", name="followed", value=f"{first} to {min(str(last), closing)}", rows=rows)
            elif self.settings.get("date"):  # prevalence counts all who were ever diagnosed
                inside = {year for year in years if year <= last.year}
            if design:
                yield Fact(topic="period", name="design", value=design, rows=rows)
            yield Fact(topic="period", name="diagnosed", value=span_text(inside, "diagnosis_year"), rows=rows)

    def _event(self) -> Iterator[Fact]:
        """Codes of a status column are each registry's own, and those of a recorded cause are ICD's."""
        patients = self.pipeline["patients"]
        events = [event for event in self._values("event") if event not in ("dead", "lost", "second_cancer")]
        if events and (recorded := patients.get("cause_of_death")):
            rows = {"event": events}
            causes = {"cancer": "SEER" if recorded["seer"] else sorted(recorded["cancer"])}
            causes["if_missing"] = recorded["if_missing"] or "unknown"
            yield Fact(topic="event", name="cause_of_death", value=dict(causes), rows=rows)
            if others := [event for event in events if event != "cancer_death"]:
                yield Fact(topic="event", name="causes", value=patients["causes"], rows={"event": others})

    # Its strata

    def _split(self, key: str) -> ByColumn:
        terms, view, run = self.terms, self.view, self.view.run
        axis, group, values = terms.axis(key), terms.groups.get(key), []
        labels = {code_label(value): run.own_label(key, value) for value in run.values(key) if value is not None}
        renamed = {cut.renamed(label): label for (own, label), cut in view.analysis.cut_labels.items() if own == key}
        codes, wider, spans = self._values(self.columns[key]), terms.wider_labels(key), terms.spans(key)
        published = {renamed.get(code, code): code for code in codes}
        for code in codes:
            whole = renamed.get(code, code)
            is_total, holds = whole == view.analysis.totals.get(key), terms.holds(key).get(whole, "")
            holds, band = "all patients" if is_total else holds, terms.bands(key).get(whole)
            if axis and (is_total or (band and all(edge == math.inf or edge.is_integer() for edge in band))):
                low, high = band or (0, math.inf)
                holds = span_text((value for value in self._kept[axis] if low <= value < high), axis)
                holds += " missing" * bool(group and group.missing == whole)
            within = [published[label] for label in wider.get(whole, []) if label in published]
            place: dict[str, Any] = {"is_total": is_total, "within": within, "spans": spans.get(whole, [])}
            values.append(ByValue(code=code, label=labels.get(code, code), holds=holds, **place))
        is_site = bool(group and (group.icd10 or group.icd_o3))
        return ByColumn(
            column=self.columns[key],
            common_name=terms.name(run.results.spellings[key]),
            title=run.heading(key),
            topic=_OF_AXES[axis] if axis else "sites" if is_site or key == view.cancer else "groups",
            is_universal=is_site or bool(axis),
            is_place=terms.is_place(run.results.spellings[key]),
            derivation=self.reader.derivation(run.results.spellings[key]),
            values=values,
        )

    def _places(self, splits: Sequence[ByColumn]) -> Iterator[Fact]:
        """Two countries may each have a region called North."""
        registry, is_place = self.view.run.report.registry, self.terms.is_place
        of_areas = partial(Fact, topic="groups", name="areas_of", value=registry or "unnamed", is_own=not registry)
        if terms := [term for term in self._values("term") if any(map(is_place, [term, *_NAME.findall(term)]))]:
            yield of_areas(rows={"term": terms})
        for split in (split for split in splits if split.is_place):
            yield of_areas(rows={split.column: [value.code for value in split.values if not value.is_total]})
        if (where := self.settings.get("where")) and self.reader.read(where).names_a_place:
            yield of_areas()

    def _groups_named(self) -> Iterator[Fact]:
        """Those in its terms and other keys, on whose every label each figure may depend."""
        for name, common in list(self.named.items()):
            if holds := self.terms.holds(name):
                value = None if None in holds.values() else dict(holds)
                yield Fact(topic="sites" if common == "site" else "groups", name=common, value=value)

    # Its method

    def _method(self) -> Iterator[Fact]:
        tables = self._values("table_name")
        for key, value in self.settings.items():
            if key not in (*_NO_FACT.split(), *_APART) and not _is_unset(value):
                if key not in _ADDING_TABLES:
                    yield self._fact("period" if key == "recent_from" else "method", key, value)
                elif own := [name for name in tables if name.endswith(_ADDING_TABLES[key])]:
                    yield self._fact("method", key, value, {"table_name": own})
        for term in (term for term in self._values("term") if key_of(term) not in self.by):
            self._named(term)
        if self.view.given:
            yield Fact(topic="method", name="conditional_on", value=self.view.given)
        if not self.view.in_years:
            yield Fact(topic="method", name="time_unit", value="as_is")
        for name, profile in (self.settings.get("profiles") or {}).items():
            yield from self._of_profile("selection", "profiles", name, {"set": profile})
        if self.settings.get("breaks"):
            yield from self._intervals()

    def _intervals(self) -> Iterator[Fact]:
        breaks, settings = parse_breaks(self.settings["breaks"]), self.settings
        if "interval_survival" not in settings:  # a model is fitted to all its intervals at once
            yield Fact(topic="method", name="breaks", value=settings["breaks"])
            return
        enters_late = self.view.given or self.pipeline["patients"]["columns"].get("entry_time")
        usual = "hazard" if enters_late or (self.rows["design"] != "cohort").any() else "actuarial"
        yield Fact(topic="method", name="interval_survival", value=(form := settings["interval_survival"] or usual))
        yield Fact(topic="method", name="last_break", value=str(breaks[-1]), rows={"table_name": ["mean_survival"]})
        if form != "product_limit":  # which alone does not depend on the breaks
            so_far = []
            for width, spans in groupby(pairwise(breaks), lambda span: span[1] - span[0]):
                so_far.append(f"{width} from {(start := next(spans)[0])}")
                yield Fact(topic="method", name="interval_width", value=", ".join(so_far), after=float(start))

    def _of_profile(self, topic: Topic, key: str, name: str, settings: Any) -> Iterator[Fact]:
        for column in (column for column in ("level", "reference") if name in self._values(column)):
            yield self._fact(topic, f"{key}, {column}", settings, {"term": ["profile"], column: [name]})

    def _fact(self, topic: Topic, name: str, value: Any, rows: Scope | None = None) -> Fact:
        try:
            value = self._public(name, value)
        except _NotPublicError:
            value = None
        return Fact(topic=topic, name=name, value=value, rows=rows or {})

    def _public(self, key: str, value: Any) -> Any:
        """A setting without its defaults, its files and its columns' own names."""
        if key in _COLUMNS_OF_THE_FILE:
            return True
        if key == "where":
            reading = self.reader.read(value)
            derivations = [self.reader.derivation(name) for name in reading.groups]
            if None in (*reading.others, *derivations):
                raise _NotPublicError
            spans = [f"{axis} {span_text(met, axis)}" for axis, own in reading.met.items() for met in own]
            return " AND ".join(sorted([*spans, *filter(None, [*reading.others, *derivations])]))
        if key == "reference" and not isinstance(value, Mapping):  # the rows name it, if they may
            return True
        if isinstance(value, Mapping) and "path" in value:
            files = [*value["path"], *(path for own in (value.get("files") or {}).values() for path in own)]
            kept = {name: value.get(name) for name in ("table", "year", "only_sex")}
            return {name: each for name, each in kept.items() if each} | ({} if kept["table"] else self._files(files))
        if isinstance(value, Mapping):
            if key in _WITH_VALUES and not all(self.terms.is_public(*pair) for pair in value.items()):
                raise _NotPublicError
            if key in _WITH_VALUES:
                return {self._named(name): code_label(each) for name, each in value.items()}
            own = {name: each for name, each in value.items() if name != "seed" and not _is_unset(each)}
            return {self._named(name): self._public(name, each) for name, each in own.items()}
        if isinstance(value, list):
            each = [self._public(key, item) for item in value]
            return sorted(each) if key in ("terms", "strata") else each
        return self._named(value) if isinstance(value, str) and key != "kind" else value

    def _named(self, text: str) -> str:
        for name in map(str.lower, _NAME.findall(text)):
            if self.terms.name(name) != name or key_of(name) in self.terms.groups or name in self.terms.derived:
                self.named[name] = self.terms.name(name)
        return with_common_names(text, self.named)

    def _files(self, paths: Sequence[str]) -> dict[str, Any]:
        """A table of the population or of weights is known by its content, since its path could name a person."""
        known = {record["path"]: record["sha256"][:12] for record in self.view.run.manifest.get("inputs", [])}
        if not paths or not known.keys() >= set(paths):
            raise _NotPublicError
        return {"sha256": sorted(known[path] for path in paths)}

    # Its standards

    def _standards(self) -> Iterator[Fact]:
        """The column `standard` names the weights, and a user's own by their checksum."""
        settings, names = self.settings.get("standardise") or {}, self._values("standard")
        if own := [name for name in names if re.search(r"\b(internal|pooled)\b", name)]:
            yield Fact(topic="standard", name="own_weights", value=True, rows={"standard": own}, is_own=True)
        if isinstance(settings.get("over"), str | list):
            yield from self._standard(settings, {"standard": names}, "")
            return
        for name, each in settings.items():  # a model's groups
            chosen = {key: each.get(key) for key in ("where", "set", "set_population")}
            yield from self._of_profile("selection", "standardise", name, chosen)
            for column in ("level", "reference") if each.get("weights") else ():
                if name in self._values(column):
                    yield from self._standard(each, {"term": ["profile"], column: [name]}, f", {column}")

    def _standard(self, settings: Mapping[str, Any], rows: Scope, suffix: str) -> Iterator[Fact]:
        over = [settings["over"]] if isinstance(settings["over"], str) else settings["over"]
        bands: list[Any] = [self._bands(name) for name in over]
        yield Fact(topic="standard", name=f"bands{suffix}", value=None if None in bands else bands, rows=rows)
        for fact in self._derivations("standard", over):
            yield fact.model_copy(update={"name": f"{fact.name}{suffix}", "rows": rows})
        for key in (key for key in ("method", "sparse") if settings.get(key)):
            yield Fact(topic="standard", name=f"{key}{suffix}", value=settings[key], rows=rows)
        weights, custom = settings["weights"], [name for name in self._values("standard") if "custom" in name]
        if not custom or settings.get("weights_for"):
            return
        if len(over) > 1 and isinstance(weights, str):
            try:
                weights = self._files([weights])
            except _NotPublicError:
                weights = None
        elif not all(self.terms.is_stated(name) or self.terms.axis(name) for name in over):
            weights = _named_by_checksum(weights)  # its labels are the file's
        yield Fact(topic="standard", name=f"weights{suffix}", value=weights, rows=rows | {"standard": custom})

    def _bands(self, column: str) -> str | None:
        if holds := list(self.terms.holds(column).values()):
            return None if None in holds else ", ".join(filter(None, holds))
        is_age = self.terms.name(column) == "age" and not self._counts_cases
        return ", ".join(band_labels(ICSS_EDGES)) if is_age else self.terms.name(column)

    def _merged_bands(self) -> Iterator[Scope]:
        """Only where a figure is shown, as in the report: elsewhere it would tell of a few patients."""
        view, found = self.view, set[tuple[Any, ...]]()
        for table in view.analysis.tables:
            if "standard_bands" in (wide := view.analysis.rows(table).frame):
                shown = view.chosen(view.run.suppressions[view.name].published(table)).drop_nulls("estimate")
                count = wide["standard_bands"].str.count_matches(", ", literal=True).gather(shown[ROW])
                merged = shown.with_columns(__bands=count).filter(
                    pl.col("__bands") < pl.max("__bands").over("standard")
                )
                found.update(view.analysis.listed(merged).select(*self.by, "period").unique().rows())
        columns = [*(self.columns[key] for key in self.by), "period"]
        published = set(self.rows.select(columns).unique().rows())
        for stratum in sorted(found & published, key=str):
            yield {name: [value] for name, value in zip(columns, stratum, strict=True) if value is not None}


def _is_unset(value: Any) -> bool:
    return value is None or value is False or value in ([], {})


def _named_by_checksum(content: Any) -> str:
    return f"checksum {crc32(repr(content).encode()):08x}"
