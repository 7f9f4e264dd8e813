"""Follow-up breaks as exact fractions, from text such as `0 to 1 by 1/12`."""

import math
import re
from fractions import Fraction
from itertools import pairwise
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

MOST_INTERVALS = 2000
LATEST_BREAK = 100_000  # room for a clinical study that is timed in days
A_WEEK = 7 / 365.25  # a file that cuts follow-up at five years does so after 1,825 or 1,826 days
NARROWEST = Fraction(1, 10_000)

_NUMBER = re.compile(r"-?(\d{1,12}(\.\d{0,22})?|\.\d{1,22})([eE][-+]?\d\d?)?(/\d{1,12}(\.\d{1,20})?)?", re.ASCII)
_RANGE = re.compile(r"(\S+) to (\S+)(?: by (\S+))?")


def parse_time(value: Any) -> Fraction:
    """A time such as 5, 0.5, 1/12 or 7/365.25."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, list | tuple):
        raise ValueError("this takes one time, and not a list")
    text = str(value).replace(" ", "")
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"'{value}' is not a number, a fraction such as 1/12, or a range such as '0 to 10 by 1'")
    above, _, below = text.partition("/")
    if Fraction(below or 1) == 0:
        raise ValueError(f"'{value}' divides by zero")
    time = Fraction(above) / Fraction(below or 1)
    # A program that passes 1/12 as a float means the fraction.
    if isinstance(value, float) and abs((near := time.limit_denominator(10_000)) - time) < 1e-12:
        time = near
    if time < 0:
        raise ValueError(f"a time cannot be negative, and {value} is")
    return time


def _expand(item: Any) -> list[Fraction]:
    found = _RANGE.fullmatch(" ".join(re.sub(r" ?/ ?", "/", str(item)).lower().split()))
    if not found:
        return [parse_time(item)]
    first, last, step = (parse_time(part or 1) for part in found.groups())
    if step == 0 or last <= first:
        raise ValueError(f"'{item}' must rise, by a step above 0")
    count = (last - first) / step
    if count > MOST_INTERVALS:
        raise ValueError(f"'{item}' makes {int(count):,} intervals, and the limit is {MOST_INTERVALS:,}")
    if count.denominator != 1:
        raise ValueError(f"the steps of '{item}' do not land on its end; write the step as a fraction, such as 1/12")
    return [first + index * step for index in range(int(count) + 1)]


def parse_times(value: Any) -> list[Fraction]:
    """Rising times, from numbers and ranges. One range may start where the last one ended."""
    items = value if isinstance(value, list | tuple | range) else str(value).split(",")
    breaks: list[Fraction] = []
    for item in items:
        times = _expand(item)
        joins = len(times) > 1 and breaks[-1:] == times[:1]
        breaks += times[1:] if joins else times
        if len(breaks) > MOST_INTERVALS + 1:
            raise ValueError(f"the limit is {MOST_INTERVALS:,} intervals")
    for before, after in pairwise(breaks):
        if after - before < NARROWEST:
            raise ValueError(f"times must rise by at least {float(NARROWEST)}, but {after} follows {before}")
    return breaks


def parse_time_or_times(value: Any) -> Fraction | list[Fraction]:
    is_several = isinstance(value, list | tuple | range) or (isinstance(value, str) and re.search(",|to", value))
    return parse_times(value) if is_several else parse_time(value)


def parse_breaks(value: Any) -> list[Fraction]:
    breaks = parse_times(value)
    if len(breaks) < 2 or breaks[0] != 0:
        raise ValueError("breaks start at 0 and need an end, as in '0 to 10 by 1'; to start later, set conditional_on")
    if breaks[-1] > LATEST_BREAK:
        raise ValueError(f"the last break may be at most {LATEST_BREAK:,}")
    return breaks


def uniform_runs(breaks: list[Fraction]) -> list[tuple[Fraction, Fraction, Fraction]]:
    """The start, end and width of each stretch of equally wide intervals."""
    runs: list[tuple[Fraction, Fraction, Fraction]] = []
    for start, end in pairwise(breaks):
        continues = bool(runs) and runs[-1][2] == end - start
        runs.append((runs.pop()[0] if continues else start, end, end - start))
    return runs


def steps_of(breaks: list[Fraction], a_year: int, *, in_years: bool = True) -> list[Fraction]:
    """The breaks with each interval divided equally, into at least so many steps a year.

    Without years there are no months, so each interval is divided as a year would be.
    """
    counts = (max(math.ceil(a_year * (end - start if in_years else 1)), 1) for start, end in pairwise(breaks))
    divided = zip(pairwise(breaks), counts, strict=True)
    return [*(start + (end - start) * step / n for (start, end), n in divided for step in range(n)), breaks[-1]]


def as_ranges(breaks: list[Fraction]) -> list[str]:
    return [f"{start} to {end} by {width}" for start, end, width in uniform_runs(breaks)]


_SCALAR = {"type": ["string", "number"]}

Time = Annotated[Fraction, PlainValidator(parse_time), PlainSerializer(str, when_used="json"), WithJsonSchema(_SCALAR)]
Breaks = Annotated[
    list[Fraction],
    PlainValidator(parse_breaks),
    PlainSerializer(as_ranges, when_used="json"),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "array", "items": _SCALAR}]}),
]
Times = Annotated[
    list[Fraction],
    PlainValidator(parse_times),
    PlainSerializer(lambda times: [float(time) for time in times], when_used="json"),
    WithJsonSchema({"anyOf": [_SCALAR, {"type": "array", "items": _SCALAR}]}),
]
TimeOrTimes = Annotated[
    Fraction | list[Fraction],
    PlainValidator(parse_time_or_times),
    PlainSerializer(lambda own: list(map(str, own)) if isinstance(own, list) else str(own), when_used="json"),
    WithJsonSchema({"anyOf": [_SCALAR, {"type": "array", "items": _SCALAR}]}),
]
