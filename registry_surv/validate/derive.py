"""New columns from the user's SQL expressions, which are checked as conditions are.

One that a role or a link needs is made from the files' own columns. The others come after the roles, and see them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from registry_surv.ingest.column_types import plain_sql, plain_type
from registry_surv.ingest.joining import SharedColumn
from registry_surv.ingest.raw_table import RawTable
from registry_surv.ingest.redaction import SharedCodes, quoting_from
from registry_surv.spec.names import Spellings
from registry_surv.spec.problems import Origin
from registry_surv.sql import Database, column_types, identifier, one_row
from registry_surv.validate.condition_codes import Coding
from registry_surv.validate.conditions import (
    LONGEST_TEXT,
    absent_codes,
    checked_expression,
    explaining_failed_conditions,
)


@dataclass
class Deriver:
    db: Database
    origin: Origin
    warnings: list[str] = field(default_factory=list)

    def add_to_file(self, raw: RawTable, name: str, text: str, meanings: Mapping[str, Coding], ids: set[str]) -> None:
        """Add a column to the raw table, in place of any of that name."""
        table, old = identifier(raw.name), Spellings(raw.columns).of(name)
        hint = " A column for a role or a link is made from the files' own columns, and cannot use a role."
        sql, type_ = self._value(name, text, SharedCodes(self.db, table, ids=ids), meanings, "true", hint)
        others = f"* EXCLUDE ({identifier(old)})" if old in raw.columns else "*"
        listed = f"{others}, " if list(raw.columns) != [old] else ""
        self.db.execute(
            f"CREATE OR REPLACE TEMP TABLE {table} AS SELECT {listed}{sql} AS {identifier(name)} FROM {table}"
        )
        for known in (raw.columns, raw.origins, raw.labels, raw.orders, raw.linked):
            known.pop(old, None)
        raw.names[:] = [*(each for each in raw.names if each.lower() != name.lower()), name]
        raw.columns[name] = type_
        raw.origins[name] = SharedColumn(name, name, [(file, None) for file in raw.file_tables])

    def add_to_roles(self, view: str, name: str, text: str, codes: SharedCodes, meanings: Mapping[str, Coding]) -> None:
        """Make `view`: the relation of `codes` with the column, which hides any of that name."""
        sql, _ = self._value(name, text, codes, meanings, "__rejected IS NULL")
        others = ", ".join(
            identifier(own) for own in column_types(self.db, codes.relation) if own.lower() != name.lower()
        )
        self.db.execute(
            f"CREATE OR REPLACE TEMP VIEW {view} AS SELECT {others}, {sql} AS {identifier(name)} FROM {codes.relation}"
        )

    def _value(
        self, name: str, text: str, codes: SharedCodes, meanings: Mapping[str, Coding], valid: str, hint: str = ""
    ) -> tuple[str, str]:
        """The column's SQL and type. It may fail on a row that is not `valid`, and is then missing."""
        place = ("derive", name)
        with quoting_from(codes):
            try:
                checked, kind = checked_expression(self.db, text, codes.relation, meanings, of_unknown_column=hint)
            except ValueError as error:
                raise self.origin.error(place, str(error)) from None
            self.warnings += [f"derive.{name} {finding}" for finding in absent_codes(self.db, checked, codes)]
        type_, value = plain_type(kind), plain_sql(f"({checked.sql}\n)", kind)
        if type_ == "VARCHAR":
            value = f"nullif(trim({value}), '')"
        elif type_ == "DOUBLE":
            value = f"CASE WHEN isfinite({value}) THEN {value} END"
        value = f"CASE WHEN {valid} THEN {value} ELSE try({value}) END"
        with explaining_failed_conditions(f"derive.{name}", "The expression"):
            (longest,) = one_row(self.db, f"SELECT max(length(({value})::VARCHAR)) FROM {codes.relation}")
        if longest is None:
            self.warnings.append(f"derive.{name} is missing in every row.")
        elif longest > LONGEST_TEXT:
            raise self.origin.error(place, f"it makes a text of over {LONGEST_TEXT:,} characters, which is the limit")
        return value, type_
