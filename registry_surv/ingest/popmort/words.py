"""The words of life tables in many languages, and how a heading is compared with them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache, cached_property, lru_cache
from itertools import pairwise

from registry_surv.resources import bundled
from registry_surv.spec.popmort import LifeTableLanguages, LifeTableWords
from registry_surv.spec.yaml_file import read_yaml

_PLAIN_LETTERS = str.maketrans({"\u0142": "l", "\u00f8": "o", "\u00e6": "ae"})
_TOKEN = re.compile(r"[^\W\d_]+|[0-9]+")
_THOUSANDS = re.compile(r"(?<=[0-9])[\s.,'](?=000)")


def unaccented(text: str) -> str:
    letters = unicodedata.normalize("NFD", text.casefold().translate(_PLAIN_LETTERS))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=20_000)
def tokens(text: str) -> tuple[str, ...]:
    """The words and numbers of a text. Short words keep their accents, or the Isle of Man would be Swedish men."""
    words = _TOKEN.findall(unicodedata.normalize("NFC", text).casefold())
    return tuple(word if len(word) <= 3 else unaccented(word) for word in words)


def heading_key(text: str) -> str:
    """What spellings of one heading share: 'q(x)' and 'qx', 'Sterbe-rate' and 'Sterberate'."""
    return unaccented("".join(tokens(text)))


@lru_cache(maxsize=20_000)
def _phrases(text: str) -> frozenset[str]:
    words = tokens(text)[:60]
    runs = (words[start:end] for start in range(len(words)) for end in range(start + 1, len(words) + 1))
    return frozenset(map(_key, runs))


def _key(words: tuple[str, ...]) -> str:
    joined = "".join(words)
    return joined if len(joined) <= 3 or joined.isascii() else unaccented(joined)


def mentions(text: str, phrase: str) -> bool:
    """Whether a text has a phrase as whole words, however it is hyphenated."""
    return _key(tokens(phrase)) in _phrases(text)


class Words:
    """config/life_table_words.yaml, whose keys are the `kind` in each method, and a pipeline's own words."""

    def __init__(self, own: LifeTableWords | None = None) -> None:
        self._own = [own] if own else []

    @cached_property
    def _by_kind(self) -> dict[str, list[str]]:
        languages = [*_shipped_languages(), *self._own]
        kinds = LifeTableWords.model_fields
        return {kind: [word for language in languages for word in getattr(language, kind)] for kind in kinds}

    @cached_property
    def _keys(self) -> dict[str, set[str]]:
        return {kind: {_key(tokens(word)) for word in words} - {""} for kind, words in self._by_kind.items()}

    def of(self, kind: str) -> list[str]:
        return self._by_kind[kind]

    def is_one(self, kind: str, text: str) -> bool:
        """Whether the whole text is such a word."""
        return _key(tokens(text)) in self._keys[kind]

    def occur(self, kind: str, text: str) -> bool:
        return not self._keys[kind].isdisjoint(_phrases(text))

    def scale_in(self, texts: Iterable[str]) -> int | None:
        """The one scale that headings state, as 1000 for 'per mille'."""
        scales = set()
        for text in texts:
            words = tokens(_THOUSANDS.sub("", text))
            numbers = (word for before, word in pairwise(words) if self.is_one("per", before))
            scales |= {int(number) for number in numbers if re.fullmatch("10{2,6}", number)}
            if "\u2030" in text or self.occur("per_thousand", text):
                scales.add(1000)
        return scales.pop() if len(scales) == 1 else None


@cache
def _shipped_languages() -> list[LifeTableWords]:
    document = read_yaml(bundled("config") / "life_table_words.yaml")
    document.origin.refuse(document.problems)
    return list(document.origin.validated(LifeTableLanguages, document.content).root.values())


STANDARD_WORDS = Words()
