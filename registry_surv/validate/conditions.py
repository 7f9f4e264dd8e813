"""Users' SQL conditions: one expression over a patient's columns, which can read and write nothing else."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import duckdb

from registry_surv.errors import did_you_mean, suggest
from registry_surv.sql import Database, identifier

MOST_CHARACTERS = 20_000

_PLAIN_CLASSES = "BETWEEN CASE CAST COLUMN_REF COMPARISON CONJUNCTION CONSTANT FUNCTION OPERATOR TYPE"
_OPERATORS = "+ - * / // % ** ^ || ~~ !~~ ~~* !~~* ~~~ ^@"
_FUNCTIONS = """
    abs ceil exp floor greatest least ln log log10 mod pow power round sign sqrt trunc
    concat contains ends_with left len length lower lpad ltrim position replace right rpad rtrim split_part
    starts_with strpos substr substring trim upper regexp_extract regexp_full_match regexp_matches
    date_diff date_part date_sub date_trunc datediff day dayofyear make_date month quarter year
    to_days to_months to_weeks to_years coalesce if ifnull nullif list_value list_contains row"""
# What users of SAS and Stata write, and what to write here. They are consulted only once a condition has failed.
_HABITS = {
    r"&|(?<!\|)\|(?!\|)": "Join conditions with 'and' and 'or'.",
    r"[~^]=|\b(eq|ne|lt|le|gt|ge)\b": "Compare with =, <>, <, <=, > and >=.",
    r"([=<>]|\b(eq|ne))\s*\.(?!\d)|\b(missing|mi)\(": "For a missing value, write 'is null' or 'is not null'.",
    r"\binlist\(": "Write 'stage in (1, 2)'.",
    r"\binrange\(": "Write 'age between 15 and 99'.",
    r"'d\b|\b(td|mdy)\(|(?<!')\b\d{4}-\d\d-\d\d|_date\s*[=<>]+\s*\d": "Write a date as '2005-01-31', in quotes.",
}
_EQUALITIES = ("COMPARE_EQUAL", "COMPARE_NOTEQUAL", "COMPARE_IN", "COMPARE_NOT_IN")
Hint = Callable[[str, list[str]], str]


def condition_sql(condition: str) -> str:
    """A checked condition, ready to paste. It is false where it is NULL; the new line ends any comment in it."""
    return f"coalesce(({condition}\n), false)"


def columns_in(db: Database, condition: str) -> list[str]:
    """The columns that a checked condition reads, in lower case."""
    references = (node for node in _nodes(_expression(db, condition)) if node["class"] == "COLUMN_REF")
    return list(dict.fromkeys(".".join(node["column_names"]).lower() for node in references))


def condition_problem(
    db: Database,
    condition: str,
    relation: str,
    levels: Mapping[str, list[str]],
    overlapping: Mapping[str, list[str]],
) -> str | None:
    """What is wrong with a condition on `relation`, if anything.

    `levels` has the labels of sex and of the groups, by lower-case name, and `overlapping` those that a patient
    cannot have as a value. A mistyped label would otherwise match nobody, in silence.
    """
    if len(condition) > MOST_CHARACTERS:
        return f"a condition may have at most {MOST_CHARACTERS:,} characters"
    advice = [text for habit, text in _HABITS.items() if re.search(habit, condition, re.IGNORECASE)]
    # Where a habit explains the mistake, a list of every valid name would only bury the advice.
    problem = _problem(db, condition, relation, levels, overlapping, did_you_mean if advice else suggest)
    return " ".join([problem.rstrip(". ") + ".", *advice]) if problem and advice else problem


def _problem(
    db: Database,
    condition: str,
    relation: str,
    levels: Mapping[str, list[str]],
    overlapping: Mapping[str, list[str]],
    hint: Hint,
) -> str | None:
    try:
        nodes = list(_nodes(_expression(db, condition)))
    except (ValueError, RecursionError) as error:
        return str(error) if isinstance(error, ValueError) else "the condition is nested too deeply"
    columns = [name for name in db.table(relation).columns if not name.startswith("__")]
    for node in nodes:
        if (
            problem := _node_problem(node, columns, hint)
            or _logic_problem(node)
            or _label_problem(node, levels, overlapping, hint)
        ):
            return problem
    try:
        kind = str(db.sql(f"SELECT ({condition}\n) FROM {relation}").types[0])
    except duckdb.Error as error:
        # Binding reads no rows, so the message holds no patient's values.
        return str(error).splitlines()[0].split("Error: ", 1)[-1]
    if kind != "BOOLEAN":
        return "the condition must be true or false, as in stage = 1"
    return _spelling_problem(db, nodes, relation)


def _expression(db: Database, condition: str) -> dict[str, Any]:
    def parse(query: str) -> dict[str, Any]:
        text = db.execute("SELECT json_serialize_sql(?, skip_null := true, skip_empty := true)", [query]).fetchall()
        parsed: dict[str, Any] = json.loads(text[0][0])
        return parsed

    # Text that parses both bare and in brackets cannot close the brackets that it is pasted into.
    bare, bracketed = parse(f"SELECT {condition}"), parse(f"SELECT ({condition}\n)")
    if bare["error"] and bare["error_type"] == "parser":
        raise ValueError(f"the condition is not valid SQL: {bare['error_message'].splitlines()[0]}")
    if bare["error"] or bracketed["error"] or len(bare["statements"][0]["node"].get("select_list", [])) != 1:
        raise ValueError("a condition is one SQL expression, with no second statement")
    expression: dict[str, Any] = bracketed["statements"][0]["node"]["select_list"][0]
    return expression


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict) and "class" in tree:
        yield tree
    for branch in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from _nodes(branch)


def _node_problem(node: dict[str, Any], columns: list[str], hint: Hint) -> str | None:
    if node["class"] not in _PLAIN_CLASSES.split():
        return f"a condition sees one patient's columns only, so it cannot hold a {node['class'].lower()}"
    if node["class"] == "FUNCTION" and (name := node["function_name"].lower()) not in (_OPERATORS + _FUNCTIONS).split():
        return f"a condition cannot call {name}(). {hint(name, _FUNCTIONS.split())}"
    if node["class"] == "COLUMN_REF" and (name := ".".join(node["column_names"])).lower() not in map(
        str.lower, columns
    ):
        return f"there is no column '{name}' (text goes in single quotes). {hint(name, columns)}"
    return None


def _logic_problem(node: dict[str, Any]) -> str | None:
    """Valid SQL that is true for everyone or for nobody, whatever was meant."""
    if node["class"] == "CONJUNCTION" and any(_is_constant(side, "INTEGER", "STRING") for side in node["children"]):
        return "each side of 'and' and 'or' must be a condition: for stage = 1 or 2, write stage in (1, 2)"
    if node["type"] in _EQUALITIES and any(_is_constant(side, "NULL") for side in _sides(node)):
        return "nothing equals null: write 'is null' or 'is not null'"
    return None


def _is_constant(node: dict[str, Any], *kinds: str) -> bool:
    return node["class"] == "CONSTANT" and str(node["literal"]["kind"]).startswith(kinds)


def _sides(node: dict[str, Any]) -> list[dict[str, Any]]:
    sides: list[dict[str, Any]] = node.get("children") or [node["left"], node["right"]]
    return sides


def _compared(node: dict[str, Any]) -> tuple[str, list[Any]]:
    """The one column that a node tests for equality, and the constants that it is compared with."""
    sides = _sides(node) if node["type"] in _EQUALITIES else []
    names = [side["column_names"][0].lower() for side in sides if side["class"] == "COLUMN_REF"]
    constants = [side["literal"].get("text") for side in sides if side["class"] == "CONSTANT"]
    return (names[0], constants) if len(names) == 1 else ("", [])


def _spelling_problem(db: Database, nodes: list[dict[str, Any]], relation: str) -> str | None:
    """A code that the data have only in another letter case, perhaps because reading gave them one spelling."""
    words: dict[str, set[str]] = {}
    for name, constants in map(_compared, nodes):
        for word in (text for text in constants if text and text.lower() != text.upper()):
            words.setdefault(name, set()).add(word)
    for name, own in words.items():
        column = f"{identifier(name)}::VARCHAR"
        query = f"SELECT DISTINCT {column} FROM {relation} WHERE lower({column}) IN ? ORDER BY 1"
        found = [text for (text,) in db.execute(query, [[word.lower() for word in own]]).fetchall()]
        matched = {text.lower() for text in found if text in own}
        if spelling := next((text for text in found if text.lower() not in matched), None):
            return f"letter case counts in a condition, and {name} has this code as '{spelling}'"
    return None


def _label_problem(
    node: dict[str, Any], levels: Mapping[str, list[str]], overlapping: Mapping[str, list[str]], hint: Hint
) -> str | None:
    name, labels = _compared(node)
    for label in labels if name in levels else ():
        if label in overlapping.get(name, []):
            return f"'{label}' overlaps other labels of {name}, so it works only in 'by'; name its parts here"
        if label not in levels[name]:
            return f"{name} is never '{label}'. {hint(str(label), levels[name])}"
    return None
