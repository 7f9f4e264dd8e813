"""Naming strata in a warning, however many there are."""

from collections.abc import Iterable

from registry_surv.cohort.selection import Selection

_NAMED = 3


def warn_of_stratum(selection: Selection, stratum: int, text: str) -> None:
    """A warning about one stratum's model, led by its name if the analysis has strata."""
    selection.warn(f"{selection.describe(stratum)}: {text}" if selection.labels.width else text[0].upper() + text[1:])


def warn_of_strata(selection: Selection, strata: Iterable[int], message: str) -> None:
    """One warning for all of `strata`, and none if there are none."""
    numbers = sorted({int(stratum) for stratum in strata})
    if not numbers:
        return
    names = "; ".join(selection.describe(stratum) for stratum in numbers[:_NAMED])
    more = f"; and {len(numbers) - _NAMED:,} more" if len(numbers) > _NAMED else ""
    selection.warn(f"{message} ({names}{more})." if len(selection.strata) > 1 else f"{message}.")
