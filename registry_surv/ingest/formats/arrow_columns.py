"""Arrow types that need converting: durations, time zones, ordered categories, and pandas's periods and intervals."""

import json
from dataclasses import dataclass
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from registry_surv.codes import code_label
from registry_surv.errors import DataError

_PER_DAY = {"s": 86_400, "ms": 86_400_000, "us": 86_400_000_000, "ns": 86_400_000_000_000}


@dataclass(frozen=True)
class PlainColumn:
    values: pl.Series
    is_duration: bool = False
    """If so, the values are days."""
    order: list[str] | None = None


def needs_arrow(field: Any) -> bool:
    """Whether DuckDB, left to read a Parquet column of this type, would lose something."""
    kind = field.type
    return bool(
        _extension(field)[0].startswith("pandas.")
        or pa.types.is_duration(kind)
        or pa.types.is_float16(kind)
        or (pa.types.is_timestamp(kind) and kind.tz)
        or (pa.types.is_dictionary(kind) and kind.ordered)
    )


def plain_column(column: Any, field: Any, where: str) -> PlainColumn:
    """Convert an Arrow array or chunked array to plain values. Its `field` may name a type of pandas."""
    array = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    extension, details = _extension(field)
    if isinstance(array, pa.ExtensionArray):
        array = array.storage
    kind = array.type
    if pa.types.is_dictionary(kind):
        levels = plain_column(array.dictionary, field.with_type(kind.value_type), where)
        order = [code_label(level) for level in levels.values.drop_nulls()] if kind.ordered else None
        return PlainColumn(levels.values.gather(pl.Series(array.indices)), levels.is_duration, order)
    if extension == "pandas.interval":
        return _intervals(array, details["closed"])
    if extension == "pandas.period":
        return PlainColumn(_periods(pl.Series(array), details["freq"], where))
    if pa.types.is_duration(kind):
        ticks, per_day = pl.Series(array.cast(pa.int64())), _PER_DAY[kind.unit]
        return PlainColumn(ticks // per_day + (ticks % per_day) / per_day, is_duration=True)
    if pa.types.is_timestamp(kind):
        return PlainColumn(_local_dates(array, where))
    if pa.types.is_date(kind):
        return PlainColumn(pl.Series(array.cast(pa.date32(), safe=False)))
    if pa.types.is_float16(kind):  # by way of its shortest text, so that 0.7 stays 0.7
        return PlainColumn(pl.Series(array.to_numpy(zero_copy_only=False).astype(str).astype(float)))
    if pa.types.is_interval(kind):
        days = [v and 30.4375 * v.months + v.days + v.nanoseconds / _PER_DAY["ns"] for v in array.to_pylist()]
        return PlainColumn(pl.Series(days, dtype=pl.Float64), is_duration=True)
    if pa.types.is_decimal(kind) and kind.bit_width > 128:
        array = array.cast(pa.string())
    return PlainColumn(pl.Series(array))


def _extension(field: Any) -> tuple[str, dict[str, str]]:
    """The name and details of a field's extension type, from its metadata if pandas has not registered it."""
    if isinstance(field.type, pa.ExtensionType):
        name, details = field.type.extension_name, field.type.__arrow_ext_serialize__()
    else:
        metadata = field.metadata or {}
        name, details = metadata.get(b"ARROW:extension:name", b"").decode(), metadata.get(b"ARROW:extension:metadata")
    return name, json.loads(details) if name.startswith("pandas.") else {}


def _local_dates(moments: Any, where: str) -> pl.Series:
    """The date in the column's own time zone, not in this machine's."""
    try:
        local = pc.local_timestamp(moments) if moments.type.tz else moments
    except pa.ArrowInvalid:
        raise DataError(
            f"{where} has the time zone '{moments.type.tz}', which is not known. Save it as dates."
        ) from None
    days = pl.Series(local.cast(pa.int64())) // _PER_DAY[moments.type.unit]
    return days.cast(pl.Int32, strict=False).cast(pl.Date)


def _intervals(array: Any, closed: str) -> PlainColumn:
    """Bands, written as pandas prints them: (45, 55]."""
    opens, closes = "[" if closed in ("left", "both") else "(", "]" if closed in ("right", "both") else ")"
    ends = [band and (band["left"], band["right"]) for band in array.to_pylist()]
    bands = sorted({band for band in ends if band and None not in band})
    texts = {band: f"{opens}{band[0]}, {band[1]}{closes}" for band in bands}
    return PlainColumn(pl.Series([texts.get(band) for band in ends], dtype=pl.String), order=list(texts.values()))


def _periods(ordinals: pl.Series, frequency: str, where: str) -> pl.Series:
    """Days are dates. Months, quarters and years are written as dates whose smaller parts are unknown."""
    if frequency == "D":
        return ordinals.cast(pl.Int32, strict=False).cast(pl.Date)
    if frequency == "M":
        return (1970 + ordinals // 12).cast(pl.String) + "-" + (ordinals % 12 + 1).cast(pl.String).str.zfill(2)
    if frequency == "Q-DEC":
        return (1970 + ordinals // 4).cast(pl.String) + "Q" + (ordinals % 4 + 1).cast(pl.String)
    if frequency in ("Y-DEC", "A-DEC"):
        return 1970 + ordinals
    raise DataError(f"{where} holds periods of the kind '{frequency}', which cannot be read. Save it as dates.")
