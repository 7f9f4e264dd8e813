"""Fonts for the PDF. Each character is set in the first font that has it."""

import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import groupby
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.pdfgen.textobject import PDFTextObject

from registry_surv.errors import PipelineError
from registry_surv.journal import log
from registry_surv.publish.printing import one_line

_DEJAVU = Path(matplotlib.get_data_path()) / "fonts" / "ttf"

# These are not embedded: a PDF reader supplies them.
_EAST_ASIAN = {
    "HANGUL": "HYGothic-Medium",
    "HIRAGANA": "HeiseiKakuGo-W5",
    "KATAKANA": "HeiseiKakuGo-W5",
    "CJK": "STSong-Light",
    "IDEOGRAPHIC": "STSong-Light",
    "FULLWIDTH": "STSong-Light",
}


@cache
def _truetype(path: Path) -> TTFont:
    try:
        font = TTFont(f"font{_truetype.cache_info().currsize}", str(path))
    except (TTFError, OSError) as error:
        raise PipelineError(f"report.font: cannot use {path}: {error}. Give a TrueType (.ttf) file.") from error
    pdfmetrics.registerFont(font)
    return font


@cache
def _installed_font_with(character: str) -> TTFont | None:
    """One of this computer's fonts that has the character and can be embedded."""
    upright = (entry for entry in font_manager.fontManager.ttflist if entry.style == "normal")
    for _, file in sorted({(entry.weight != 400, entry.fname) for entry in upright}):
        with suppress(PipelineError, OSError, RuntimeError):
            if _DEJAVU not in Path(file).parents and font_manager.get_font(file).get_char_index(ord(character)):
                return _truetype(Path(file))
    return None


@cache
def _east_asian(name: str) -> str:
    pdfmetrics.registerFont(UnicodeCIDFont(name))
    return name


class Fonts:
    """Measures and draws plain text: DejaVu Sans, the user's font, an installed one, or a standard East Asian one."""

    def __init__(self, extra: Path | None = None) -> None:
        fallback = [_truetype(extra)] if extra else []
        self._chains = {
            False: [_truetype(_DEJAVU / "DejaVuSans.ttf"), *fallback],
            True: [_truetype(_DEJAVU / "DejaVuSans-Bold.ttf"), *fallback],
        }
        self._widths: dict[tuple[str, bool], float] = {}
        self._unprintable: set[str] = set()

    def _font_for(self, character: str, bold: bool) -> str:
        if unicodedata.bidirectional(character) in ("R", "AL"):
            self._unprintable.add(character)
        for font in self._chains[bold]:
            if ord(character) in font.face.charToGlyph:
                return str(font.fontName)
        if installed := _installed_font_with(character):
            self._chains[bold].append(installed)
            return str(installed.fontName)
        script = unicodedata.name(character, "").replace("-", " ").split(" ")[0]
        if script in _EAST_ASIAN:
            return _east_asian(_EAST_ASIAN[script])
        self._unprintable.add(character)
        return str(self._chains[bold][0].fontName)

    def runs(self, text: str, bold: bool = False) -> list[tuple[str, str]]:
        """The text as (font name, piece) pairs."""
        text = one_line(text)
        if text.isascii():
            return [(self._chains[bold][0].fontName, text)]
        return [(font, "".join(run)) for font, run in groupby(text, key=lambda letter: self._font_for(letter, bold))]

    def width(self, text: str, size: float, bold: bool = False) -> float:
        if (text, bold) not in self._widths:
            runs = self.runs(text, bold)
            self._widths[text, bold] = sum(pdfmetrics.stringWidth(piece, font, 1) for font, piece in runs)
        return self._widths[text, bold] * size

    def draw(self, canvas: Canvas, x: float, y: float, text: str, size: float, bold: bool = False) -> None:
        block = canvas.beginText()
        self.write(block, x, y, text, size, bold)
        canvas.drawText(block)

    def write(self, block: PDFTextObject, x: float, y: float, text: str, size: float, bold: bool = False) -> None:
        """Add to a block of text, which is quicker than drawing each piece."""
        block.setTextOrigin(round(x, 2), round(y, 2))
        runs = self.runs(text, bold)
        for font, piece in runs:
            block.setFont(font, size)
            (block.textOut if len(runs) > 1 else block.textLine)(piece)  # textOut measures the piece again

    def wrap(self, text: str, width: float, size: float, bold: bool = False) -> list[str]:
        """The text in lines no wider than `width`."""
        text = one_line(text)
        if self.width(text, size, bold) <= width:
            return [text]
        lines = [""]
        for word in self._words(text, width, size, bold):
            if lines[-1] and self.width(f"{lines[-1]} {word}", size, bold) > width:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".lstrip()
        return lines

    def _words(self, text: str, width: float, size: float, bold: bool) -> Iterator[str]:
        """The words, with any that is wider than a line cut up."""
        for word in text.split(" "):
            while len(word) > 1 and self.width(word, size, bold) > width:
                fits = next(n for n in range(1, len(word)) if self.width(word[: n + 1], size, bold) > width)
                yield word[:fits]
                word = word[fits:]
            yield word

    def warn_of_unprintable(self) -> None:
        if self._unprintable:
            log.warning(
                "report.pdf may not show these characters properly: %s. Set report.font to a TrueType file that has "
                "them; for a right-to-left script, print report.html from a browser instead.",
                " ".join(sorted(self._unprintable)[:10]),
            )
