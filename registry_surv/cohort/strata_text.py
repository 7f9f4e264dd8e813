"""Naming strata in a warning, however many there are."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from registry_surv.cohort.selection import Selection

_NAMED = 3
_MOST_WARNINGS = 500


@dataclass
class StratumWarnings:
    """Warnings about single strata, each led by the stratum's name while it can be named and they are not too many."""

    selection: Selection
    _given: int = 0
    _held: dict[str, list[int]] = field(default_factory=dict)

    def add(self, stratum: int, text: str) -> None:
        selection, sentence = self.selection, text[0].upper() + text[1:]
        if not selection.labels.width:
            selection.warn(sentence)
        elif self._given < _MOST_WARNINGS and None not in selection.named(stratum).values():
            self._given += 1
            selection.warn(f"{selection.describe(stratum)}: {text}")
        else:
            self._held.setdefault(sentence.removesuffix("."), []).append(stratum)

    def sum_up(self) -> None:
        """Give each of the other warnings once, for all its strata."""
        for message, strata in islice(self._held.items(), _MOST_WARNINGS):
            warn_of_strata(self.selection, strata, message)
        if (more := len(self._held) - _MOST_WARNINGS) > 0:
            self.selection.warn(f"{more:,} more warnings about single strata are left out. Use fewer strata.")


def warn_of_strata(selection: Selection, strata: Iterable[int], message: str) -> None:
    """One warning for all of `strata`, and none if there are none."""
    numbers = sorted({int(stratum) for stratum in strata})
    if not numbers:
        return
    nameable = (stratum for stratum in numbers if None not in selection.named(stratum).values())
    named = list(islice(nameable, _NAMED)) or numbers[:1]
    names = "; ".join(map(selection.describe, named))
    more = f"; and {len(numbers) - len(named):,} more" if len(numbers) > len(named) else ""
    selection.warn(f"{message} ({names}{more})." if len(selection.strata) > 1 else f"{message}.")
