"""The report as one HTML file that needs no network and no script."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from registry_surv.language import current_language, tr
from registry_surv.report.document import Document
from registry_surv.report.layout import LaidOutSection
from registry_surv.report.logo import Logo
from registry_surv.report.plots.sheet import tint
from registry_surv.spec.report import Report


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("registry_surv.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["a"] = lambda item, kind: type(item).__name__ == kind
    return environment.get_template("report.html")


def write_html(
    document: Document, sections: Sequence[LaidOutSection], path: Path, settings: Report, logo: Logo | None
) -> None:
    page = _template().render(
        document=document,
        sections=sections,
        language=current_language(),
        logo=logo,
        footer=settings.footer,
        accent=settings.colours.main,
        tint=tint(settings.colours.main, 0.07),
        has_explorer="explorer" in settings.formats and bool(document.explorable),
        words={
            "contents": tr("Contents"),
            "about": tr("About this report"),
            "logo": tr("Logo"),
            "explorer": tr("Choose and compare figures in the explorer"),
            "scroll": tr("Scroll sideways for more"),
        },
    )
    path.write_text(page, encoding="utf-8", newline="\n")
