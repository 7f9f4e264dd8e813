"""Notes on a figure: why it is null, or is to be read with care. A note is a code with fields, and gets its words last.

In a frame, a cell holds its notes as lines of JSON. `Selection.table` turns them into the English of the wide tables,
and keeps the codes for `run.notes`.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from registry_surv.language import tr, tr_later, with_semicolons


@dataclass(frozen=True)
class Wording:
    """The words of one code. `{column}` and `{term}` name a column or a model's term, and `{level}` a value of it."""

    words: str
    under_rules: str | None = None
    """The words under publication rules, if `words` would tell of a few patients. Empty if even the code would."""
    is_caution: bool = False
    """Whether the figure is marked as one to read with care. `under_rules` is then its footnote."""


WORDINGS = {
    "nobody_at_risk": Wording(tr_later("nobody at risk in this or an earlier interval")),
    "all_died": Wording(tr_later("all have died")),
    "log_scale": Wording(tr_later("limits on the log scale, since the estimate is 1 or more")),
    "rates_carried": Wording(tr_later("the last year of population rates is carried forward")),
    "band_empty": Wording(tr_later("nobody at risk in {column} {level}"), tr_later("nobody at risk in one {group}")),
    "band_all_died": Wording(tr_later("all have died in {column} {level}, which counts as 0"), ""),
    "carried_band": Wording(
        tr_later("nobody was at risk for a time in {column} {level}, so its survival is carried on"),
        tr_later("one {group} had nobody at risk for a time, so its survival is carried on"),
        is_caution=True,
    ),
    "thin_band": Wording(
        tr_later("too few patients in {column} {level} to trust the limits"),
        tr_later("one {group} has too few patients for the limits to be trusted"),
        is_caution=True,
    ),
    # These are added to the long tables alone.
    "extrapolated": Wording(tr_later("after the end of follow-up, so it rests on the model alone"), is_caution=True),
    "partial_total": Wording(tr_later("the analysis has only some of the patients whom a label names")),
    "small_count": Wording(tr_later("a count is too small to be shown")),
}


class Note(NamedTuple):
    code: str
    fields: Mapping[str, Any]


Naming = Callable[[Note], Mapping[str, Any]]
"""From a note to its fields as a report prints them: headings for columns, labels for levels, and `group`."""


def note(code: str, **fields: object) -> str:
    """One note, as a cell holds it."""
    assert code in WORDINGS, code
    return json.dumps({"code": code, **fields}, ensure_ascii=False)


def joined(*notes: pl.Expr) -> pl.Expr:
    """For each row, those of the notes that are not null; or null."""
    return pl.concat_str(notes, separator="\n", ignore_nulls=True).replace("", None)


def notes_in(cell: str | None) -> list[Note]:
    return [Note(fields.pop("code"), fields) for fields in map(json.loads, cell.split("\n") if cell else [])]


def may_be_published(code: str) -> bool:
    return WORDINGS[code].under_rules != ""


def note_words(notes: list[Note], naming: Naming = lambda note: note.fields, *, under_rules: bool = False) -> str:
    """The notes in the current language. Empty if there is nothing to say."""
    texts = []
    for each in notes:
        wording = WORDINGS[each.code]
        if words := wording.under_rules if under_rules and wording.under_rules is not None else wording.words:
            texts.append(tr(words, **naming(each)))
    return with_semicolons(texts) if texts else ""
