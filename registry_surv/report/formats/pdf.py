"""The report as a tagged PDF: the data from which templates/report.typ sets it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from registry_surv.language import current_language, tr
from registry_surv.report.document import Document, Findings, KeyFigures, Paragraph
from registry_surv.report.formats.columns import PAD, fit_columns
from registry_surv.report.layout import DrawnFigure, DrawnGallery, Item, LaidOutSection, with_appendix
from registry_surv.report.logo import Logo
from registry_surv.report.plots.sheet import FAINT, INK, MUTED, WIDE, tint
from registry_surv.report.printing import PrintedRow, PrintedTable, one_line
from registry_surv.report.typesetting import as_pdf
from registry_surv.spec.report import Report

_MOST_ROWS_TOGETHER = 10
"""Rows under one label stay on one page, so that no page starts without it. A longer group repeats its label."""


def write_pdf(
    document: Document, sections: Sequence[LaidOutSection], path: Path, settings: Report, logo: Logo | None
) -> None:
    pictures = [logo.content] if logo else []
    language, *others = current_language().tag.split("-")
    main = settings.colours.main
    data = {
        "title": document.title.strip() or tr("Report"),
        "subtitle": document.subtitle,
        "scope": document.scope,
        "notice": document.notice,
        "draft_mark": document.draft_mark,
        "about": document.about,
        "footer": settings.footer or document.title,
        "logo": tr("Logo") if logo else None,
        "words": {"contents": tr("Contents"), "about": tr("About this report")},
        "language": language,
        "region": next((part for part in others if len(part) == 2), None),
        "direction": current_language().direction,
        "paper": {"a4": "a4", "letter": "us-letter"}[settings.paper],
        "width": WIDE,
        "pad": PAD,
        "colours": {"main": main, "tint": tint(main, 0.07), "ink": INK, "muted": MUTED, "faint": FAINT},
        "sections": [_section(section, pictures) for section in with_appendix(sections)],
    }
    path.write_bytes(as_pdf(_in_single_lines(data), pictures, settings.font))


def _in_single_lines(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _in_single_lines(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_in_single_lines(part) for part in value]
    return one_line(value) if isinstance(value, str) else value


def _section(section: LaidOutSection, pictures: list[bytes]) -> dict[str, Any]:
    """The section as data. Its pictures are added to `pictures`, and named by their place there."""
    return {
        "title": one_line(section.title).strip() or "\N{EN DASH}",  # PDF/UA forbids an empty heading
        "own_page": section.own_page,
        "shares_first_page": section.shares_first_page,
        "items": [_item(item, pictures) for item in section.items],
        "pages": [_section(page, pictures) for page in section.pages],
    }


def _item(item: Item, pictures: list[bytes]) -> dict[str, Any]:
    match item:
        case Paragraph():
            return {"kind": "paragraph", "heading": one_line(item.heading).strip(), "text": item.text}
        case KeyFigures():
            return {"kind": "tiles", "tiles": [asdict(tile) for tile in item.figures]}
        case Findings():
            return {"kind": "findings", "findings": [asdict(finding) for finding in item.items]}
        case PrintedTable():
            return {"kind": "table", **_table(item)}
        case DrawnFigure():
            return {"kind": "figure", "pictures": list(_pictures(item, pictures)), "notes": item.notes}
        case DrawnGallery():
            drawn = [picture for figure in item.figures for picture in _pictures(figure, pictures)]
            return {"kind": "gallery", "pictures": drawn, "notes": item.notes}


def _pictures(figure: DrawnFigure, pictures: list[bytes]) -> Iterator[dict[str, Any]]:
    for title, picture in figure.captioned:
        pictures.append(picture.svg.encode())
        yield {
            "title": title,
            "alt": figure.alt,
            "index": len(pictures) - 1,
            "width": picture.width,
            "height": picture.height,
        }


def _table(table: PrintedTable) -> dict[str, Any]:
    return {
        "title": table.title,
        **asdict(fit_columns(table, WIDE)),
        "is_text": [column.style == "text" for column in table.columns],
        "spans": table.spans,
        "headings": [column.heading for column in table.columns],
        "parts": [{"heading": heading, "rows": _rows(rows, table.grouped)} for heading, rows in table.parts],
        "is_short": sum(len(rows) for _, rows in table.parts) <= 15,
        "notes": table.notes,
    }


def _rows(rows: Sequence[PrintedRow], grouped: bool) -> list[dict[str, Any]]:
    """Each cell is its text, its limits and the rows that it spans. A row has no cell where one above reaches down."""
    data: list[dict[str, Any]] = []
    above: list[list[Any]] = []
    for row in rows:
        repeated = row.repeated if above and above[0][2] < _MOST_ROWS_TOGETHER else 0
        for cell in above[:repeated]:
            cell[2] += 1
        own = [[text, limits, 1] for text, limits in row.cells[repeated:]]
        above = [*above[:repeated], *own]
        data.append({"cells": own, "ruled": bool(data) and not (grouped and row.repeated)})
    return data
