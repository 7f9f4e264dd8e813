"""The display formats by which Stata, SAS and SPSS mark a number as a date or as a length of time."""

import re
from datetime import date
from typing import Literal

import numpy as np
import polars as pl

from registry_surv.errors import DataError

Program = Literal["stata", "sas", "spss"]

SECONDS_PER_DAY = 86_400
_ORIGINS = {"stata": date(1960, 1, 1), "sas": date(1960, 1, 1), "spss": date(1582, 10, 14)}
# With how many of the number's units make a day. The first match counts.
_DATES: dict[Program, dict[str, int]] = {
    "stata": {r"%-?t?d.*": 1, r"%-?t[cC].*": 1000 * SECONDS_PER_DAY},
    "sas": {
        r"DATETIME|DATEAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|MDYAMPM|NLDATM[A-Z]*|([EB]|IS)8601(D[TNXZ]|LX)"
        r"|[A-Z]{3}DFDT": SECONDS_PER_DAY,
        r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|(WEEK|WORD)DAT[EX]|JUL(IAN|DAY)|PDJUL[GI]"
        r"|NLDATE[A-Z]*|([EB]|IS)8601DA|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|YEAR|QTRR?|MON(TH|NAME)|DAY|DOWNAME"
        r"|WEEK(DAY|[UVW])|YYWEEK[UVW]|NENGO|MINGUO|H(EB)?DATE": 1,
    },
    "spss": {r"[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR": SECONDS_PER_DAY},
}
_SECONDS = {"sas": r"TIME|HHMM|HOUR|MMSS|([EB]|IS)8601TM", "spss": r"[DM]?TIME"}
_STATA_PERIODS = {"m": 12, "q": 4, "h": 2, "w": 52}
# The months that began just after a leap second, as in R's .leap.seconds. Stata's %tC counts them.
_LEAP_JULYS = (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_LEAP_JANUARIES = (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)


def is_duration(display: str, program: Program) -> bool:
    """Whether a display format marks a length of time, in seconds."""
    return program in _SECONDS and _is_format(display, _SECONDS[program], program)


def as_dates(numbers: pl.Series, display: str, program: Program, where: str, *, wanted: bool) -> pl.Series | None:
    """Dates, or the text of longer periods; None if the format is not a date's. `wanted` says that a date is needed."""
    stata = found[1] if program == "stata" and (found := re.match(r"%-?t(.)", display)) else ""
    if stata == "C":
        numbers = _without_leap_seconds(numbers)
    for pattern, units in _DATES[program].items():
        if _is_format(display, pattern, program):
            days = numbers // units + (_ORIGINS[program] - date(1970, 1, 1)).days
            return days.cast(pl.Int32, strict=False).cast(pl.Date)
    if stata == "m" or (stata in _STATA_PERIODS and wanted):
        periods, per_year = numbers.floor().cast(pl.Int64, strict=False), _STATA_PERIODS[stata]
        year, within = (1960 + periods // per_year).cast(pl.String), (periods % per_year + 1).cast(pl.String)
        return year + ("-" + within.str.zfill(2) if stata == "m" else stata + within)
    if stata == "y" and wanted:  # as text that no `date_format` could take for a count of days
        return numbers.cast(pl.Int64, strict=False).cast(pl.String) + "-00"
    if stata in ("b", "g") and wanted:
        raise DataError(f"{where} has the format {display}, whose calendar is not in the file. Save it as %td.")
    return None


def _is_format(display: str, pattern: str, program: Program) -> bool:
    return bool(re.fullmatch(pattern if program == "stata" else rf"(?i)({pattern})[\d.]*", display))


def _without_leap_seconds(milliseconds: pl.Series) -> pl.Series:
    days = sorted([*(date(year, 7, 1) for year in _LEAP_JULYS), *(date(year, 1, 1) for year in _LEAP_JANUARIES)])
    starts = [1000 * ((day - _ORIGINS["stata"]).days * SECONDS_PER_DAY + n) for n, day in enumerate(days)]
    return milliseconds - pl.Series(1000 * np.searchsorted(starts, milliseconds.to_numpy(), side="right"))
