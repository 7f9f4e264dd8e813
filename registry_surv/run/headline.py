"""The few figures of each analysis that a finished run prints."""

from collections.abc import Iterator
from itertools import starmap
from pathlib import Path

import polars as pl

from registry_surv.analyses import KINDS
from registry_surv.codes import code_labels
from registry_surv.run.manifest import read_manifest
from registry_surv.run.results import open_results
from registry_surv.sql import fetch, identifier
from registry_surv.tables import START, OverTime, ResultTable
from registry_surv.validate.cut_labels import CutLabel

_TIMES = (1.0, 5.0, 10.0)
_MOST_ROWS = 10


def headlines(run: Path) -> Iterator[tuple[str, pl.DataFrame | None]]:
    """For each analysis, a title and the first rows of its main table."""
    manifest = read_manifest(run)
    analyses, of_single_patients = manifest["pipeline"]["analyses"], manifest.get("of_single_patients", [])
    with open_results(run) as db:
        stored = db.execute("SELECT schema_name, table_name FROM duckdb_tables() ORDER BY 2").fetchall()
        cuts = fetch(db, "FROM run.cut_labels")
        for name, settings in analyses.items():
            tables = [table for schema, table in stored if schema == name]
            if name in of_single_patients:
                yield f"{name}: {', '.join(tables)}. They name single patients, so no rows are printed.", None
                continue
            main = next(
                (each for each in KINDS[settings["kind"]].tables if each.headline and each.name in tables), None
            )
            if main is None or (frame := fetch(db, f"FROM {identifier(name)}.{identifier(main.name)}")).is_empty():
                yield f"{name}: {', '.join(tables)}", None
                continue
            strata = {key.lower() for key in (*settings["by"], "calendar_window")}
            keys, title = [key for key in frame.columns if key.lower() in strata], f"{name}.{main.name}"
            frame = _without_false_labels(frame, keys, cuts.filter(analysis=name).drop("analysis"))
            if isinstance(headline := main.headline, OverTime):
                title += f": {headline.name}, % ({100 * settings['level']:g}% limits)"
                frame = _over_time(frame, keys, main, headline)
            else:
                frame = frame.select(*keys, *(c for c in headline if c in frame.columns and c not in keys))
            more = f"; the first {_MOST_ROWS} of {frame.height:,} rows" if frame.height > _MOST_ROWS else ""
            yield title + more, frame.head(_MOST_ROWS)


def _without_false_labels(frame: pl.DataFrame, keys: list[str], cuts: pl.DataFrame) -> pl.DataFrame:
    """The labels that `where` has cut down are treated as in the report."""
    for key in keys:
        if own := [cut for cut in starmap(CutLabel, cuts.rows()) if cut.column.lower() == key.lower()]:
            names = {cut.label: cut.renamed(cut.label) for cut in own}
            unpublished = [names[cut.label] for cut in own if not cut.is_published]
            labels = code_labels(frame[key]).replace(names)
            frame = frame.with_columns(labels).filter(~labels.is_in(unpublished, nulls_equal=True))
    return frame


def _over_time(frame: pl.DataFrame, strata: list[str], table: ResultTable, headline: OverTime) -> pl.DataFrame:
    """One row for each stratum and value of the other keys, with a column for each of a few times."""
    time = table.time
    assert time, "a headline over time needs a key that is a time"
    keys = [*strata, *(key for key in table.keys if key not in (time, START))]
    present = frame[time].unique().sort().to_list()
    times = [t for t in _TIMES if t in present] or present[-3:]
    text = pl.format(
        "{} ({}-{})", *((100 * each).round(1) for each in (headline.value, headline.lower, headline.upper))
    )
    rows = frame.filter(pl.col(time).is_in(times)).select(*keys, pl.col(time).alias("__t"), __text=text)
    cells = (pl.col("__text").filter(pl.col("__t") == t).first().alias(f"t = {t:g}") for t in times)
    return rows.group_by(keys, maintain_order=True).agg(*cells) if keys else rows.select(*cells)
