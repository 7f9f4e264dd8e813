"""Read back what a report's files say."""

import html
import re

import docx
import openpyxl
import pypdf


def html_text(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def pdf_pages(folder):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(folder / "report.pdf").pages]


def pdf_text(folder):
    return " ".join(pdf_pages(folder))


def word_text(folder):
    return " ".join(docx.Document(folder / "report.docx").element.xpath("//w:t/text()"))


def workbook(folder):
    return openpyxl.load_workbook(folder / "report.xlsx")


def sheet_rows(folder, title):
    """The rows, by heading, of the first sheet whose title holds `title`."""
    sheet = next(sheet for sheet in workbook(folder) if title in sheet["A1"].value)
    headings, *rows = sheet.iter_rows(min_row=3, values_only=True)
    return [dict(zip(headings, row, strict=True)) for row in rows]
