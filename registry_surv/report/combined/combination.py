"""The folders, compared analysis by analysis, and the folder published/ that holds the result."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from registry_surv.estimates.measures import Measure
from registry_surv.estimates.schema import AFTER_STRATA, BEFORE_STRATA, WITHHELD, Columns
from registry_surv.estimates.tables import Table
from registry_surv.language import tr_later
from registry_surv.report.combined.alike import COMPARED, FIGURE, MERGED, NOT_ALIKE, REGISTRY, ComparedAnalysis, compare
from registry_surv.report.combined.folders import PublishedFolder
from registry_surv.report.combined.matching import first, match_analyses
from registry_surv.report.combined.mean import INCOMPLETE, MEAN, NO_WEIGHT, Weights, means
from registry_surv.report.open_data import codes_of_notes, explained_measures, package_name, write_published

OWN_REASONS = {NOT_ALIKE: tr_later("it is defined otherwise than the others, and so is not compared")}
OWN_NOTES = {
    MERGED: tr_later("groups of the standard with few patients were joined, so the weights are not quite the same"),
    INCOMPLETE: tr_later("a mean needs every figure, and one is withheld, absent or not alike"),
    NO_WEIGHT: tr_later("a mean needs every number of patients, and one is not published"),
}


@dataclass(frozen=True)
class Combination:
    """`column` is the name of the column that tells the folders apart. `known` are this release's measures."""

    folders: Mapping[str, PublishedFolder]
    column: str
    weights: Weights | None
    accepted: Collection[str]
    known: Mapping[str, Measure]

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """One of a later release is taken as its folder describes it."""
        described = (pair for folder in self.folders.values() for pair in folder.package.measures.items())
        return {
            code: self.known.get(code) or Measure(own.name, own.unit, 3, own.description) for code, own in described
        }

    @cached_property
    def analyses(self) -> list[ComparedAnalysis]:
        """With their means. The rows of a figure stand together, in the order in which the folders were given."""
        found = []
        for matched in match_analyses(list(self.folders.values()), [COMPARED]):
            own = compare(matched, self.folders, self.accepted)
            mean = [self._rounded(means(own, len(self.folders), self.weights, self.measures))] if self.weights else []
            rows = pl.concat([own.rows, *mean], how="diagonal").sort(FIGURE, maintain_order=True)
            found.append(ComparedAnalysis(matched, rows, own.differences))
        return found

    @property
    def names(self) -> list[str]:
        return [*self.folders, *[MEAN] * bool(self.weights)]

    @staticmethod
    def _rounded(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(pl.col("estimate", "se", "lower", "upper").round_sig_figs(6))

    def table(self) -> Table:
        about = "The stratum's {0}; (missing) where it is missing, and null if the analysis is not split by {0}"
        whose = f"The name that was given to the figure's folder; or '{MEAN}'"
        alike = "Whether it is alike with another folder's figure. Set only such rows side by side"
        columns: Columns = {self.column: (pl.String, whose), **BEFORE_STRATA}
        columns |= {name: (pl.String, about.format(name)) for own in self.analyses for name in own.strata}
        columns |= {**AFTER_STRATA, **WITHHELD, COMPARED: (pl.Boolean, alike)}
        empty = pl.DataFrame(schema={name: dtype for name, (dtype, _) in columns.items()})
        parts = (own.rows.rename({REGISTRY: self.column}).drop(FIGURE) for own in self.analyses)
        comment = "One row for each figure that each folder published, and for each weighted mean"
        return Table(pl.concat([empty, *parts], how="diagonal"), comment, {n: text for n, (_, text) in columns.items()})

    def write_open_data(self, out: Path, title: str, version: str) -> None:
        table, packages = self.table(), [folder.package for folder in self.folders.values()]
        notes = {code: text for package in packages for code, text in package.notes.items()} | OWN_NOTES
        package = {
            "name": package_name(title),
            "title": title,
            "description": f"Published figures by {self.column}. Each folder's own rules apply to its rows.",
            "software": {"name": "registry-surv", "version": version},
            "combined": {
                "column": self.column,
                "weights": self.weights,
                "accepted": sorted(self.accepted),
                "folders": {
                    name: folder.package.model_dump(mode="json", include={"registry", "years", "rules", "withheld"})
                    | {"sha256": folder.checksum}
                    for name, folder in self.folders.items()
                },
            },
            "withheld": _reasons(list(self.folders.values())) | OWN_REASONS,
            "measures": explained_measures(table.frame, self.measures),
            "notes": {code: notes.get(code, code) for code in codes_of_notes(table.frame)},
            "analyses": {own.matched.name: _analysis(own) for own in self.analyses},
        }
        labelled: dict[str, Any] = {}
        for column in (column for own in self.analyses for column in own.matched.columns):
            field = labelled.setdefault(column.name, {"title": first(column.splits).title, "labels": {}})
            field["labels"] = column.labels | field["labels"]
        write_published(table, out, package, labelled)


def _reasons(folders: Sequence[PublishedFolder]) -> dict[str, str]:
    """One code may stand for another threshold in each folder."""
    said: dict[str, dict[str, str]] = {}
    for folder in folders:
        for code, text in folder.package.withheld.items():
            said.setdefault(code, {})[folder.name] = text
    return {
        code: first(own) if len(set(own.values())) == 1 else "; ".join(f"{name}: {text}" for name, text in own.items())
        for code, own in said.items()
    }


def _analysis(compared: ComparedAnalysis) -> dict[str, Any]:
    matched = compared.matched
    return {
        **first(matched.analyses).model_dump(include={"title", "kind", "time"}),
        "folders": {
            name: {"analysis": matched.own_names[name], **own.model_dump(include={"confidence_level", "methods"})}
            for name, own in matched.analyses.items()
        },
        "differences": [vars(each) for each in compared.differences],
    }
