"""A date in a pipeline, written in any way that has only one reading."""

import re
from contextlib import suppress
from datetime import date

_LANGUAGES = ("en", "de", "fr", "es", "it", "nl", "sv", "da", "nb")
_MIDNIGHT = r"[ t]00:00(:00)?$"
_FILLERS = r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b"


def read_date(text: str) -> date:
    """A ValueError, unless the text is one day."""
    readings = sorted(_readings(text))
    if len(readings) > 1:
        raise ValueError(f"'{text}' could be {readings[0]} or {readings[1]}; write the one that you mean in that form")
    if not readings:
        raise ValueError(f"'{text}' is not a date; write it as year-month-day, such as 2013-12-31")
    return readings[0]


def _readings(text: str) -> set[date]:
    """The year must have four digits, and come first or last."""
    bare = re.sub(f"{_MIDNIGHT}|{_FILLERS}", " ", text.lower()).strip()
    bare = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1 \2 \3", bare)
    parts = re.findall(r"\d+|[^\W\d_]+|[^\s,./-]", bare)
    if len(parts) != 3:
        return set()
    first, second, third = parts
    found = set()
    for year, month, day in ((first, second, third), (third, second, first), (third, first, second)):
        if re.fullmatch(r"\d{4}", year) and len(day) <= 2:
            with suppress(ValueError):
                found |= {date(int(year), number, int(day)) for number in _months(month)}
    return found


def _months(word: str) -> set[int]:
    """Those that a number, a name or the start of a name may mean."""
    if not word.isalpha() or len(word) < 3:
        return {int(word)} if len(word) <= 2 else set()
    from babel.dates import get_month_names  # it loads slowly, and most dates are numbers

    names = (each for language in _LANGUAGES for each in get_month_names(locale=language).items())
    return {number for number, name in names if name.lower().startswith(word)}
