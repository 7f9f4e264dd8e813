"""What a run folder would hold for the report, kept in memory, for results that were asked for from Python."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import polars as pl

from registry_surv.cohort.selection import Selection
from registry_surv.estimates.tables import Table
from registry_surv.journal import now
from registry_surv.run.manifest import resolved, versions
from registry_surv.run.run_tables import described, run_tables
from registry_surv.sql import Database, connect, identifier


@dataclass(frozen=True)
class RunInMemory:
    """Like results.duckdb, it has no private table."""

    manifest: Mapping[str, Any]
    schemas: Mapping[str, Mapping[str, pl.DataFrame]]

    @classmethod
    def of(cls, selection: Selection, tables: Mapping[str, Table]) -> "RunInMemory":
        study = selection.study
        manifest = {"started": now(), "pipeline": resolved(study.pipeline), "versions": versions()}
        schemas = {selection.name: tables, "run": run_tables(study, [selection], [])}
        frames = {
            schema: {name: table.frame.clone() for name, table in own.items() if not table.private}
            for schema, own in schemas.items()
        }
        return cls(manifest | described(study, [selection]), frames)

    def with_report(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The manifest of a run whose pipeline has this `report`."""
        return {**self.manifest, "pipeline": {**self.manifest["pipeline"], "report": settings}}

    @contextmanager
    def opened(self) -> Iterator[Database]:
        with connect() as db:
            for schema, frames in self.schemas.items():
                db.execute(f"CREATE SCHEMA {identifier(schema)}")
                for name, frame in frames.items():
                    db.register("frame", frame.to_arrow())
                    db.execute(f"CREATE TABLE {identifier(schema)}.{identifier(name)} AS FROM frame")
                    db.unregister("frame")
            yield db
