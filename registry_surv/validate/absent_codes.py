"""Warnings of text that a condition compares a column with, and that no row has: a slip, or a code out of use.

The text may be a patient's name or id, misspelt or from another extract. So it is repeated only where it is plainly a
code, and is otherwise told by its place in the condition.
"""

from collections.abc import Iterator, Mapping
from functools import cache

from registry_surv.errors import did_you_mean
from registry_surv.ingest.redaction import SHARED_BY, SharedCodes, may_quote, quoting_from, suggest_code
from registry_surv.spec.pipeline import Pipeline
from registry_surv.sql import Database, identifier, literal
from registry_surv.validate.condition_meaning import Condition

_MOST_NAMED = 5


def absent_code_warnings(
    db: Database, pipeline: Pipeline, conditions: Mapping[str, Condition], codes: SharedCodes
) -> list[tuple[str | None, str]]:
    """Each with its analysis, or None for an exclusion. Rejected and excluded rows count, as their codes are real."""
    places: list[tuple[str | None, str, str]] = [
        (None, f"The exclusion {name}", condition) for name, condition in pipeline.exclusions.items()
    ]
    for name, analysis in pipeline.analyses.items():
        places += [(name, f"'{'.'.join(keys)}'", condition) for keys, condition in analysis.conditions().items()]
    findings = cache(lambda condition: list(_findings(db, conditions[condition], codes)))
    with quoting_from(codes):
        return [(analysis, f"{who} {text}") for analysis, who, condition in places for text in findings(condition)]


def _findings(db: Database, condition: Condition, codes: SharedCodes) -> Iterator[str]:
    for column, texts in condition.texts.items():
        if not (doubted := {text for text in texts if text is not None}):
            continue
        cell = f"{identifier(column)}::VARCHAR"
        values = f"SELECT DISTINCT {cell} FROM patients"
        found = db.execute(f"{values} WHERE {cell} IN ({', '.join(map(literal, doubted))})").fetchall()
        if not (absent := sorted(doubted - {text for (text,) in found}, key=texts.index)):
            continue
        shared = list(codes.of(column).patients)
        named = [_named(text, texts, shared) for text in absent[:_MOST_NAMED]]
        more = f" and {len(absent) - _MOST_NAMED:,} more" * (len(absent) > _MOST_NAMED)
        hints = [hint for text in absent[:_MOST_NAMED] if (hint := did_you_mean(text, shared))]
        if shared and not hints:
            hints = [
                suggest_code(column, absent[0], (text for (text,) in db.execute(f"{values} ORDER BY 1").fetchall()))
            ]
        finding = f"compares {column} with {', '.join(named)}{more}, which no row has."
        yield " ".join([finding, *dict.fromkeys(hints or ["Check the spelling."])])


def _named(text: str, texts: list[str | None], shared: list[str]) -> str:
    """`shared` holds the column's values that may be quoted."""
    if shared and may_quote(text, SHARED_BY if did_you_mean(text, shared) else 0):
        return f"'{text}'"
    return f"its value {texts.index(text) + 1:,} of {len(texts):,}" if len(texts) > 1 else "a value"
