"""Ages, periods and sexes as life tables write them: 1-4, 110+, Y_LT1, 99 jaar of ouder, 1998/00, Hommes."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

from registry_surv.codes import code_key, matching
from registry_surv.errors import PipelineError
from registry_surv.ingest.popmort.words import STANDARD_WORDS, Words, mentions, tokens, unaccented
from registry_surv.spec.source import Sex, SexCodes

Span = tuple[float, float | None]
"""The first and last whole age or year that a label covers. An open age has no last."""

_NUMBER = r"(-?[0-9]{1,4}(?:[.,][0-9]{1,12})?)"
_DASH = r"[-\u2010-\u2015\u2212]"
_FOOTNOTE = re.compile(
    r"(?<=\S)(\s*(\*+|\([a-z0-9]\)|\[[a-z0-9]\]|[\u00b9\u00b2\u00b3\u2074-\u2079]\)?)|\s[0-9a-z]\))$"
)
_DATE = re.compile(r"[0-9]{1,2}[./-][0-9]{1,2}[./-][0-9]{4}|[0-9]{4}[./-][0-9]{2}[./-][0-9]{2}(?![0-9])")
_YEAR = r"(?:1[789]|2[01])[0-9]{2}"
_MIDDLES: dict[float, tuple[float, ...]] = {5: (2, 2.5, 3), 10: (4.5, 5)}
_LONGEST_SHORT_PERIOD = 15  # 2021-03 is a month, and not the years to 2103

SexOrBoth = Sex | Literal["both"]
SEXES: tuple[Sex, Sex] = ("male", "female")
# M is a man in most languages, but a woman (mujer, mulher) beside these (hombre, homem, varón).
_MEN_BESIDE_M = {"h", "v"}


class _Patterns(NamedTuple):
    single: re.Pattern[str]
    under: re.Pattern[str]
    open: re.Pattern[str]
    band: re.Pattern[str]
    period: re.Pattern[str]
    period_in_text: re.Pattern[str]


def _bare(text: str) -> str:
    return re.sub(r"[\s_'\u2019]", "", unaccented(text).replace("&", "and"))


@lru_cache(maxsize=8)
def _patterns(words: Words) -> _Patterns:
    def any_of(kind: str) -> str:
        return "|".join(sorted({re.escape(_bare(word)) for word in words.of(kind)}))

    unit = rf"(?:{_DASH}?(?:{any_of('age_unit')})\.?){{0,3}}"
    age = "([0-9]{1,3})"
    joint = rf"(?:({any_of('until')}|{_DASH}<)|{_DASH}|{any_of('through')})"
    over = rf"\+|{_DASH}|(?:and|or|et|ou|y|e|en|i|a)\+|{any_of('and_over')}"
    return _Patterns(
        single=re.compile(f"{unit}{_NUMBER}{unit}"),
        under=re.compile(f"{unit}(?:(<=|\u2264)|<|{any_of('under')}){age}{unit}"),
        open=re.compile(rf"{unit}(?:(?:ge|>=?|\u2265){age}|{age}{unit}(?:{over})){unit}"),
        band=re.compile(f"{unit}{age}{unit}{joint}{age}{unit}"),
        period=re.compile(f"([0-9]{{4}})(?:/|{joint})([0-9]{{4}}|[0-9]{{2}})"),
        period_in_text=re.compile(rf"(?<![0-9])({_YEAR})(?:\s*(?:[/_]|{joint})\s*({_YEAR}|[0-9]{{2}}))?(?![0-9])"),
    )


def _single(number: str) -> Span:
    value = float(number.replace(",", "."))
    return value, value


@lru_cache(maxsize=20_000)
def read_age(label: str, words: Words = STANDARD_WORDS) -> Span | None:
    """The ages in a label as it is written, or None if it is no age."""
    if re.fullmatch(_NUMBER, label):
        return _single(label)
    text, patterns = _bare(_FOOTNOTE.sub("", label.strip())), _patterns(words)
    if found := patterns.under.fullmatch(text):
        return 0, int(found[2]) - (not found[1])
    if found := patterns.single.fullmatch(text):
        return _single(found[1])
    if found := patterns.open.fullmatch(text):
        return int(found[1] or found[2]), None
    if found := patterns.band.fullmatch(text):
        return int(found[1]), int(found[3]) - bool(found[2])
    return None


def read_ages(labels: Iterable[str], words: Words = STANDARD_WORDS) -> dict[str, Span]:
    """The ages in each readable label of a column.

    The column as a whole tells whether 70-71 is one year of age or two: it is one where each band ends on the
    next one's start. It also tells whether >85 starts at 85 or at 86.
    """
    spans = {label: span for label in labels if (span := read_age(label, words))}
    above = [label for label in spans if re.search(">(?!=)", label)]
    starts = {first for label, (first, _) in spans.items() if label not in above}
    bands = {label: (first, last) for label, (first, last) in spans.items() if last is not None and last > first}
    touching = {label for label, (_, last) in bands.items() if last in starts}
    for label in bands if 2 * len(touching) >= len(bands) and len(touching) > 1 else touching:
        spans[label] = bands[label][0], bands[label][1] - 1
    ends = {last for _, last in spans.values()}
    return spans | {label: (spans[label][0] + 1, None) for label in above if spans[label][0] in ends}


def as_bands(spans: dict[str, Span], notes: list[str]) -> dict[str, Span]:
    """The bands that an abridged table's plain ages stand for, of which the highest is open."""
    if any(last not in (first, None) for first, last in spans.values()):
        return spans
    ages = sorted({first for first, _ in spans.values()})
    starts = _band_starts(ages, {first for first, last in spans.values() if last is None}, notes)
    ends = {age: starts[following] - 1 for age, following in pairwise(ages)}
    return {label: (starts[age], None if last is None else ends.get(age)) for label, (age, last) in spans.items()}


def _band_starts(ages: list[float], open_ages: set[float], notes: list[str]) -> dict[float, float]:
    """The first age of each band. Bands start at multiples of five, so 2, 7, 12 are taken for their middles."""
    starts = {age: age for age in ages}
    regular = [age for age in ages[:-1] if age >= 5]  # infants and the open age have widths of their own
    steps = {following - age for age, following in pairwise(regular)}
    if steps not in ({5}, {10}):
        return starts
    width = steps.pop()
    shown = f"The ages {regular[0]:g}, {regular[1]:g}, ... of the population table"
    otherwise = "If that is wrong, write each band in full, as 5-9."
    offset = regular[0] % width
    # 15, 25, 35 start the usual ten-year bands, so they are middles only if nothing comes before 5.
    if offset not in _MIDDLES[width] or (offset == 5 and ages[0] != 5):
        if offset % 5:
            notes.append(f"{shown} are read as the starts of their bands. {otherwise}")
        return starts
    starts |= {age: age - offset for age in regular}
    starts |= {age: min(position, 1) for position, age in enumerate(ages) if age < 5}
    if ages[-1] not in open_ages:
        starts[ages[-1]] = starts[regular[-1]] + width
    first = starts[regular[0]]
    notes.append(
        f"{shown} are read as the middles of the bands {first:g}-{first + width - 1:g}, "
        f"{first + width:g}-{first + 2 * width - 1:g}, ... {otherwise}"
    )
    return starts


def ungrouped_year(label: str) -> str:
    """2020 for a spreadsheet's 2,020. It is for columns that are headed as years."""
    return re.sub(r"^([12])[.,\s']([0-9]{3})$", r"\1\2", label)


def _period(first: str, is_until: str | None, last: str | None) -> tuple[int, int]:
    start, end = int(first), int(last or first)
    return start, (end if end > 99 else start + (end - start) % 100) - bool(is_until)


@lru_cache(maxsize=20_000)
def read_period(label: str, words: Words = STANDARD_WORDS) -> Span | None:
    """The years in a label, or None if it is no year or period. The Dutch '2021 tot 2026' ends with 2025."""
    text = _FOOTNOTE.sub("", label.strip())
    if re.fullmatch(_NUMBER, text):
        return _single(text)
    found = _patterns(words).period.fullmatch(_bare(text.replace("_", "-")))
    return _period(*found.groups()) if found else None


@lru_cache(maxsize=20_000)
def periods_in(text: str, words: Words) -> frozenset[tuple[int, int]]:
    """The years and periods that a heading, a title or a name mentions. A date, such as that of a download, is none."""
    if re.fullmatch(r"[-+]?[0-9]*[.,][0-9]+", text):
        text = re.sub(r"[.,]0$", "", text)
        if not text.isdigit():  # 0.2019 is a value
            return frozenset()
    periods = set()
    for found in _patterns(words).period_in_text.finditer(_DATE.sub(" ", unaccented(text))):
        first, last = _period(*found.groups())
        if len(found[3] or "") != 2 or last - first <= _LONGEST_SHORT_PERIOD:
            periods.add((first, last))
    return frozenset(periods)


def _one_or_both(named: list[Sex]) -> SexOrBoth | None:
    return None if not named else named[0] if len(named) == 1 else "both"


def named_in(text: str, words: Words) -> SexOrBoth | None:
    """The sex, or 'both', that a label or a title names in words."""
    if words.occur("both", text) or words.is_one("total", text):
        return "both"
    return _one_or_both([sex for sex in SEXES if words.occur(sex, text)])


def coded_in(text: str, codes: SexCodes, *, within: bool = True) -> SexOrBoth | None:
    """The sex that a label has by the pipeline's codes: as a whole or, like H in qx_H, `within` it."""
    if whole := [sex for sex in SEXES if matching(text, getattr(codes, sex))]:
        return _one_or_both(whole)
    spelt = {sex: [str(code) for code in getattr(codes, sex) if isinstance(code_key(code), str)] for sex in SEXES}
    return _one_or_both([sex for sex in SEXES if within and any(mentions(text, code) for code in spelt[sex])])


def sexes_by_letter(labels: Iterable[str]) -> dict[str, Sex]:
    """The labels that differ only in M and F, such as qx_m and qx_f. No other pair of letters is safe to read."""
    by_words = {label: tokens(label) for label in labels}
    present = set(by_words.values())
    found: dict[str, Sex] = {}
    for label, words in by_words.items():
        for at, word in enumerate(words):
            beside = {letter for letter in "mfhv" if (*words[:at], letter, *words[at + 1 :]) in present}
            if word in ("m", "f") and beside == {"m", "f"}:
                found[label] = "male" if word == "m" else "female"
    return found


def check_letter_m(labels: Collection[str], name: str, notes: list[str]) -> None:
    """Warn if a column of sexes has M and no F, and stop if it has M with H or V, where M may be female."""
    letters = {label.casefold() for label in labels}
    if "m" in letters and (others := sorted(letters & _MEN_BESIDE_M)):
        other = others[0].upper()
        raise PipelineError(
            f"{name} has the sexes M and {other}, and M means men in some languages and women in others. "
            f"Set popmort.sex to {{male: {other}, female: M}} or {{male: M, female: {other}}}."
        )
    if "m" in letters and "f" not in letters:
        notes.append(f"{name} has the sex M and no F. It is read as male; set popmort.sex to confirm or change that.")
