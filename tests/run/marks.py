"""A patient file with marked ids, names and dates, and a search for the marks in whatever is written."""

import re
import zipfile

import duckdb
import polars as pl
import pypdf
import yaml

from tests.run.test_every_kind import write_data

# Ids start with 7700, and everyone is born and called back before 1999. No figure has eight digits before its point.
MARK = re.compile(r"(?<![\d.a-f])7700\d{4}(?![\da-f])|qzx|\b19\d\d-\d\d-\d\d", re.IGNORECASE)
MARKED = ("number", "surname", "recalled", "remark")
"""An id, a name that each has alone, a date, and a column of codes in which a few rows have a name."""
UNUSED = ("name", "title", "kind", "path", "by")
"""Each is a word of the pipeline file."""


def write_marked(folder, patients):
    """every_kind.yaml with its file. Returns the pipeline's content and the patients."""
    content = yaml.safe_load(write_data(folder, patients, 1).read_text())
    content["patients"]["columns"]["id"] = "number"
    for section in ("population", "deaths"):
        content[section]["path"] = str(folder / content[section]["path"])
    row = pl.int_range(pl.len())
    frame = pl.read_csv(folder / "patients.csv", try_parse_dates=True).filter(pl.col("birth_date").dt.year() < 1999)
    frame = frame.with_columns(
        number=77_000_000 + row,
        surname=pl.format("Qzx{}son", row),
        recalled=pl.date(1980, 1, 1) + pl.duration(days=row),
        remark=pl.when(row < 8).then(pl.format("Ask Qzx{}", row)).otherwise(pl.lit("none")),
        **{name: pl.format("Qzx unused {}", row) for name in UNUSED},
    )
    frame.write_csv(folder / "patients.csv")
    return content, frame


def text_of(path):
    if path.suffix == ".parquet":
        return pl.read_parquet(path, glob=False).write_json()
    if path.suffix == ".duckdb":
        with duckdb.connect(path, read_only=True) as db:
            tables = db.execute("SELECT schema_name, table_name FROM duckdb_tables()").fetchall()
            return "".join(db.sql(f'FROM "{schema}"."{table}"').pl().write_json() for schema, table in tables)
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as book:
            return "".join(book.read(name).decode(errors="replace") for name in book.namelist() if "xl/" in name)
    if path.suffix == ".pdf":
        return "".join(page.extract_text() for page in pypdf.PdfReader(path).pages)
    return re.sub(r"base64,[\w+/=]+", "", path.read_text(errors="replace"))


def marks_in(text):
    return [text[max(found.start() - 80, 0) : found.end() + 20] for found in MARK.finditer(text)][:3]


def marks_outside_private(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "private" not in path.relative_to(folder).parts)
    return {path.name: found for path in files if (found := marks_in(text_of(path)))}
