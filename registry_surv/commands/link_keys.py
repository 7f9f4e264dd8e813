"""Proposals for the keys that join further files to the patients."""

from dataclasses import replace
from pathlib import Path

from registry_surv.commands.proposals import propose_roles
from registry_surv.errors import PipelineError
from registry_surv.ingest.raw_table import RawTable
from registry_surv.ingest.source_file import ColumnRequest
from registry_surv.ingest.table import load_table
from registry_surv.spec.names import simplified
from registry_surv.spec.patients import Link
from registry_surv.spec.source import Source
from registry_surv.sql import identifier, one_row
from registry_surv.validate.role_names import is_named_for


def propose_links(raw: RawTable, files: list[Path], likely: ColumnRequest) -> list[Link]:
    """Each file may be joined by a column of the patients, or of a file before it."""
    known, links = {simplified(name): name for name in raw.names}, []
    person = propose_roles(raw.columns).get("patient_id")
    wanted = replace(likely, also=lambda name: simplified(name) in known or is_named_for("patient_id", name))
    for file in files:
        other = load_table(raw.db, Source.model_validate({"path": file}), "linked", wanted=wanted)
        shared = {known[simplified(name)]: name for name in other.columns if simplified(name) in known}
        ids = {
            own: name for own, name in shared.items() if is_named_for("patient_id", name) or is_named_for("id", name)
        }
        theirs = propose_roles(other.columns).get("patient_id")
        keys = [{own: name} for own, name in ids.items()]
        keys += [{person: theirs}] if isinstance(person, str) and isinstance(theirs, str) else []
        # Beside an id that repeats, another column can be different in every row only by chance.
        keys = keys or [shared]
        if not (key := next((key for key in keys if key and _is_unique(other, list(key.values()))), None)):
            raise PipelineError(
                f"{other.title} shares no column with the patients that is different in each of its rows, so no key "
                "can be proposed. Leave out this --link, and add it under patients.link with its `by`."
            )
        links.append(Link.model_validate({"path": file, "by": key}))
        known = {simplified(name): name for name in other.names} | known
        raw.db.execute("DROP TABLE linked")
    return links


def _is_unique(table: RawTable, columns: list[str]) -> bool:
    quoted = list(map(identifier, columns))
    keyed = f"FROM {identifier(table.name)} WHERE {' AND '.join(f'{name} NOT NULL' for name in quoted)}"
    return bool(one_row(table.db, f"SELECT count(*) = count(DISTINCT ({', '.join(quoted)})) {keyed}")[0])
