"""Run Typst on one of our templates. All text reaches it as JSON, so none of it is read as markup."""

import json
import shutil
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from registry_surv.errors import MachineError
from registry_surv.journal import log
from registry_surv.report.fonts import SANS_FILES, family_of, found_in
from registry_surv.scratch import scratch_folder

_TEMPLATES = Path(__file__).parent / "templates"
_PIXELS_AN_INCH = 220


class TypesettingError(MachineError):
    """Typst refused a document."""

    def __init__(self, what: str, reason: str) -> None:
        super().__init__(f"Typst could not make {what}: {reason}.")
        self.reason = reason


def as_pdf(data: Mapping[str, Any], pictures: Sequence[bytes], font: Path | None) -> bytes:
    """A tagged PDF/UA file. It has no date, so the same data give the same bytes."""
    with _typst("report.typ", data, pictures, font, "report.pdf") as run:
        try:
            return bytes(run(format="pdf", pdf_standards=["ua-1"]))
        except TypesettingError as error:
            # A rare letter with an accent that no one font has is enough, and is no reason to go without the report.
            pdf = bytes(run(format="pdf"))
            log.warning(
                "report.pdf is tagged, but does not meet PDF/UA: %s. Another report.font may help.", error.reason
            )
            return pdf


def as_pngs(pictures: Sequence[bytes], font: Path | None = None, longest_side: float | None = None) -> list[bytes]:
    """Figures on white at their own size, or with `longest_side`, in points, any picture on a clear ground."""
    if not pictures:
        return []
    data = {"count": len(pictures), "side": longest_side}
    with _typst("pictures.typ", data, pictures, font, "the PNG files") as run:
        pages = run(format="png", ppi=_PIXELS_AN_INCH)
    return pages if isinstance(pages, list) else [pages]


@contextmanager
def _typst(
    template: str, data: Mapping[str, Any], pictures: Sequence[bytes], font: Path | None, what: str
) -> Iterator[Callable[..., Any]]:
    """Typst works in a folder that holds the template, the data, the pictures and the fonts, and sees no other."""
    import typst

    text = json.dumps(data, ensure_ascii=False)
    drawn = {index: svg.decode(errors="replace") for index, svg in enumerate(pictures) if svg.startswith(b"<svg")}
    files, missing = _fonts_for(set(text).union(*drawn.values()), font)
    if missing:
        log.warning(
            "No font has these characters, so they are replaced in %s: %s. Set report.font to a file that has them.",
            what,
            " ".join(f"{character} (U+{ord(character):04X})" for character in sorted(missing)[:10]),
        )
        # PDF/UA forbids a character without a glyph.
        replacements = dict.fromkeys(map(ord, missing), "\N{REPLACEMENT CHARACTER}")
        text = text.translate(replacements)
        pictures = [
            drawn[n].translate(replacements).encode() if n in drawn else as_is for n, as_is in enumerate(pictures)
        ]
    with scratch_folder() as folder:
        (folder / "fonts").mkdir()
        for index, file in enumerate(files):
            shutil.copyfile(file, folder / "fonts" / f"{index}.ttf")
        for index, picture in enumerate(pictures):
            (folder / f"picture-{index}").write_bytes(picture)
        (folder / "data.json").write_text(text, encoding="utf-8")
        (folder / "families.json").write_text(json.dumps([*dict.fromkeys(map(family_of, files))]), encoding="utf-8")
        main = shutil.copyfile(_TEMPLATES / template, folder / template)

        def run(**options: Any) -> Any:
            try:
                return typst.compile(
                    main, root=folder, font_paths=[folder / "fonts"], ignore_system_fonts=True, **options
                )
            except typst.TypstError as error:
                raise TypesettingError(what, error.message) from error

        yield run


def _fonts_for(characters: set[str], font: Path | None) -> tuple[list[Path], set[str]]:
    """The font files to use, and the characters that none has.

    The computer's own fonts come last and only if they are needed, so that most reports are the same on any computer.
    """
    files = [*SANS_FILES, *([font] if font else [])]
    # Spaces, controls, joiners, marks of direction and variation selectors need no glyph.
    missing = {
        c for c in characters if unicodedata.category(c) not in ("Cc", "Cf", "Zs") and not "\ufe00" <= c <= "\ufe0f"
    }
    for file in (SANS_FILES[0], *files[2:]):
        missing -= found_in(file, missing)
    for file in installed_fonts() if missing else ():
        if found := found_in(file, missing):
            files.append(file)
            missing -= found
        if not missing:
            break
    return files, missing


def installed_fonts() -> list[Path]:
    """Upright faces of ordinary weight come first. A last-resort font has only boxes."""
    import typst

    faces = [
        face
        for face in typst.Fonts(include_embedded_fonts=False).fonts()
        if "lastresort" not in face.family.lower().replace(" ", "")
    ]
    faces.sort(key=lambda face: (face.style != "normal", abs(face.weight - 400), "Sans" not in face.family, face.path))
    return [*dict.fromkeys(Path(face.path) for face in faces if face.path)]
