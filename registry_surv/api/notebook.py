"""A result as a notebook shows it. A notebook is saved and shared with its output, so this has no patient's row."""

from collections.abc import Iterator, Mapping
from html import escape

import polars as pl

from registry_surv.errors import count_of
from registry_surv.run.headline import headlines_in
from registry_surv.run.in_memory import RunInMemory

_LEFT = ' style="text-align: left"'


def result_html(tables: Mapping[str, object], run: RunInMemory) -> str:
    # MathJax would take the text between two dollars for a formula, and these classes ask it not to.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(_parts(tables, run)) + "</div>"


def _parts(tables: Mapping[str, object], run: RunInMemory) -> Iterator[str]:
    with run.opened() as db:
        (headline,) = headlines_in(db, run.manifest)
    yield f"<p><strong>{escape(headline.title)}</strong></p>"
    if headline.frame is not None:
        yield _table(headline.frame)
    if headline.frame is None or headline.is_part:
        yield f"<p>{escape(headline.source(''))}</p>"
    if warnings := run.schemas["run"]["warnings"]["message"].to_list():
        yield f"<p><strong>{count_of(len(warnings), 'warning')}</strong></p>"
        yield "<ul>" + "".join(f"<li>{escape(warning)}</li>" for warning in warnings) + "</ul>"
    sizes = (
        f"<code>{escape(str(name))}</code>"
        + (f" ({count_of(len(own), 'row')})" if isinstance(own, pl.DataFrame) else "")
        for name, own in tables.items()
    )
    yield f"<p>Tables: {', '.join(sizes)}</p>"


def _table(frame: pl.DataFrame) -> str:
    looks = ["" if dtype.is_numeric() else _LEFT for dtype in frame.dtypes]

    def row(tag: str, cells: tuple[object, ...]) -> str:
        texts = ("" if cell is None else f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}{a}>{escape(b)}</{tag}>" for a, b in zip(looks, texts, strict=True)) + "</tr>"

    body = "".join(row("td", cells) for cells in frame.rows())
    return f"<table><thead>{row('th', tuple(frame.columns))}</thead><tbody>{body}</tbody></table>"
