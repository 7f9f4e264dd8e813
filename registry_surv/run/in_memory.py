"""What a run folder would hold for the report, kept in memory, for results that were asked for from Python."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from registry_surv.analyses import KINDS
from registry_surv.cohort.selection import Selection
from registry_surv.estimates.results import RunResults, notes_table
from registry_surv.estimates.tables import Table
from registry_surv.journal import now
from registry_surv.run.manifest import resolved, versions
from registry_surv.run.run_tables import described, run_tables


@dataclass(frozen=True)
class RunInMemory:
    """Like results.duckdb, it has no private table."""

    manifest: Mapping[str, Any]
    schemas: Mapping[str, Mapping[str, Table]]

    @classmethod
    def of(cls, selection: Selection, tables: Mapping[str, Table]) -> "RunInMemory":
        study = selection.study
        manifest = {"started": now(), "pipeline": resolved(study.pipeline), "versions": versions()}
        own = {name: replace(table, frame=table.frame.clone()) for name, table in tables.items() if not table.private}
        about = run_tables(study, [selection], []) | {"notes": notes_table({selection.name: own})}
        return cls(manifest | described(study, [selection]), {selection.name: own, "run": about})

    @property
    def report_keys(self) -> dict[str, Any]:
        """Those that a protocol gives the report."""
        decided = self.manifest.get("protocol", {}).get("decided", {})
        return {key.removeprefix("report."): value for key, value in decided.items() if key.startswith("report.")}

    def results(self, report: Mapping[str, Any] | None = None) -> RunResults:
        """As those of a run whose pipeline has this `report`."""
        manifest = {**self.manifest, "pipeline": {**self.manifest["pipeline"], "report": report}}
        return RunResults.in_memory(self.schemas, manifest, KINDS)
