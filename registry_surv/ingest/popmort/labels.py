"""Ages and periods as life tables write them: 70, 1-4, 110+, Y_LT1, 2018-2020, 1998/00."""

import re
from collections.abc import Iterable
from itertools import pairwise

Span = tuple[float, float | None]
"""The first and last whole age or year that a label covers. An open age has no last."""

_NUMBER = r"(-?[0-9]{1,4}(?:[.,][0-9]{1,12})?)"
_DASH = r"(?:[-\u2010-\u2015]|to|t|bis)"
_AGE_WORDS = re.compile(r"agegroup|age[ds]?|years?|yrs?|jahr(?:en?)?|^y(?=[0-9_])|[\s_]")
_INFANT = re.compile(r"(?:<|lt|under|unter|lessthan)0?1")
_OPEN = re.compile(
    r"(?:ge|>=|\u2265)([0-9]{1,3})|([0-9]{1,3})(?:\+|plus|(?:and|or|&)(?:over|older|above|more)|undmehr)"
)
_BAND = re.compile(rf"([0-9]{{1,3}}){_DASH}([0-9]{{1,3}})")
_PERIOD = re.compile(rf"([0-9]{{4}})\s*(?:/|{_DASH})\s*([0-9]{{4}}|[0-9]{{2}})")


def _single(text: str) -> Span | None:
    if not re.fullmatch(_NUMBER, text):
        return None
    number = float(text.replace(",", "."))
    return number, number


def read_age(label: str) -> Span | None:
    """The ages in a label as it is written, or None if it is no age."""
    text = _AGE_WORDS.sub("", label.strip().lower())
    if _INFANT.fullmatch(text):
        return 0, 0
    if found := _OPEN.fullmatch(text):
        return int(found[1] or found[2]), None
    if found := _BAND.fullmatch(text):
        return int(found[1]), int(found[2])
    return _single(text)


def read_ages(labels: Iterable[str], *, band_starts: bool = False) -> dict[str, Span]:
    """The ages in each readable label of a column.

    The column as a whole tells whether 70-71 is one year of age or two: it is one where each band ends on the
    next one's start. With `band_starts`, plain numbers start bands, of which the highest is open.
    """
    spans = {label: span for label in labels if (span := read_age(label))}
    starts = sorted({first for first, _ in spans.values()})
    if band_starts and all(last in (first, None) for first, last in spans.values()):
        ends = {first: following - 1 for first, following in pairwise(starts)}
        return {label: (first, None if last is None else ends.get(first)) for label, (first, last) in spans.items()}
    bands = {label: (first, last) for label, (first, last) in spans.items() if last is not None and last > first}
    touching = {label for label, (_, last) in bands.items() if last in starts}
    for label in bands if 2 * len(touching) >= len(bands) and len(touching) > 1 else touching:
        spans[label] = bands[label][0], bands[label][1] - 1
    return spans


def read_period(label: str) -> Span | None:
    """The years in a label, or None if it is no year or period."""
    if not (found := _PERIOD.fullmatch(label.strip())):
        return _single(label.strip())
    first, last = int(found[1]), int(found[2])
    return first, last if len(found[2]) == 4 else first + (last - first) % 100
