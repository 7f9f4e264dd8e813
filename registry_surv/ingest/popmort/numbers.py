"""The values of a wide table, whose decimal mark comes from the sheet that they are on."""

import re
from collections.abc import Iterable
from functools import lru_cache

from registry_surv.errors import DataError

_GAPS = " '\u00a0\u202f\u2009\u2019"
_UNGAPPED = str.maketrans({"\u2212": "-"} | dict.fromkeys(_GAPS))
_FLAG = r"\s*(?:\*+|\(?[bcdefnprsuz]{1,3}\)?)?"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    digits = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_GAPS}][0-9]{{3}})+"
    number = rf"[-+\u2212]?(?:(?:{digits})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]{{1,2}})?"
    return re.compile(f"({number}){_FLAG}")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


@lru_cache(maxsize=20_000)
def marks_of(text: str) -> frozenset[str]:
    """The decimal marks with which a cell is a number."""
    return frozenset(mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text))


def decimal_mark(values: Iterable[str], others: Iterable[str], name: str, *, points_may_group: bool) -> str:
    """The mark that the values prove or, where they are all like 1.234, that the other cells of the sheet prove."""
    texts = set(values)
    for cells in (texts, others):
        proofs = [next(iter(marks)) for marks in map(marks_of, cells) if len(marks) == 1]
        if proofs and (cells is texts or len(set(proofs)) == 1):
            return max(".,", key=proofs.count)
    doubtful = sorted(text for text in texts if marks_of(text) and ("," in text or (points_may_group and "." in text)))
    if doubtful:
        raise DataError(
            f"{name} has numbers such as {doubtful[0]}, where the mark may be decimal or may group thousands. "
            "Set popmort.decimal to point or comma."
        )
    return "."


def parsed(text: str, mark: str, place: str) -> float:
    if not (found := _PATTERNS[mark].fullmatch(text)):
        cause = f" with a decimal {'point' if mark == '.' else 'comma'}" if marks_of(text) else ""
        raise DataError(f"{place}: '{text[:40]}' is not a number{cause}. Mend it, or list it in popmort.missing.")
    return float(found[1].translate(_UNGAPPED).replace("," if mark == "." else ".", "").replace(",", "."))
