"""The patient file with its linked files, and the derived columns that roles and links need, as one raw table."""

from collections import defaultdict
from dataclasses import dataclass, replace

from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.ingest.linking import Linked, link
from registry_surv.ingest.raw_table import RawTable
from registry_surv.ingest.redaction import id_columns
from registry_surv.ingest.source_file import ColumnRequest, Use
from registry_surv.ingest.table import load_table
from registry_surv.spec.names import simplified
from registry_surv.spec.patients import Link, Patients
from registry_surv.spec.problems import Origin
from registry_surv.spec.source import Source
from registry_surv.sql import Database
from registry_surv.validate.columns import codings_of, derived_before_roles, link_keys
from registry_surv.validate.derivations import Derivations
from registry_surv.validate.derive import Deriver


class _PatientFile(Source):
    """The keys for reading, with the columns that are known to be in this file and not in another."""

    named: list[str]

    def named_columns(self) -> list[str]:
        return self.named


@dataclass(frozen=True)
class Extract:
    raw: RawTable
    source: Source
    """How the patient file itself was read."""
    links: list[Linked]


def read_extract(
    db: Database,
    patients: Patients,
    derivations: Derivations,
    wanted: ColumnRequest,
    origin: Origin,
    frame: object = None,
    name: str = "raw_patients",
) -> Extract:
    keys = link_keys(patients)
    own_keys = [column for key in keys for column in key]
    early = derived_before_roles(patients, derivations)
    wanted = _with_keys(_with_inputs(wanted, derivations, early), own_keys)
    others = [
        load_table(
            db, _inheriting(each, patients), f"{name} link {number}", wanted=_with_keys(wanted, each.named_columns())
        )
        for number, each in enumerate(patients.link, 1)
    ]
    elsewhere = {simplified(column) for column in (*early, *(column for other in others for column in other.names))}
    named = [column for column in patients.named_columns() if simplified(column) not in elsewhere]
    source = _PatientFile.model_construct(named=named, **{key: getattr(patients, key) for key in Source.model_fields})
    raw = load_table(db, source, name, frame, wanted)
    deriver, made = Deriver(db, origin, raw.notes), set[str]()

    def derive(columns: list[str]) -> None:
        for own in (own for own in derivations.needed_for(columns) if own not in made):
            meanings = codings_of(raw, derivations.inputs[own], derivations.numbers)
            deriver.add_to_file(raw, own, derivations.texts[own], meanings, id_columns(dict(patients.columns)))
            made.add(own)

    links = []
    for number, (key, other) in enumerate(zip(keys, others, strict=True)):
        derive(list(key))
        taken = [column.name for column in wanted.every_column(list(other.columns)) if column.uses]
        try:
            links.append(link(raw, other, key, taken))
        except PipelineError as error:
            raise origin.error(("patients", "link", number, "by"), str(error)) from None
        _refuse_clashes(links[-1], wanted)
    derive(patients.named_columns())
    return Extract(raw, source, links)


def _inheriting(link: Link, patients: Patients) -> Link:
    """What the patients' keys say of a column holds wherever that column is."""
    return link.model_copy(update={key: getattr(patients, key) | getattr(link, key) for key in ("unknown", "suffixes")})


def _with_inputs(wanted: ColumnRequest, derivations: Derivations, names: list[str]) -> ColumnRequest:
    """What an id is made from is read as it is written, like an id."""
    uses: dict[str, frozenset[Use]] = defaultdict(frozenset, wanted.uses or {})
    for name in reversed(names):
        use: Use = "id" if "id" in uses.get(simplified(name), ()) else "any"
        for column in derivations.inputs[name]:
            uses[simplified(column)] |= {use}
    return replace(wanted, uses=dict(uses))


def _with_keys(wanted: ColumnRequest, keys: list[str]) -> ColumnRequest:
    as_ids: dict[str, frozenset[Use]] = {simplified(key): frozenset({"id"}) for key in keys}
    return replace(wanted, uses=as_ids | dict(wanted.uses or {}))


def _refuse_clashes(linked: Linked, wanted: ColumnRequest) -> None:
    for column, rows in linked.clashes.items():
        if simplified(column) in (wanted.uses or {}):
            raise DataError(
                f"The patients have a column '{column}', and {linked.name} has another, which differs in "
                f"{count_of(rows, 'row')}. Give the one that you do not mean another name, under the link or under "
                f"patients: `aliases: {{other_{simplified(column).replace(' ', '_')}: {column}}}`."
            )
