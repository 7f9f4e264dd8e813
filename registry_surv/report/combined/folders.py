"""Read a published/ folder that another organisation wrote. Two files of fixed names are read, and no path in them."""

import io
import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Any

import polars as pl
from pydantic import BaseModel, Field, ValidationError

from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.estimates.measures import Unit
from registry_surv.estimates.schema import COUNTS, FIXED, VALUES, WITHHELD
from registry_surv.report.definitions.model import VERSION, Definition
from registry_surv.report.open_data import PUBLISHED
from registry_surv.report.printing import one_line

PACKAGE, _PARQUET, _CSV = "datapackage.json", "estimates.parquet", "estimates.csv"
_MOST_BYTES, _MOST_ROWS, _LONGEST_TEXT = 2**30, 5_000_000, 4000
_LARGEST = 1e20
_COLUMNS = {name: dtype for name, (dtype, _) in (FIXED | WITHHELD).items()}
_REDRAW = "Ask its registry to write it again with `registry-surv report RUN`"
_Year = Annotated[int, Field(ge=0, le=9999)]


class _PublishedYears(BaseModel):
    first_diagnosed: _Year | None = None
    last_diagnosed: _Year | None = None
    follow_up_end: date | None = None


class _PublishedMeasure(BaseModel):
    name: str
    unit: Unit
    description: str


class PublishedAnalysis(BaseModel):
    title: str
    kind: str
    confidence_level: float = Field(gt=0, lt=1)
    time: str
    methods: str
    definition: Definition


class _Resource(BaseModel):
    path: Any = None
    hash: str = ""


class Package(BaseModel):
    """What is used of datapackage.json."""

    registry: str | None
    years: _PublishedYears
    rules: dict[str, Any] | None
    withheld: dict[str, str]
    measures: dict[str, _PublishedMeasure]
    notes: dict[str, str]
    analyses: dict[str, PublishedAnalysis]
    resources: list[_Resource]


@dataclass(frozen=True)
class PublishedFolder:
    """`frame` has the fixed columns, and its own columns of strata under the names in `strata`."""

    name: str
    package: Package
    frame: pl.DataFrame
    strata: dict[str, str]
    checksum: str


class _DamageError(Exception):
    """What is wrong with a folder, as the end of a sentence."""


def read_folder(name: str, given: Path) -> PublishedFolder:
    """`given` is a published/ folder, or a run folder of which nothing else is read."""
    where = one_line(f"{name} ({given})")
    try:
        folder = _located(given, where)
        package = _package(_content(folder, PACKAGE), where)
        content = _content(folder, _PARQUET)
        _check_sum(package, _PARQUET, content)
        if (folder / _CSV).exists():  # a figure that its registry took out of it must not come back from the other
            _check_sum(package, _CSV, _content(folder, _CSV))
        return PublishedFolder(name, package, *_rows(content, package), sha256(content).hexdigest())
    except OSError as error:
        raise DataError(f"{where} cannot be read: {error.strerror}. Check its permissions.") from None
    except _DamageError as error:
        fault = one_line(str(error))[:300]
        raise DataError(f"{where} is damaged: {fault}. Ask its registry for the folder as it was written.") from None


def _located(given: Path, where: str) -> Path:
    if not given.is_dir():
        raise PipelineError(f"{where} is not a folder. Give the folder published/ of that registry's run.")
    if (given / PUBLISHED).is_symlink():
        raise _DamageError(f"{PUBLISHED} is a link, which is not followed")
    if (given / PUBLISHED).is_dir():
        return given / PUBLISHED
    if (given / "manifest.json").exists():
        raise DataError(
            f"{where} is a run without published/, as those of 0.1.0 and those without `report` are. {_REDRAW}."
        )
    return given


def _content(folder: Path, file: str) -> bytes:
    if (path := folder / file).is_symlink():
        raise _DamageError(f"{file} is a link, which is not followed")
    if not path.is_file():
        raise _DamageError(f"it has no file {file}")
    if path.stat().st_size > _MOST_BYTES:
        raise _DamageError(f"{file} is larger than 1 GB")
    return path.read_bytes()


def _clean(value: Any) -> Any:
    """Text of one line, with no control character and of a length that a page can hold."""
    if isinstance(value, dict):
        return {_clean(key): _clean(each) for key, each in value.items()}
    if isinstance(value, float) and value.is_integer():  # a program that saves JSON again may write 1.0 as 1
        return int(value)
    if isinstance(value, list):
        return [_clean(each) for each in value]
    return (
        re.sub("[\u202a-\u202e\u2066-\u2069]", "", one_line(value))[:_LONGEST_TEXT] if isinstance(value, str) else value
    )


def _package(content: bytes, where: str) -> Package:
    try:
        package = _clean(json.loads(content, parse_constant=int))  # which refuses NaN
    except (ValueError, RecursionError) as error:
        line = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise _DamageError(f"{PACKAGE} is not valid JSON{line}") from None
    if not isinstance(package, dict) or "analyses" not in package:
        raise _DamageError(f"{PACKAGE} is not one that registry-surv wrote")
    if "combined" in package:
        raise DataError(f"{where} is itself combined. Give the folders that it was made from.")
    if "definitions_version" not in package:
        raise DataError(f"{where} does not say how its figures are defined, so none can be told alike. {_REDRAW}.")
    if package["definitions_version"] != VERSION:
        raise DataError(
            f"{where} defines its figures as another release does. Use one release of registry-surv for all."
        )
    try:
        return Package.model_validate(package)
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        raise _DamageError(f"{PACKAGE} has {count_of(error.error_count(), 'fault')}, the first at {place}") from None


def _check_sum(package: Package, file: str, content: bytes) -> None:
    if not (stated := [each.hash for each in package.resources if each.path == file]):
        raise _DamageError(f"{PACKAGE} does not list {file}")
    forms = (content, content.replace(b"\r\n", b"\n")) if file == _CSV else (content,)  # as Git on Windows leaves it
    if all(f"sha256:{sha256(form).hexdigest()}" != stated[0] for form in forms):
        raise _DamageError(f"{file} has changed since {PACKAGE} was written, or is of another run")


def _rows(content: bytes, package: Package) -> tuple[pl.DataFrame, dict[str, str]]:
    try:
        if pl.scan_parquet(io.BytesIO(content)).select(pl.len()).collect().item() > _MOST_ROWS:
            raise _DamageError(f"{_PARQUET} has over {_MOST_ROWS:,} rows")
        # By series, since Polars would take a column's name such as ^.*$ for a pattern.
        columns = {_clean(each.name): each for each in pl.read_parquet(io.BytesIO(content))}
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise _DamageError(f"{_PARQUET} cannot be read") from None
    splits = dict.fromkeys(each.column for own in package.analyses.values() for each in own.definition.splits)
    if taken := [name for name in splits if name in _COLUMNS]:
        raise _DamageError(f"{PACKAGE} takes {taken[0]} for a column of strata")
    for name, dtype in (_COLUMNS | dict.fromkeys(splits, pl.String)).items():
        if name not in columns or columns[name].dtype != dtype:
            raise _DamageError(f"{_PARQUET} has no column {name} of the type {dtype}")
    strata = {name: f"__own_{place}" for place, name in enumerate(splits)}
    frame = pl.DataFrame([_cleaned(columns[name]).alias(strata.get(name, name)) for name in (*_COLUMNS, *strata)])
    _check_codes(frame, package, strata)
    # What was withheld stays so, even if the file has its numbers.
    numbers = pl.when(pl.col("withheld").is_null()).then(pl.col(*VALUES, *COUNTS)).name.keep()
    # A model can give such a limit, which cannot be printed.
    floats = pl.col(pl.Float64).fill_nan(None)
    bounded = pl.when(floats.abs() > _LARGEST).then(floats * math.inf).otherwise(floats).name.keep()
    return frame.with_columns(bounded).with_columns(numbers), strata


def _cleaned(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column
    changed = {text: _clean(text) for text in column.unique().drop_nulls() if _clean(text) != text}
    return column.replace(changed) if changed else column


def _check_codes(frame: pl.DataFrame, package: Package, strata: dict[str, str]) -> None:
    if frame.select(pl.any_horizontal(pl.col("analysis", "measure", "table_name").is_null()).any()).item():
        raise _DamageError(f"a row of {_PARQUET} has no analysis, measure or table_name")
    explained: dict[str, Iterable[str]] = {
        "analysis": package.analyses,
        "measure": package.measures,
        "of_measure": package.measures,
    }
    for column, known in explained.items():
        if unknown := set(frame[column].drop_nulls().unique()) - set(known):
            raise _DamageError(f"{PACKAGE} does not explain the {column} '{min(unknown)}'")
    if impossible := frame.filter(pl.any_horizontal(pl.col("se", *COUNTS) < 0)).height:
        raise _DamageError(f"{_PARQUET} has a negative count or error in {count_of(impossible, 'row')}")
    is_odd = ~pl.col("period_start", "period_end").is_between(date(1, 1, 1), date(9999, 12, 31))
    if impossible := frame.filter(pl.any_horizontal(is_odd, pl.col("time", "time_start") < 0)).height:
        raise _DamageError(f"{_PARQUET} has an impossible date or time in {count_of(impossible, 'row')}")
    texts = {*strata, *(name for name, dtype in _COLUMNS.items() if dtype == pl.String)}
    for name, analysis in package.analyses.items():
        definition, rows = analysis.definition, frame.filter(analysis=name)
        for split in definition.splits:
            if set(rows[strata[split.column]].unique()) - {value.code for value in split.values}:
                raise _DamageError(f"{PACKAGE} does not define every {split.column} of '{name}'")
        if any(scope.keys() - texts for scope in (*(each.rows for each in definition.facts), *definition.merged_bands)):
            raise _DamageError(f"the definition of '{name}' names a column that {_PARQUET} lacks")
