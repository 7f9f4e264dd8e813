"""How exactly a column gives its dates. A registry that knows only the month may leave the day out, or invent one."""

import calendar
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date
from typing import Literal

from registry_surv.ingest.dates.parsing import Span

Unit = Literal["month", "year"]
_LEAST_ROWS, _LEAST_DATES = 20, {"month": 6, "year": 2}
_MANY = 1 / 3
_DAYS_IN: dict[Unit, int] = {"year": 365, "month": 28}
_STAND_INS: dict[Unit, Callable[[date], object]] = {
    "year": lambda day: (day.month, day.day) in ((1, 1), (6, 15), (6, 30), (7, 1), (7, 2)) and (day.month, day.day),
    "month": lambda day: day.day in (1, 14, 15, 16) and day.day,
}


def without_invented_days(spans: Sequence[Span | None], rows: Sequence[int]) -> list[Span | None]:
    """The spans, with a day of the year or of the month on which dates heap widened to all that it stands for."""
    usual = _without_the_commonest(spans, rows)
    for unit, stand_in in _STAND_INS.items():
        heaps: dict[object, list[int]] = {}
        for (first, last), count in usual.items():
            if first == last and (day := stand_in(first)):
                heaps.setdefault(day, []).append(count)
        for day, heap in heaps.items():
            if len(heap) >= _LEAST_DATES[unit] and sum(heap) >= max(_LEAST_ROWS, _MANY * usual.total()):
                return [_whole(unit, s[0]) if s and s[0] == s[1] and stand_in(s[0]) == day else s for s in spans]
    return list(spans)


def unit_of(spans: Sequence[Span | None], rows: Sequence[int]) -> Unit | None:
    """The widest unit to which many of the dates are known, unless that is the day."""
    usual = _without_the_commonest(spans, rows)
    for unit, days in _DAYS_IN.items():
        coarse = sum(count for (first, last), count in usual.items() if (last - first).days + 1 >= days)
        if coarse >= max(_LEAST_ROWS, _MANY * usual.total()):
            return unit
    return None


def _without_the_commonest(spans: Sequence[Span | None], rows: Sequence[int]) -> Counter[Span]:
    """Most of the living may leave on one day, which says nothing of the other dates."""
    counts: Counter[Span] = Counter()
    for span, count in zip(spans, rows, strict=True):
        if span:
            counts[span] = counts.get(span, 0) + count  # twice as quick as +=
    for span, _ in counts.most_common(1):
        if span[0] == span[1]:
            del counts[span]
    return counts


def _whole(unit: Unit, day: date) -> Span:
    if unit == "year":
        return date(day.year, 1, 1), date(day.year, 12, 31)
    return day.replace(day=1), day.replace(day=calendar.monthrange(day.year, day.month)[1])
