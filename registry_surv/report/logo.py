"""The registry's logo, read and checked."""

import base64
import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from registry_surv.errors import PipelineError
from registry_surv.report.typesetting import TypesettingError, as_pngs

_MOST_BYTES = 2_000_000
_OF_AN_EDITOR = re.compile(r"\{http://(www\.inkscape\.org|sodipodi\.sourceforge\.net)/")
_SIGNATURES = {b"\x89PNG\r\n\x1a\n": "image/png", b"\xff\xd8\xff": "image/jpeg"}


@dataclass(frozen=True)
class Logo:
    """`png` is the logo drawn for a format that cannot take it as it is."""

    content: bytes
    media_type: str
    png: bytes

    @property
    def size(self) -> tuple[int, int]:
        """The width and the height in pixels, from the header of `png`."""
        return int.from_bytes(self.png[16:20]), int.from_bytes(self.png[20:24])

    @property
    def data_url(self) -> str:
        """For an `img` element, in which a browser runs no script of an SVG file and fetches nothing for it."""
        return f"data:{self.media_type};base64,{base64.b64encode(self.content).decode()}"


def read_logo(path: Path) -> Logo:
    if not path.is_file():
        raise PipelineError(f"report.logo: there is no file {path}")
    if (size := path.stat().st_size) > _MOST_BYTES:
        raise PipelineError(f"report.logo: {path} has {size / 1e6:.1f} MB. Give a file of at most 2 MB.")
    try:
        content = path.read_bytes()
    except OSError as error:
        raise PipelineError(f"report.logo: cannot read {path}: {error.strerror}.") from error
    media_type = next((kind for start, kind in _SIGNATURES.items() if content.startswith(start)), "image/svg+xml")
    if media_type == "image/svg+xml":
        _check_svg(content, path)
    try:
        return Logo(content, media_type, as_pngs([content], longest_side=300)[0])
    except TypesettingError as error:
        raise PipelineError(f"report.logo: {path} cannot be drawn: {error.reason}. Save the picture again.") from error


def _check_svg(content: bytes, path: Path) -> None:
    try:
        root = ElementTree.fromstring(content)
    except (ElementTree.ParseError, ValueError, LookupError):
        root = None
    if root is None or _local(root.tag) != "svg":
        raise PipelineError(f"report.logo: {path} is not a PNG, JPEG or SVG file.")
    for element in root.iter():
        attributes = {_local(name): value.strip() for name, value in element.attrib.items()}
        # An event's name has only letters, and an editor's own elements have no events.
        has_events = not _OF_AN_EDITOR.match(element.tag) and any(re.fullmatch("on[a-z]+", name) for name in attributes)
        if _local(element.tag) == "script" or has_events:
            raise PipelineError(f"report.logo: {path} holds a script. Save it as plain SVG, or as PNG.")
        if not re.match(r"#|data:image/(png|jpe?g|gif|webp)[;,]", attributes.get("href", "#")):
            raise PipelineError(
                f"report.logo: {path} links to another file. Embed what it links to, or save it as PNG."
            )


def _local(name: str) -> str:
    """A name without its namespace."""
    return name.rpartition("}")[2].lower()
