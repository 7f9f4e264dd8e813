"""Reading written dates. How a column writes them is decided from all its values, never value by value."""

import calendar
import math
import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import lru_cache, partial

from registry_surv.errors import DataError
from registry_surv.ingest.dates.scripts import MARKED, plain
from registry_surv.spec.source import DAY_NUMBER_SYSTEMS, field_order

Span = tuple[date, date]
"""The first and the last day that a value allows: the same day, unless its day or month is unknown."""

_MONTH_NAMES = [  # English, German, French, Spanish, Italian, Dutch, the Nordic languages and Russian
    "january januar janvier enero gennaio januari январь января",
    "february februar février fevrier febrero febbraio februari февраль февраля",
    "march märz mrz mars marzo maart mrt marts март марта",
    "april avril abril aprile апрель апреля",
    "may mai mayo maggio mei maj май мая",
    "june juni juin junio giugno июнь июня",
    "july juli juillet julio luglio июль июля",
    "august août aout agosto augustus augusti август августа",
    "september septembre septiembre settembre сентябрь сентября",
    "october oktober octobre octubre ottobre октябрь октября",
    "november novembre noviembre ноябрь ноября",
    "december dezember décembre diciembre dicembre desember декабрь декабря",
]
_UNKNOWN_PART = re.compile(r"0*|99|[-?x*]+|un|uk|unk|nk|不明|不詳|不详|미상")
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+|[?*]+")
_FILLER = re.compile(
    r"(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de)\b|^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\b"
    r"|\b(?:ngày|tháng|năm)\b|(?<=\d)[月월]"
    r"|(?<=\d) ?(?:\u0433(?:ода?)?|\u0440(?:оку)?|r(?:oku)?|g(?:od)?)\.?$"  # "year" in the Slavic languages
)
_DAY_NUMBER = re.compile(r"(?![01]\d\.\d{4}$)-?[0-9]{1,6}([.,][0-9]*)?")
_SHORT_YEAR = re.compile(r"%y|(?<![yY])[yY]{2}(?![yY])")
_ORIGINS = {"stata": date(1960, 1, 1), "sas": date(1960, 1, 1), "excel": date(1899, 12, 30), "r": date(1970, 1, 1)}
EXCEL_1904 = "excel from 1904"
_ORIGINS[EXCEL_1904] = date(1904, 1, 1)
FIRST_DAY, LAST_DAY = date(1800, 1, 1), date(2199, 12, 31)
_PERIOD = re.compile(r"(?i)(\d{4})(?:[- ]?([qh])|([mw]))(\d\d?)")
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}


class _TwoDigitYear(Exception):
    pass


@lru_cache(maxsize=1024)
def _month_named(word: str) -> int | None:
    months = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(name.startswith(word) for name in names.split())]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def _span(year: str, month: str, day: str, century: int | None) -> Span | None:
    if not (year.isascii() and year.isdigit()) or len(year) not in (2, 4) or max(len(month), len(day)) > 10:
        return None
    number = int(year) if len(year) == 4 else (century or 1900) + (int(year) - (century or 1900)) % 100
    if not FIRST_DAY.year <= number <= LAST_DAY.year:
        return None
    try:
        known_day = None if _UNKNOWN_PART.fullmatch(day) else int(day)
        if _UNKNOWN_PART.fullmatch(month):
            span = date(number, 1, 1), date(number, 12, 31)
        else:
            first = date(number, int(month) if month.isdigit() else _month_named(month) or 0, known_day or 1)
            span = first, first if known_day else first.replace(day=calendar.monthrange(number, first.month)[1])
    except (ValueError, OverflowError):
        return None
    if len(year) == 2 and century is None:
        raise _TwoDigitYear
    return span


def _tokens(value: str, date_format: str | None) -> list[str]:
    """A value's numbers and words."""
    if marked := MARKED.fullmatch(value):
        return [part.strip() for part in marked.groups() if part is not None]
    value = _FILLER.sub("", value)
    if re.fullmatch(r"-.*|\d{3,}[.,]\d*", value):
        return []  # 1995.5 is a fraction of a year, not May
    if date_format and value.isdigit() and len(value) in (5, 6) and _SHORT_YEAR.search(date_format):
        return re.findall("..", value.zfill(6))
    return [token for token in _TOKEN.findall(value) if token not in _words_between_fields(date_format)]


@lru_cache(maxsize=16)
def _words_between_fields(date_format: str | None) -> list[str]:
    """The words of a pattern such as '%Y m. %m %d d.'. The mark of a year stays, or 2005年7日 would be in July."""
    pattern = date_format.lower() if date_format and "%" in date_format else ""
    return re.findall(r"[^\W\d_年년]+", re.sub("%-?.", " ", pattern))


def _own_order(tokens: list[str], order: str) -> str:
    """The order of one value's fields: its column's, unless a four-digit year or a month's name shows another."""
    if len(tokens[0]) == 4 and tokens[0].isdigit():
        return "ymd"
    if len(tokens) < 3:
        return "my" if len(tokens) == 2 and len(tokens[1]) == 4 else order if len(order) == len(tokens) else ""
    if tokens[0].isalpha() and _month_named(tokens[0]):
        return "mdy"
    if tokens[1].isalpha() and _month_named(tokens[1]):
        return "ymd" if order == "ymd" and len(tokens[2]) < 4 else "dmy"
    return order


def _read(tokens: list[str], order: str, century: int | None) -> Span | None:
    if len(tokens) == 1:
        tokens = _split_digits(tokens[0], order)
    if not tokens or len(order := _own_order(tokens, order)) < len(tokens):
        return None
    parts = dict(zip(order, tokens, strict=False))
    return _span(parts["y"], parts.get("m", ""), parts.get("d", ""), century)


def _split_digits(digits: str, order: str) -> list[str]:
    """A date without separators. A spreadsheet drops the leading zero of 01021980."""
    if len(digits) == 4:
        return [digits]
    if order.startswith("y"):
        return [digits[:4], digits[4:6], digits[6:]] if len(digits) in (6, 8) else []
    if order == "my":
        return [digits[:-4], digits[-4:]] if len(digits) in (5, 6) else []
    return [digits[:-6], digits[-6:-4], digits[-4:]] if len(digits) in (7, 8) else []


def _day_number(text: str, system: str) -> Span | None:
    days = math.floor(float(text.replace(",", ".")))
    if system == "excel" and days <= 60:  # Excel counts a 29 February 1900 that never was
        if not 1 <= days < 60:
            return None
        days += 1
    if not FIRST_DAY - _ORIGINS[system] <= timedelta(days) <= LAST_DAY - _ORIGINS[system]:
        return None
    return (_ORIGINS[system] + timedelta(days),) * 2


def _period(year: int, kind: str, number: int) -> Span | None:
    """As Stata writes them: 2010m3, 2010q1, 2010h2, and 2010w52, which runs to the end of the year."""
    if not (FIRST_DAY.year <= year <= LAST_DAY.year and 1 <= number <= (52 if kind == "w" else 12 // _MONTHS_IN[kind])):
        return None
    if kind == "w":
        first = date(year, 1, 1) + timedelta(weeks=number - 1)
        return first, date(year, 12, 31) if number == 52 else first + timedelta(6)
    last = number * _MONTHS_IN[kind]
    return date(year, last - _MONTHS_IN[kind] + 1, 1), date(year, last, calendar.monthrange(year, last)[1])


def read_parts(values: Sequence[str], century: int | None, where: str) -> list[Span | None]:
    """Dates from separate columns, each given as 'year|month|day'."""

    def read(parts: list[str]) -> Span | None:
        year, month, day = (re.sub(r"(?<=\d{4})[年년]$|[月월日일]$", "", part) for part in [*parts, "", ""][:3])
        return _span(year and year.zfill(2), month, day, century)

    spans, short_years = _read_all([[plain(part) for part in value.split("|")] for value in values], read)
    if short_years * 2 > len(values):
        raise _century_needed(where, "ymd")
    return spans


def _century_needed(where: str, date_format: str | None) -> DataError:
    order = "" if date_format else " and `date_format` to their pattern, such as '%d/%m/%y'"
    return DataError(
        f"{where} has two-digit years. Export it with four-digit years, or set `century` to the first of the hundred "
        f"years that the dates lie in, such as 1900{order and ','}{order}. That cannot serve for an era's years."
    )


def read_column(
    values: Sequence[str], date_format: str | None, century: int | None, where: str, notes: list[str]
) -> list[Span | None]:
    """The span of each distinct value of a column; None where it is not a date."""
    values = list(map(plain, values))
    if periods := {value: found for value in values if (found := _PERIOD.fullmatch(value))}:
        others = [value for value in values if value not in periods]
        spans = dict(zip(others, read_column(others, date_format, century, where, notes), strict=True))
        spans |= {value: _period(int(p[1]), (p[2] or p[3]).lower(), int(p[4])) for value, p in periods.items()}
        return [spans[value] for value in values]
    if date_format in _ORIGINS:
        written = [value for value in values if not _DAY_NUMBER.fullmatch(value)]
        spans = dict(zip(written, read_column(written, None, century, where, notes), strict=True))
        return [spans[value] if value in spans else _day_number(value, date_format) for value in values]
    tokens = [_tokens(value, date_format) for value in values]
    if _may_count_in_an_era(values, century, where, notes):
        date_format = "%y%m%d"
    readings = {}
    for order in [field_order(date_format)] if date_format else ["dmy", "mdy", "ymd"]:
        readings[order], short_years = _read_all(tokens, partial(_read, order=order, century=century))
        if short_years * 20 > len(values):
            raise _century_needed(where, date_format)
    best = min(readings.values(), key=lambda spans: spans.count(None))
    if not date_format:
        _refuse_bare_numbers(values, best, where)
        _refuse_ambiguous_order(list(readings.values()), best, where)
        # In real dates three in five show the order. A mere few may be mistakes in typing.
        shown_by = abs(readings["dmy"].count(None) - readings["mdy"].count(None))
        ambiguous = sum(bool(a and b and a != b) for a, b in zip(readings["dmy"], readings["mdy"], strict=True))
        if 0 < shown_by * 10 < ambiguous:
            first = "day" if best is readings["dmy"] else "month"
            notes.append(f"{where} was read {first} first, which few of its dates show. Set `date_format` to confirm.")
    _refuse_swapped(tokens, best, where)
    return best


def _may_count_in_an_era(values: Sequence[str], century: int | None, where: str, notes: list[str]) -> bool:
    """Whether the years are short ones such as 94年, which is 1994, or 2005 in Taiwan. Only `century` can say."""
    digits = [len(marked[1]) for value in values if (marked := MARKED.fullmatch(value)) and len(marked[1]) < 4]
    if len(digits) * 20 <= len(values):
        return False
    doubt = f"{where} has short years, which may count from the start of an era"
    if century is None or set(digits) != {2}:
        otherwise = " If they are the last two digits of Western years, set `century`." * (set(digits) == {2})
        raise DataError(f"{doubt}. Export it with four-digit years, or with the era's name.{otherwise}")
    notes.append(f"{doubt}. They were read as Western years from {century} on, as `century` says.")
    return True


def _read_all(tokens: list[list[str]], read: Callable[[list[str]], Span | None]) -> tuple[list[Span | None], int]:
    """Each value's span, and the number of values that fail only for a two-digit year."""
    spans: list[Span | None] = []
    short = 0
    for parts in tokens:
        try:
            spans.append(read(parts))
        except _TwoDigitYear:
            spans.append(None)
            short += 1
    return spans, short


def _refuse_bare_numbers(values: Sequence[str], spans: list[Span | None], where: str) -> None:
    """Refuse a column of day numbers or YYMMDD without a `date_format`. A few of them would pass for years."""
    numbers = [
        span
        for value, span in zip(values, spans, strict=True)
        if _DAY_NUMBER.fullmatch(value) and not re.fullmatch("9{4,}|0+", value)
    ]
    if len(numbers) * 2 > len(values) and numbers.count(None) * 10 > len(numbers):
        raise DataError(
            f"{where} holds plain numbers, and nothing says which day they count from. Set `date_format` to "
            f"{', '.join(DAY_NUMBER_SYSTEMS)}, or to a pattern such as '%y%m%d'."
        )


def _refuse_ambiguous_order(readings: list[list[Span | None]], best: list[Span | None], where: str) -> None:
    """Stop if the column mixes orders of day and month, or if two orders read it equally well."""
    for other in readings:
        if other == best:
            continue
        if any(theirs and not ours for ours, theirs in zip(best, other, strict=True)):
            raise DataError(
                f"{where} mixes orders of day and month, such as 25/01/2024 and 01/25/2024. Correct the file, or set "
                "`date_format` (such as '%d/%m/%Y') to reject the dates that do not fit it."
            )
        if other.count(None) == best.count(None):
            raise DataError(
                f"{where} has dates like 01/02/2024, and none of them shows whether the day or the month comes first. "
                "Set `date_format`, such as '%d/%m/%Y' or '%m/%d/%Y'."
            )


def _refuse_swapped(tokens: list[list[str]], spans: list[Span | None], where: str) -> None:
    """Stop if a spreadsheet swapped day and month: it converts days up to the 12th and leaves the rest as text."""
    days: dict[bool, list[int]] = {True: [], False: []}
    for parts, span in zip(tokens, spans, strict=True):
        if span and span[0] == span[1] and len(parts) == 3 and parts[1].isdigit():
            days[len(parts[0]) == 4].append(span[0].day)
    if min(map(len, days.values())) >= 3 and max(days[True]) <= 12 < min(days[False]):
        raise DataError(
            f"{where} has real dates only up to the 12th of each month, and text for later days. A spreadsheet has "
            "probably swapped day and month in the former. Export the column again from its source."
        )
