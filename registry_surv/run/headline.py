"""The few figures of each analysis that a finished run prints."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from registry_surv.run.manifest import read_manifest
from registry_surv.run.results import open_results
from registry_surv.sql import fetch, identifier

_TIMES = (1.0, 5.0, 10.0)
_MOST_ROWS = 10
_SHOWN = {
    "test": ("test", "chi_square", "df", "p_value"),
    "coefficients": ("term", "level", "ratio", "ratio_lower", "ratio_upper", "p_value"),
    "rates": ("t_end", "deaths", "rate", "rate_lower", "rate_upper"),
}


def headlines(run: Path) -> Iterator[tuple[str, pl.DataFrame | None]]:
    """For each analysis, a title and the first rows of its main table."""
    analyses = read_manifest(run)["pipeline"]["analyses"]
    with open_results(run) as db:
        stored = db.execute("SELECT schema_name, table_name FROM duckdb_tables() ORDER BY 2").fetchall()
        for name, settings in analyses.items():
            tables = [table for schema, table in stored if schema == name]
            main = next(
                (table for table in ("standardised", "life_table", "summary", *_SHOWN) if table in tables), None
            )
            frame = fetch(db, f"FROM {identifier(name)}.{main}") if main else pl.DataFrame()
            keys = [key for key in (*settings["by"], "calendar_window", "method") if key in frame.columns]
            if main in _SHOWN:
                title, frame = f"{name}.{main}", frame.select(*keys, *(c for c in _SHOWN[main] if c in frame.columns))
            elif "observed" in frame.columns and frame.height:
                title, frame = (
                    f"{name}.{main}: survival, % ({100 * settings['level']:g}% limits)",
                    _survival(frame, keys),
                )
            else:
                yield f"{name}: {', '.join(tables)}", None
                continue
            more = f"; the first {_MOST_ROWS} of {frame.height:,} rows" if frame.height > _MOST_ROWS else ""
            yield title + more, frame.head(_MOST_ROWS)


def _survival(frame: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """One row a stratum and method, with a column for each of a few times."""
    time = "t_end" if "t_end" in frame.columns else "t"
    present = frame[time].unique().sort().to_list()
    times = [t for t in _TIMES if t in present] or present[-3:]

    def percent(suffix: str) -> pl.Expr:
        own = pl.when(pl.col("method") == "observed").then(f"observed{suffix}")
        return (100 * own.otherwise(pl.col(f"relative{suffix}") if "relative" in frame.columns else None)).round(1)

    text = pl.format("{} ({}-{})", percent(""), percent("_lower"), percent("_upper"))
    rows = frame.filter(pl.col(time).is_in(times)).select(*keys, pl.col(time).alias("__t"), __text=text)
    cells = (pl.col("__text").filter(pl.col("__t") == t).first().alias(f"t = {t:g}") for t in times)
    return rows.group_by(keys, maintain_order=True).agg(*cells)
