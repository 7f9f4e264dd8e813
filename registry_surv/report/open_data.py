"""The folder published/: the table of published estimates in three formats, and a Data Package that explains it."""

import codecs
import json
import re
from collections.abc import Mapping
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import polars as pl

from registry_surv import __version__
from registry_surv.codes import code_label
from registry_surv.disclosure.primary import reasons
from registry_surv.estimates.measures import Measure
from registry_surv.estimates.notes import WORDINGS
from registry_surv.estimates.results import RunResults
from registry_surv.estimates.schema import MISSING, column_names
from registry_surv.estimates.tables import Table
from registry_surv.language import ENGLISH, use_language
from registry_surv.report.definitions.facts import definitions
from registry_surv.report.definitions.model import VERSION, Definition
from registry_surv.report.exports import in_ascii, stata_names, write_csv, write_stata
from registry_surv.report.notice import notice
from registry_surv.report.sections.methods import methods_of, rules_text
from registry_surv.report.stored import StoredRun
from registry_surv.report.view import AnalysisView

PUBLISHED = "published"
PARQUET = f"{PUBLISHED}/estimates.parquet"
_COMMENT = "One row for each figure that the report may show, with the publication rules applied"
_TYPES = {pl.String: "string", pl.Float64: "number", pl.Boolean: "boolean", pl.Date: "date"}


def published_table(run: StoredRun) -> Table:
    """The table run.published. It is the same in every language."""
    parts = []
    with use_language(ENGLISH):
        for name, suppression in run.suppressions.items():
            view = AnalysisView(run, name)
            # As in the report, a label that `where` has cut down loses its name.
            renamed = [
                pl.col(key).replace(label, cut.renamed(label))
                for (key, label), cut in view.analysis.cut_labels.items()
                if key in view.keys
            ]
            for table in (table for table in view.analysis.tables if table.listed):
                rows = suppression.listed(table, view.chosen(suppression.published(table)))
                for each in renamed:
                    rows = rows.with_columns(each)
                parts.append(rows)
    return run.results.long_table(parts, _COMMENT, withheld=True)


def stored_table(results: RunResults, frame: pl.DataFrame) -> Table:
    """The rows of published/estimates.parquet, with their comments."""
    return replace(results.long_table([], _COMMENT, withheld=True), frame=frame)


def write_open_data(run: StoredRun, folder: Path) -> Path:
    """Write published/ in the folder, and return its path."""
    table = published_table(run)
    with use_language(ENGLISH):
        return write_published(table, folder, _package(run, table), _labelled(run, table))


def write_published(table: Table, folder: Path, package: Mapping[str, Any], labelled: Mapping[str, Any]) -> Path:
    """`package` is datapackage.json without its resources, and `labelled` has further keys for some columns."""
    target = folder / PUBLISHED
    target.mkdir()
    table.frame.write_parquet(folder / PARQUET)
    with (target / "estimates.csv").open("wb") as file:
        file.write(codecs.BOM_UTF8)  # without it, Excel misreads accents
        # R and Excel both know a truth value in capitals.
        write_csv(table.frame.with_columns(pl.col(pl.Boolean).cast(pl.String).str.to_uppercase()), file)
    for_stata = table.frame.with_columns(pl.col(pl.Float64).replace([float("inf"), float("-inf")], None))
    names = stata_names(for_stata.columns)
    write_stata(for_stata.rename(names), target / "estimates.dta", {names[name]: table.columns[name] for name in names})
    text = json.dumps(
        {**package, "resources": _resources(table, target, names, labelled)}, indent=2, ensure_ascii=False
    )
    (target / "datapackage.json").write_text(text + "\n", encoding="utf-8", newline="\n")
    return target


def _resources(
    table: Table, target: Path, in_stata: Mapping[str, str], labelled: Mapping[str, Any]
) -> list[dict[str, Any]]:
    fields = [
        {"name": name, "type": _TYPES[type(dtype)], "description": table.columns[name]}
        | ({"stataName": in_stata[name]} if in_stata[name] != name else {})
        | labelled.get(name, {})
        for name, dtype in table.frame.schema.items()
    ]

    def resource(name: str, ending: str, mediatype: str) -> dict[str, Any]:
        digest = sha256((target / f"estimates.{ending}").read_bytes()).hexdigest()
        file = {"name": name, "path": f"estimates.{ending}", "description": table.comment, "format": ending}
        return file | {"mediatype": mediatype, "hash": f"sha256:{digest}"}

    # The dialect is stated, since a reader that guesses it can be misled by a label.
    dialect = {"csv": {"delimiter": ",", "quoteChar": '"', "doubleQuote": True, "skipInitialSpace": False}}
    reading = {"encoding": "utf-8-sig", "dialect": dialect, "schema": {"fields": fields, "missingValues": [""]}}
    return [
        resource("estimates", "csv", "text/csv") | reading,
        resource("estimates-parquet", "parquet", "application/vnd.apache.parquet"),
    ]


def _labelled(run: StoredRun, table: Table) -> dict[str, Any]:
    fields = {}
    for key, name in column_names(run.results.spellings).items():
        labels = {code_label(value): run.own_label(key, value) for value in run.values(key) if value is not None}
        shown = table.frame[name].drop_nulls().unique(maintain_order=True)
        own = {code: labels.get(code, code) for code in shown if code != MISSING}
        fields[name] = {"title": run.heading(key), "labels": own}
    return fields


def package_name(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", in_ascii(name).lower()).strip("-") or "estimates"


def explained_measures(frame: pl.DataFrame, measures: Mapping[str, Measure]) -> dict[str, dict[str, str]]:
    used = pl.concat([frame["measure"], frame["of_measure"]]).drop_nulls().unique(maintain_order=True)
    return {
        code: {"name": own.name.replace("{measure}", "<of_measure>"), "unit": own.unit, "description": own.meaning}
        for code, own in ((code, measures[code]) for code in used)
    }


def codes_of_notes(frame: pl.DataFrame) -> list[str]:
    return frame["notes"].drop_nulls().unique().str.split(" ").explode(empty_as_null=False).unique().sort().to_list()


def _package(run: StoredRun, table: Table) -> dict[str, Any]:
    """In the form of https://datapackage.org. It has nothing from the patient file that the report may not show."""
    frame, report = table.frame, run.report
    views = [AnalysisView(run, name) for name in frame["analysis"].unique(maintain_order=True)]
    measures = {code: each for view in views for code, each in view.analysis.measures.items()}
    defined = definitions(run, frame)
    return {
        "name": package_name(run.pipeline["name"]),
        "title": report.title,
        "description": " ".join(filter(None, [notice(run), *rules_text(run)])),
        "registry": report.registry or report.subtitle or None,
        "years": _years(run, run.shown) | {"follow_up_end": run.pipeline["patients"]["follow_up_end"]},
        "run_started": run.manifest["started"],
        "software": {
            "name": "registry-surv",
            "version": __version__,
            "estimated_with": run.manifest.get("versions", {}).get("registry-surv", __version__),
        },
        "rules": report.rules and report.rules.model_dump(),
        "withheld": reasons(run.rules),
        "measures": explained_measures(frame, measures),
        "notes": {code: _meaning_of_note(code) for code in codes_of_notes(frame)},
        "definitions_version": VERSION,
        "analyses": {view.name: _analysis(view, defined[view.name]) for view in views},
    }


def _years(run: StoredRun, analyses: list[str]) -> dict[str, int | None]:
    first, last = run.years_of_diagnosis(analyses) or (None, None)
    return {"first_diagnosed": first, "last_diagnosed": last}


def _analysis(view: AnalysisView, definition: Definition) -> dict[str, Any]:
    return {
        "title": view.title,
        "kind": view.settings["kind"],
        "years": _years(view.run, [view.name]),
        "confidence_level": view.settings["level"],
        "time": view.time_label,
        "methods": " ".join(methods_of(view)),
        "definition": definition.model_dump(exclude_defaults=True),
    }


def _meaning_of_note(code: str) -> str:
    """Its words without their fields, which may name a few patients."""
    words = WORDINGS[code].under_rules or WORDINGS[code].words
    if words == "{text}":
        return "see the note in the analysis's own table"
    return re.sub(r"\{(\w+)\}", r"<\1>", words.replace("{group}", "band of the standard"))
