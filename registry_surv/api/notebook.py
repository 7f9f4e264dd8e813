"""A result as a notebook shows it. A notebook is saved and shared with its output, so this has no patient's row."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape

import polars as pl

from registry_surv.errors import count_of
from registry_surv.run.headline import headlines_of
from registry_surv.run.in_memory import RunInMemory


def result_html(tables: Mapping[str, object], run: RunInMemory) -> str:
    # MathJax would take the text between two dollars for a formula, and these classes ask it not to.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(_parts(tables, run)) + "</div>"


def _parts(tables: Mapping[str, object], run: RunInMemory) -> Iterator[str]:
    (headline,) = headlines_of(run.results())
    yield f"<p><strong>{escape(headline.title)}</strong></p>"
    if headline.frame is not None:
        yield _table(headline.frame)
    if headline.frame is None or headline.is_part:
        yield f"<p>{escape(headline.source(''))}</p>"
    if warnings := run.schemas["run"]["warnings"].frame["message"].to_list():
        yield f"<p><strong>{count_of(len(warnings), 'warning')}</strong></p>"
        yield "<ul>" + "".join(f"<li>{escape(warning)}</li>" for warning in warnings) + "</ul>"
    sizes = (
        f"<code>{escape(str(name))}</code>"
        + (f" ({count_of(len(own), 'row')})" if isinstance(own, pl.DataFrame) else "")
        for name, own in tables.items()
    )
    yield f"<p>Tables: {', '.join(sizes)}</p>"


def _table(frame: pl.DataFrame) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align: left">{escape(text)}</{tag}>' for text in cells) + "</tr>"

    body = "".join(row("td", cells) for cells in frame.rows())
    return f"<table><thead>{row('th', frame.columns)}</thead><tbody>{body}</tbody></table>"
