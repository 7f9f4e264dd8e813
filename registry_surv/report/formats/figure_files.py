"""Each figure as a file of its own."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from itertools import chain, count
from pathlib import Path

from registry_surv.disk import why_windows_refuses
from registry_surv.report.layout import LaidOutSection, Picture
from registry_surv.report.typesetting import as_pngs


def pngs_of(sections: Sequence[LaidOutSection], font: Path | None) -> dict[Picture, bytes]:
    pictures = [picture for section in sections for figure in section.figures for picture in figure.pictures]
    return dict(zip(pictures, as_pngs([picture.svg.encode() for picture in pictures], font), strict=True))


def write_figures(
    sections: Sequence[LaidOutSection], folder: Path, formats: Collection[str], pngs: Mapping[Picture, bytes]
) -> None:
    taken: set[str] = set()
    for suffix in {"svg", "png"}.intersection(formats):
        for figure in (figure for section in sections for figure in section.figures):
            plain = unicodedata.normalize("NFKD", figure.name).encode("ascii", "ignore").decode().lower()
            name = "-".join(re.findall(r"[a-z0-9]{1,20}", plain)[:9]) or "figure"
            name += "-figure" * bool(why_windows_refuses(name))
            for part, picture in enumerate(figure.pictures, start=1):
                stem = f"{name}-part-{part}" if len(figure.pictures) > 1 else name
                names = chain([f"{stem}.{suffix}"], (f"{stem}-{number}.{suffix}" for number in count(2)))
                taken.add(file := next(file for file in names if file not in taken))
                folder.mkdir(exist_ok=True)
                (folder / file).write_bytes(picture.svg.encode() if suffix == "svg" else pngs[picture])
