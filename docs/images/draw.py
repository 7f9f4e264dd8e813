"""Draws the manual's pictures again, from the demo and the tutorial: `make pictures`. It needs Chromium."""

import base64
import tempfile
from pathlib import Path

import typst
from PIL import Image

from tests.report.browser import chromium
from tests.tutorial import follow_tutorial, type_in

HERE = Path(__file__).parent
SIDE_BY_SIDE = """
#set page(width: auto, height: auto, margin: 12pt, fill: luma(225))
#stack(dir: ltr, spacing: 12pt, ..({pages}).map(n => box(fill: white, image("report.pdf", page: n))))
"""


def pages(run: Path, numbers: list[int], name: str) -> None:
    (run / "pages.typ").write_text(SIDE_BY_SIDE.format(pages=", ".join(map(str, numbers))))
    typst.compile(run / "pages.typ", HERE / name, format="png", ppi=70)
    shrink(HERE / name)


def screen(page_file: Path, name: str) -> None:
    with chromium(page_file.parent / "profile") as page:
        page.resize(1280, 800)
        page.open(page_file)
        page.evaluate("document.getElementById('view-ranked').click()")
        (HERE / name).write_bytes(base64.b64decode(page.call("Page.captureScreenshot")["data"]))
    shrink(HERE / name)


def shrink(picture: Path) -> None:
    Image.open(picture).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(picture, optimize=True)


with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    follow_tutorial(folder)
    pages(folder / "runs" / "2013", [1, 3, 6], "tutorial-report.png")
    screen(folder / "runs" / "2013" / "explorer.html", "tutorial-explorer.png")
    type_in("registry-surv demo --out demo", folder)
    pages(next((folder / "demo").rglob("report.pdf")).parent, [3, 4, 9], "report.png")
