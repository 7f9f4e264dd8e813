"""Naming strata in a warning, however many there are."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Protocol

from registry_surv.cohort.selection import Selection

_NAMED, _NAMED_IF_GATHERED = 3, 30
_GATHERED_FROM = 3
_MOST_WARNINGS = 500


class Warn(Protocol):
    def __call__(self, text: str, in_general: str = "") -> None:
        """Warn in a stratum's name. `in_general` says the same without its own details, for several strata at once."""


@dataclass
class StratumWarnings:
    """Warnings about single strata, held until all are known so that one which many share is given once."""

    selection: Selection
    _held: dict[str, list[tuple[int, str]]] = field(default_factory=dict)

    def add(self, stratum: int, text: str, in_general: str = "") -> None:
        if self.selection.labels.width:
            self._held.setdefault(in_general or text, []).append((stratum, text))
        else:
            self.selection.warn(_sentence(text))

    def sum_up(self) -> None:
        selection = self.selection
        for in_general, found in islice(self._held.items(), _MOST_WARNINGS):
            strata = {stratum for stratum, _ in found}
            if len(strata) >= _GATHERED_FROM or any(None in selection.named(each).values() for each in strata):
                warn_of_strata(selection, strata, _sentence(in_general).removesuffix("."), _NAMED_IF_GATHERED)
            else:
                for stratum, text in found:
                    selection.warn(f"{selection.describe(stratum)}: {text}")
        if (more := len(self._held) - _MOST_WARNINGS) > 0:
            selection.warn(f"{more:,} more warnings about single strata are left out. Use fewer strata.")


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]


def warn_of_strata(selection: Selection, strata: Iterable[int], message: str, most_named: int = _NAMED) -> None:
    """One warning for all of `strata`, and none if there are none."""
    numbers = sorted({int(stratum) for stratum in strata})
    if not numbers:
        return
    nameable = (stratum for stratum in numbers if None not in selection.named(stratum).values())
    named = list(islice(nameable, most_named)) or numbers[:1]
    names = "; ".join(map(selection.describe, named))
    more = f"; and {len(numbers) - len(named):,} more" if len(numbers) > len(named) else ""
    selection.warn(f"{message} ({names}{more})." if len(selection.strata) > 1 else f"{message}.")
