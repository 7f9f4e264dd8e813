"""The few figures of each analysis that a finished run prints."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from registry_surv.run.manifest import read_manifest
from registry_surv.run.results import open_results
from registry_surv.sql import fetch, identifier

_TIMES = (1.0, 5.0, 10.0)
_MOST_ROWS = 10
_RATIOS = ("term", "level", "ratio", "ratio_lower", "ratio_upper", "p_value")
_TEST = ("test", ("method", "chi_square", "df", "p_value"))
# For the kinds that do not lead with survival, the table and its columns.
_SHOWN = {
    "rates": ("rates", ("t_end", "deaths", "rate", "rate_lower", "rate_upper")),
    "rank_test": _TEST,
    "mantel_byar": _TEST,
    **dict.fromkeys(("poisson", "excess_hazard", "cox"), ("coefficients", _RATIOS)),
    "years_lost": ("years_lost", ("exposure", "expected_time", "time_lost", "time_lost_lower", "time_lost_upper")),
    "parametric": ("coefficients", ("distribution", "parameter", "term", "level", "estimate", "se", "p_value")),
    "turnbull": ("curve", ("t_start", "t_end", "observed", "observed_lower", "observed_upper")),
    "distribution_check": ("lines", ("distribution", "trial_cure", "slope", "r_squared")),
    "data_quality": ("data_quality", ("records", "excluded", "patients", "deaths", "lost_to_follow_up")),
}
_SURVIVAL = ("standardised", "life_table", "summary")


def headlines(run: Path) -> Iterator[tuple[str, pl.DataFrame | None]]:
    """For each analysis, a title and the first rows of its main table."""
    analyses = read_manifest(run)["pipeline"]["analyses"]
    with open_results(run) as db:
        stored = db.execute("SELECT schema_name, table_name FROM duckdb_tables() ORDER BY 2").fetchall()
        for name, settings in analyses.items():
            tables = [table for schema, table in stored if schema == name]
            main, columns = _SHOWN.get(settings["kind"]) or (next(filter(tables.__contains__, _SURVIVAL), ""), ())
            frame = fetch(db, f"FROM {identifier(name)}.{main}") if main in tables else pl.DataFrame()
            if frame.is_empty():
                yield f"{name}: {', '.join(tables)}", None
                continue
            strata = {key.lower() for key in (*settings["by"], "calendar_window")}
            keys, title = [key for key in frame.columns if key.lower() in strata], f"{name}.{main}"
            if columns:
                frame = frame.select(*keys, *(c for c in columns if c in frame.columns and c not in keys))
            else:
                title += f": survival, % ({100 * settings['level']:g}% limits)"
                frame = _survival(frame, [*keys, "method"])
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
