"""The width of text in DejaVu Sans, the font of figures and tables, and the fonts that have other characters."""

import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path

import matplotlib
from matplotlib.ft2font import FT2Font, LoadFlags

from registry_surv.errors import PipelineError
from registry_surv.report.printing import one_line

SANS = "DejaVu Sans"
SANS_FILES = [Path(matplotlib.get_data_path(), "fonts", "ttf", f"DejaVuSans{face}.ttf") for face in ("", "-Bold")]


@cache
def _sans(bold: bool) -> FT2Font:
    return FT2Font(str(SANS_FILES[bold]))


@cache
def _advance(character: str, bold: bool) -> float:
    """In units of the type size. What another font will supply is taken to be square if it is East Asian."""
    font = _sans(bold)
    if not font.get_char_index(ord(character)):
        return 1.0 if unicodedata.east_asian_width(character) in "WF" else 0.7
    font.set_size(100, 72)
    return font.load_char(ord(character), LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100


@lru_cache(maxsize=20_000)
def text_width(text: str, size: float, bold: bool = False) -> float:
    return size * sum(_advance(character, bold) for character in one_line(text))


def wrap(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    """The text in lines no wider than `width`."""
    text = one_line(text)
    if text_width(text, size, bold) <= width:
        return [text]
    lines = [""]
    for word in _words(text, width, size, bold):
        if lines[-1] and text_width(f"{lines[-1]} {word}", size, bold) > width:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".lstrip()
    return lines


def _words(text: str, width: float, size: float, bold: bool) -> Iterator[str]:
    """The words, with any that is wider than a line cut up, after a hyphen if it has one."""
    for word in text.split(" "):
        while len(word) > 1 and text_width(word, size, bold) > width:
            fits = next(n for n in range(1, len(word)) if text_width(word[: n + 1], size, bold) > width)
            fits = 1 + word.rfind("-", 1, fits) or fits
            yield word[:fits]
            word = word[fits:]
        yield word


def family_of(file: Path) -> str:
    try:
        return FT2Font(str(file)).family_name
    except (OSError, RuntimeError, ValueError) as error:
        raise PipelineError(
            f"report.font: cannot use {file}. Give a TrueType (.ttf) or OpenType (.otf) file."
        ) from error


def found_in(file: Path, characters: set[str]) -> set[str]:
    """Those of the characters that a font has. A file that cannot be read has none."""
    try:
        font = FT2Font(str(file))
    except (OSError, RuntimeError, ValueError):
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}
