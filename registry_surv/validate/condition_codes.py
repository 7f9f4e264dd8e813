"""A condition in the terms of the stored values: labels become codes, levels ranks, and padded text numbers."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from registry_surv.codes import code_key, matching
from registry_surv.ingest.redaction import is_shown, suggest_code, suggest_label
from registry_surv.sql import identifier, literal
from registry_surv.validate import condition_tree as tree
from registry_surv.validate.condition_tree import Node

_ON_TEXT = """~~ !~~ ~~* !~~* ~~~ ^@ contains ends_with left lower ltrim position replace right rtrim split_part
    starts_with strpos substr substring trim upper regexp_extract regexp_full_match regexp_matches"""

Changes = Iterator[tuple[Node, str]]
Spellings = Callable[[str, list[str]], list[str]]
"""Gives the values of a column that are among some codes, in any spelling."""


@dataclass
class Coding:
    """How a column's values are coded: its type, value labels and levels."""

    is_text: bool
    labels: Mapping[str, str] = field(default_factory=dict)
    """Value labels by code."""
    is_id: bool = False
    levels: list[str] | None = None
    """All that it can hold, in order, if it is sex, a group or ordered categories."""
    overlapping: list[str] = field(default_factory=list)
    """The levels that no patient has as a value."""
    as_number: str | None = None
    """For text that is all numbers, such as 035, the SQL that gives the numbers."""
    not_a_number: str | None = None
    """For other text, where it fails to be a number."""


@dataclass(frozen=True)
class Condition:
    sql: str
    """What to run."""
    texts: dict[str, list[str | None]]
    """For each column of plain text, what it is to equal, in order. None stands for text that is known to be meant."""


def resolved(condition: str, nodes: list[Node], meanings: Mapping[str, Coding], spellings: Spellings) -> Condition:
    """The condition rewritten for the stored values. A label or level that does not exist is a ValueError."""
    changes = []
    quoted: dict[str, list[Node]] = {}
    as_numbers: set[int] = set()
    for node in nodes:
        numbers, sides = list(_numbers(node, meanings)), tree.compared(node)
        changes += [*numbers, *_labels_as_text(node, meanings)]
        as_numbers.update(map(id, sides if numbers else ()))
        columns = [(side, name) for side in sides if (name := tree.column_of(side))]
        if len(columns) == 1:
            (column, name), is_equality = columns[0], node["type"] in tree.EQUALITIES
            constants = [side for side in sides if side["class"] == "CONSTANT" and not tree.is_constant(side, "NULL")]
            if meanings[name].levels is not None:
                changes += _levels(column, name, constants, meanings[name], is_equality, len(sides))
                continue
            if meanings[name].labels:
                changes += _codes(column, name, constants, meanings[name], is_equality)
            if meanings[name].is_text and is_equality:
                quoted.setdefault(name, []).extend(side for side in constants if tree.text_of(side))
    changed = {id(node) for node, _ in changes}
    for name, constants in quoted.items():
        if not meanings[name].is_id:
            changes += _as_spelt(name, [constant for constant in constants if id(constant) not in changed], spellings)
    understood = as_numbers | {id(node) for node, _ in changes}
    texts = {name: _unconfirmed_texts(constants, understood, meanings[name]) for name, constants in quoted.items()}
    return Condition(tree.rewritten(condition, changes), texts)


def _unconfirmed_texts(constants: list[Node], understood: set[int], meaning: Coding) -> list[str | None]:
    in_order = sorted(constants, key=lambda constant: constant["query_location"])
    texts = [None if id(constant) in understood else tree.text_of(constant) for constant in in_order]
    return [None if text in meaning.labels else text for text in texts]


def _as_spelt(name: str, constants: list[Node], spellings: Spellings) -> Changes:
    """Rewrite '7' as '007' where the data have only that. Another letter case is refused: it may be another code."""
    texts = [tree.text_of(constant) or "" for constant in constants]
    found = spellings(name, texts) if texts else []
    for constant, text in zip(constants, texts, strict=True):
        same = matching(text, found)
        if text.isdigit() and len(same) == 1 and same[0].isdigit() and same[0] != text:
            yield constant, literal(same[0])
        elif same and same[0].lower() == text.lower() and not set(same) & set(texts):
            spelling = f"as '{same[0]}'" if is_shown(name, same[0]) else "in another case"
            raise ValueError(f"letter case counts in a condition, and {name} has this code {spelling}")


def _numbers(node: Node, meanings: Mapping[str, Coding]) -> Changes:
    sides = tree.arguments(node) if tree.is_arithmetic(node) else tree.alike(node)
    columns = [(side, meanings[name]) for side in sides if (name := tree.column_of(side))]
    is_equality = node["type"] in tree.EQUALITIES
    if tree.is_arithmetic(node) or any(map(tree.is_number, sides)) or any(not each.is_text for _, each in columns):
        # An equality is tried row by row, so it works once the rows with words are excluded.
        if not is_equality and (problems := [each.not_a_number for _, each in columns if each.not_a_number]):
            raise ValueError(problems[0])
        if any(isinstance(code_key(tree.text_of(side) or 0), str) for side in sides):
            return
    elif is_equality or len(columns) < len(sides) or not all(each.as_number for _, each in columns):
        return
    yield from ((side, each.as_number) for side, each in columns if each.as_number)


def _labels_as_text(node: Node, meanings: Mapping[str, Coding]) -> Changes:
    """Replace a labelled number by its label inside text functions, as in lower(stage), and another by its digits."""
    for side in tree.arguments(node)[:1] if node.get("function_name", "").lower() in _ON_TEXT.split() else ():
        if (name := tree.column_of(side)) and not meanings[name].is_text:
            labels, digits = meanings[name].labels, rf"regexp_replace({identifier(name)}::VARCHAR, '\.0$', '')"
            numbers = {key: label for code, label in labels.items() if isinstance(key := code_key(code), float)}
            cases = " ".join(f"WHEN {literal(code)} THEN {literal(label)}" for code, label in numbers.items())
            yield side, f"CASE {identifier(name)} {cases} ELSE {digits} END" if cases else digits


def _labelled(text: str, labels: Mapping[str, str]) -> list[str]:
    """The codes that have this label, in any letter case unless another label is spelt just so."""
    found = matching(text, labels.values(), by_key=False)
    return [code for code, label in labels.items() if label in ([text] if text in found else found)]


def _codes(column: Node, name: str, constants: list[Node], meaning: Coding, is_equality: bool) -> Changes:
    merged = []
    for constant in constants:
        if (text := tree.text_of(constant)) is None or (meaning.is_text and text in meaning.labels):
            continue
        keys = [code if meaning.is_text else code_key(code) for code in _labelled(text, meaning.labels)]
        codes = [literal(key) for key in keys if meaning.is_text or isinstance(key, float)]
        if len(codes) > 1 and not is_equality:
            raise ValueError(f"several codes of {name} have the label '{text}', so it has no place in their order")
        if codes:
            yield constant, codes[0]
            merged += [f"WHEN {identifier(name)} IN ({', '.join(codes)}) THEN {codes[0]}"] * (len(codes) > 1)
        elif not meaning.is_text and isinstance(code_key(text), str):
            hint = suggest_label(name, text, meaning.labels)
            raise ValueError(f"{name} has no value label '{text}'. {hint}".strip())
    if merged:
        yield column, f"CASE {' '.join(merged)} ELSE {identifier(name)} END"


def _levels(column: Node, name: str, constants: list[Node], meaning: Coding, is_equality: bool, sides: int) -> Changes:
    levels = meaning.levels or []
    if meaning.as_number and any(map(tree.is_number, constants)):
        return
    for constant in constants:
        text = constant["literal"].get("text", "")
        level = text if text in levels else next((c for c, label in meaning.labels.items() if label == text), text)
        if level in meaning.overlapping:
            raise ValueError(f"'{text}' overlaps other labels of {name}, so it works only in 'by'; name its parts here")
        if level not in levels:
            hint = suggest_code(name, text, levels)
            raise ValueError(f"{name} is never '{text}'. {hint}".strip())
        if not is_equality and len(constants) == sides - 1 and tree.text_of(constant) is not None:
            yield constant, str(levels.index(level) + 1)
            yield column, f"list_position([{', '.join(map(literal, levels))}], {identifier(name)}::VARCHAR)"
        elif level != text:
            yield constant, literal(level)
