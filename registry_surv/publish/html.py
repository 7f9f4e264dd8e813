"""The report as one HTML file that needs no network and no script."""

from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from registry_surv.publish.document import Document
from registry_surv.publish.layout import DrawnFigure, LaidOutSection
from registry_surv.publish.printing import PrintedTable


def write_html(document: Document, sections: Sequence[LaidOutSection], path: Path) -> None:
    environment = Environment(
        loader=PackageLoader("registry_surv.publish"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["table"] = lambda item: isinstance(item, PrintedTable)
    environment.tests["figure"] = lambda item: isinstance(item, DrawnFigure)
    page = environment.get_template("report.html").render(document=document, sections=sections)
    path.write_text(page, encoding="utf-8", newline="\n")
