"""Column names match in any letter case. They are resolved here, so that later code can compare them with ==.

An analysis's keys are resolved when it is loaded: `totals` takes the spelling of `by`, and a profile that of `terms`.
Result tables keep those spellings. `PatientTable.column` leads from them to the column of the patients.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar
from unicodedata import normalize

T = TypeVar("T")


class Spellings:
    """The spellings of some names, found from any letter case. Of two spellings of one name, the first is kept."""

    def __init__(self, names: Iterable[str]) -> None:
        self._by_lower_case = {name.lower(): name for name in reversed(list(names))}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._by_lower_case

    def of(self, name: str) -> str:
        """An unknown name stays as it is, so that a message can quote it."""
        return self._by_lower_case.get(name.lower(), name)

    def of_each(self, names: Iterable[str]) -> list[str]:
        return [self.of(name) for name in names]

    def of_keys(self, mapping: Mapping[str, T]) -> dict[str, T]:
        return {self.of(name): value for name, value in mapping.items()}


def repeated_name(names: Sequence[str]) -> str | None:
    """The first name that is in the list twice, in any letter case."""
    resolved = Spellings(names).of_each(names)
    return next((name for name in resolved if resolved.count(name) > 1), None)


def simplified(name: str) -> str:
    """The key by which a file's headers are matched: it ignores letter case, spaces, dots, hyphens and underscores."""
    return re.sub(r"[\s._-]+", " ", normalize("NFKC", name).casefold()).strip()
