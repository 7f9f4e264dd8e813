"""Stata, SAS and SPSS files, with their value labels and dates."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import polars as pl
import pyreadstat

from registry_surv.errors import DataError, PipelineError
from registry_surv.ingest.dates.display_formats import SECONDS_PER_DAY, Program, as_dates, is_duration
from registry_surv.ingest.file_table import as_labelled, take_labels
from registry_surv.ingest.formats.sas import format_name, is_transport, only_data_set, read_catalog
from registry_surv.ingest.source_file import (
    CELLS_PER_BATCH,
    ColumnRequest,
    Labels,
    SourceColumn,
    SourceFile,
    check_width,
    parquet_sql,
)
from registry_surv.spec.source import Source

_READERS: dict[Program, Callable[..., Any]] = {
    "stata": pyreadstat.read_dta,
    "sas": pyreadstat.read_sas7bdat,
    "spss": pyreadstat.read_sav,
}


def read_statistical(path: Path, program: Program, source: Source, wanted: ColumnRequest, scratch: Path) -> SourceFile:
    """Copy the file to Parquet in batches, so that memory does not grow with it."""
    try:
        return _copy(path, program, source, wanted, source.encoding, scratch)
    except DataError as failure:
        if source.encoding:
            raise
        try:  # old Stata files do not record their encoding
            part = _copy(path, program, source, wanted, "cp1252", scratch)
        except DataError:
            raise failure from None
    note = f"{path.name} was read as Western European (cp1252). Set `encoding` to confirm or change that."
    return replace(part, notes=[note, *part.notes])


def _copy(
    path: Path, program: Program, source: Source, wanted: ColumnRequest, encoding: str | None, scratch: Path
) -> SourceFile:
    reader, data = _READERS[program], path
    if is_transport(path):
        reader, data = pyreadstat.read_xport, only_data_set(path, source.db_table, scratch)

    def read(**options: Any) -> Any:
        try:
            return reader(
                str(data), output_format="dict", disable_datetime_conversion=True, encoding=encoding, **options
            )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError):
            raise DataError(
                f"{path.name} cannot be read as a {program.upper() if program != 'stata' else 'Stata'} file. "
                "It may be damaged or incomplete; if not, set `encoding`."
            ) from None

    _, meta = read(metadataonly=True, **({"user_missing": True} if program == "spss" else {}))
    names: list[str] = meta.column_names
    check_width(len(names), path.name)
    columns = wanted.among(names)
    part = SourceFile(path.name, "", names, 0, positions=[column.position for column in columns])
    replacing = _labels(path, program, source, meta, columns, part)
    folder, batch_rows = Path(mkdtemp(dir=scratch)), CELLS_PER_BATCH // max(len(columns), 1)
    batches: list[Path] = []
    while True:
        values, _ = read(row_offset=part.rows, row_limit=batch_rows, usecols=[names[c.position] for c in columns])
        batch = pl.DataFrame(
            _column(values[names[c.position]], c, meta, program, part).alias(f"c{c.position}") for c in columns
        )
        batch = batch.with_columns(as_labelled(batch[f"c{at}"], own) for at, own in replacing.items())
        batches.append(folder / f"{len(batches)}.parquet")
        batch.write_parquet(batches[-1], compression="lz4")
        part.rows += batch.height
        if batch.height < batch_rows or part.rows == meta.number_rows:
            break
    if part.rows < (meta.number_rows or 0):
        raise DataError(f"{path.name} ends after {part.rows:,} of its {meta.number_rows:,} rows. Copy it again.")
    part.relation = parquet_sql(batches)
    return part


def _labels(
    path: Path, program: Program, source: Source, meta: Any, columns: list[SourceColumn], part: SourceFile
) -> dict[int, Labels]:
    """Give the part its value labels. Returns those that are the real values, and so replace their codes."""
    named = {c: name for c in columns if (name := meta.variable_to_label.get(part.names[c.position]))}
    label_sets = meta.value_labels
    if program == "sas" and named:
        label_sets = _sas_formats(path, source, part)
    replacing = {}
    for column in columns:
        name, label_set = part.names[column.position], named.get(column, "")
        labels = label_sets.get(format_name(label_set) if program == "sas" else label_set, {})
        missing = [(own["lo"], own["hi"]) for own in meta.missing_ranges.get(name, [])]
        is_text = meta.readstat_variable_types[name] == "string"
        if real := take_labels(part, column, labels, missing, is_text=is_text):
            replacing[column.position] = real
    return replacing


def _column(values: list[Any], column: SourceColumn, meta: Any, program: Program, part: SourceFile) -> pl.Series:
    name = part.names[column.position]
    if meta.readstat_variable_types[name] == "string":
        return pl.Series(values, dtype=pl.String)
    numbers = pl.Series(values, dtype=pl.Float64, strict=False).fill_nan(None)
    display, where = meta.original_variable_types.get(name) or "", f"{part.name}: column '{column.name}'"
    if is_duration(display, program):
        part.durations.add(column.position)
        return numbers / SECONDS_PER_DAY
    if (dates := as_dates(numbers, display, program, where, wanted="date" in column.uses)) is not None:
        return dates
    return numbers.cast(pl.Float32) if meta.readstat_variable_types[name] == "float" else numbers


def _sas_formats(path: Path, source: Source, part: SourceFile) -> dict[str, Labels]:
    if source.catalog:
        if not source.catalog.is_file():
            raise PipelineError(f"There is no file {source.catalog}. Check `catalog`.")
        return read_catalog(source.catalog, source.encoding)
    for catalog in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
        if catalog.is_file():
            try:
                return read_catalog(catalog, source.encoding)
            except DataError as error:
                part.notes.append(f"Codes are shown without labels: {error}")
    return {}
