"""Which of a table's columns to read, and what each is for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal
from unicodedata import normalize

from registry_surv.ingest.header import simplified

Use = Literal["any", "id", "date", "number", "time", "age", "year"]
"""`time` is follow-up in the pipeline's unit, and `year` is calendar time."""
MEASURES: frozenset[Use] = frozenset({"time", "age", "year"})
"""The uses in which a number is a quantity, and cannot be a code."""


@dataclass(frozen=True)
class SourceColumn:
    position: int
    header: str
    name: str
    """The header, or its alias; unique within the file."""
    uses: frozenset[Use]


@dataclass(frozen=True)
class Wanted:
    uses: Mapping[str, frozenset[Use]] | None = None
    """By `simplified` name. None asks for every column."""
    days_per_unit: float = 1.0
    """The length of the unit that a `time` is in."""
    days_per_year: float = 365.25
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)
    also: Callable[[str], bool] | None = None
    """Picks further columns by their names."""

    def every_column(self, names: Sequence[str]) -> list[SourceColumn]:
        """A file's columns. Those that are not wanted have no uses."""
        headers = [" ".join(normalize("NFC", name).replace("\0", "").split()) for name in names]
        pairs = zip(headers, _unique_names(headers, self.aliases), strict=True)
        return [SourceColumn(at, header, name, self._uses_of(header, name)) for at, (header, name) in enumerate(pairs)]

    def among(self, names: Sequence[str]) -> list[SourceColumn]:
        """The columns to read. There is always one, to count the rows by."""
        columns = self.every_column(names)
        return [column for column in columns if column.uses] or columns[:1]

    def _uses_of(self, *names: str) -> frozenset[Use]:
        if self.uses is None or (self.also and self.also(names[-1]) and not self._stated(names)):
            return frozenset({"any"})
        return self._stated(names)

    def _stated(self, names: Sequence[str]) -> frozenset[Use]:
        return frozenset(use for name in names for use in (self.uses or {}).get(simplified(name), ()))


EVERY_COLUMN = Wanted()


def _unique_names(headers: list[str], aliases: Mapping[str, Sequence[str]]) -> list[str]:
    """Names that differ by more than letter case. A column called rowid would hide the order of the rows."""
    wanted = [header or f"column_{position}" for position, header in enumerate(headers, start=1)]
    present = [simplified(header) for header in headers]
    for alias, choices in aliases.items():
        found = [present.index(simplified(choice)) for choice in choices if simplified(choice) in present]
        if found and simplified(alias) not in present:
            wanted[found[0]] = alias
    names, taken = [], {"rowid"}
    for name in wanted:
        unique, copy = name, 1
        while unique.casefold() in taken:
            copy += 1
            unique = f"{name}_{copy}"
        taken.add(unique.casefold())
        names.append(unique)
    return names
