"""The language of a report: its words from a gettext catalogue, and its numbers, dates and lists from Babel.

Words are English outside `use_language`, so the terminal and the log, which share some of them, stay English.
A message is a whole sentence or heading with named fields: pieces of a sentence cannot be translated.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import lru_cache, reduce
from gettext import NullTranslations
from typing import Literal

MINUS = "\N{MINUS SIGN}"


@dataclass(frozen=True)
class Language:
    locale: str = "en_GB"
    words: NullTranslations = field(default_factory=NullTranslations)
    labels: Mapping[str, str] = field(default_factory=dict)
    """Translations of text from the data or the pipeline file, by its `label_key`."""
    is_model_made: bool = False
    open_labels: Sequence[tuple[re.Pattern[str], str]] = ()
    """Labels with fields that stand for any text, as in 'Cancer survival to {year}', and their translations."""

    @property
    def tag(self) -> str:
        """As HTML writes it: 'en-GB'."""
        return self.locale.replace("_", "-")

    @property
    def direction(self) -> str:
        """'ltr' or 'rtl'."""
        from babel import Locale

        return Locale.parse(self.locale).text_direction


ENGLISH = Language()
_current = ContextVar("language", default=ENGLISH)


@contextmanager
def use_language(language: Language) -> Iterator[None]:
    token = _current.set(language)
    try:
        yield
    finally:
        _current.reset(token)


def current_language() -> Language:
    return _current.get()


def tr(message: str, /, **fields: object) -> str:
    """A message in the report's language, with its `{fields}` filled in."""
    return current_language().words.gettext(message).format(**fields)


def tr_count(one: str, many: str, count: float, /, **fields: object) -> str:
    """A message whose form depends on `count`, which is also its field `{count}`."""
    # Plural rules take whole numbers. A fraction is worded like two: '1.5 years'.
    form = current_language().words.ngettext(one, many, int(count) if count == int(count) else 2)
    return form.format(**{"count": short_number(count), **fields})


def tr_later(message: str, /) -> str:
    """Marks a constant for the catalogue. It stays English until it is passed to `tr`."""
    return message


def label_key(text: str) -> str:
    """Letter case does not matter, except in an abbreviation: ALL is a leukaemia, and not the total."""
    return text if text.isupper() and len(text) <= 3 else text.casefold()


def tr_label(text: str, /) -> str:
    """A label, a column's name or a title from the data or the pipeline: as it is, unless the catalogue has it."""
    labels = current_language().labels
    if label_key(text) not in labels:
        for pattern, translation in current_language().open_labels:
            if found := pattern.fullmatch(text):
                parts = found.groupdict().items()
                return translation.format(**{name: labels.get(label_key(part), part) for name, part in parts})
    return labels.get(label_key(text), text)


def number(value: float, digits: int = 0, *, grouped: bool = True) -> str:
    """A finite number with that many decimals."""
    return _in_locale(f"{value:z.{digits}f}", grouped, current_language().locale)


def short_number(value: float) -> str:
    """A finite number with only the decimals that it needs."""
    return _in_locale(f"{Decimal(f'{value:z.10g}'):f}", abs(value) >= 10_000, current_language().locale)


@lru_cache(maxsize=20_000)
def _in_locale(digits: str, grouped: bool, locale: str) -> str:
    """Python has rounded already, so that every language prints the same digits."""
    from babel.numbers import format_decimal

    decimals = "0" * len(digits.partition(".")[2])
    pattern = ("#,##0" if grouped else "0") + (f".{decimals}" if decimals else "")
    return format_decimal(Decimal(digits), pattern, locale).replace("-", MINUS)


def percent(share: float, digits: int | None = None) -> str:
    """A proportion with its sign, for a sentence: '65.2%'. Without `digits` it has the decimals that it needs."""
    from babel import Locale

    pattern = Locale.parse(current_language().locale).percent_formats[None]
    figure = short_number(100 * share) if digits is None else number(100 * share, digits)
    return f"{pattern.prefix[0]}{figure}{pattern.suffix[0]}"


def day(value: date | str) -> str:
    """'31 December 2013', from a date or its ISO text."""
    from babel.dates import format_date

    return format_date(
        date.fromisoformat(value) if isinstance(value, str) else value, "long", current_language().locale
    )


def years_text(*years: object) -> str:
    """'1975-1994', or one year alone."""
    return "-".join(dict.fromkeys(map(str, years)))


def in_words(name: str) -> str:
    """'age_group' as 'Age group'."""
    return sentence_case(name.replace("_", " ").strip())


def listed(items: Sequence[str], conjunction: Literal["and", "or"] = "and") -> str:
    """'a, b and c'."""
    from babel.lists import format_list

    return format_list(list(items), "or" if conjunction == "or" else "standard", current_language().locale)


def with_colon(name: str, value: str) -> str:
    """'Sex: Men'. French has a space before the colon, as before a semicolon."""
    return tr("{name}: {value}", name=name, value=value)


def with_semicolons(items: Iterable[str]) -> str:
    return reduce(lambda first, second: tr("{first}; {second}", first=first, second=second), items)


def sort_key(label: str) -> str:
    """For alphabetical order, in which accents do not count."""
    letters = unicodedata.normalize("NFKD", label.casefold().replace("œ", "oe"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def in_a_sentence(heading: str) -> str:
    """A heading as it is written within a sentence. German keeps the capitals of its nouns, and so does 'TNM stage'."""
    keeps_case = current_language().locale.partition("_")[0] in ("de", "lb") or heading[1:2].isupper()
    return heading if keeps_case else heading[:1].lower() + heading[1:]


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]
