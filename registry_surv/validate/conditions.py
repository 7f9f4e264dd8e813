"""Users' SQL conditions: one expression over a patient's columns, which can read and write nothing else."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import duckdb

from registry_surv.errors import suggest
from registry_surv.sql import Database

MOST_CHARACTERS = 20_000

_PLAIN_CLASSES = "BETWEEN CASE CAST COLUMN_REF COMPARISON CONJUNCTION CONSTANT FUNCTION OPERATOR TYPE"
_OPERATORS = "+ - * / // % ** ^ || ~~ !~~ ~~* !~~* ~~~ ^@"
_FUNCTIONS = """
    abs ceil exp floor greatest least ln log log10 mod pow power round sign sqrt trunc
    concat contains ends_with left len length lower lpad ltrim position replace right rpad rtrim split_part
    starts_with strpos substr substring trim upper regexp_extract regexp_full_match regexp_matches
    date_diff date_part date_sub date_trunc datediff day dayofyear make_date month quarter year
    to_days to_months to_weeks to_years coalesce if ifnull nullif list_value list_contains row"""


def condition_sql(condition: str) -> str:
    """A checked condition, ready to paste. It is false where it is NULL; the new line ends any comment in it."""
    return f"coalesce(({condition}\n), false)"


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
    try:
        nodes = list(_nodes(_expression(db, condition)))
    except (ValueError, RecursionError) as error:
        return str(error) if isinstance(error, ValueError) else "the condition is nested too deeply"
    columns = [name for name in db.table(relation).columns if not name.startswith("__")]
    for node in nodes:
        if problem := _node_problem(node, columns) or _label_problem(node, levels, overlapping):
            return problem
    try:
        kind = str(db.sql(f"SELECT ({condition}\n) FROM {relation}").types[0])
    except duckdb.Error as error:
        # Binding reads no rows, so the message holds no patient's values.
        return str(error).splitlines()[0].split("Error: ", 1)[-1]
    return None if kind == "BOOLEAN" else "the condition must be true or false, as in stage = 1"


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


def _node_problem(node: dict[str, Any], columns: list[str]) -> str | None:
    if node["class"] not in _PLAIN_CLASSES.split():
        return f"a condition sees one patient's columns only, so it cannot hold a {node['class'].lower()}"
    if node["class"] == "FUNCTION" and (name := node["function_name"].lower()) not in (_OPERATORS + _FUNCTIONS).split():
        return f"a condition cannot call {name}(). {suggest(name, _FUNCTIONS.split())}"
    if node["class"] == "COLUMN_REF" and (name := ".".join(node["column_names"])).lower() not in map(
        str.lower, columns
    ):
        return f"there is no column '{name}' (text goes in single quotes). {suggest(name, columns)}"
    return None


def _label_problem(
    node: dict[str, Any], levels: Mapping[str, list[str]], overlapping: Mapping[str, list[str]]
) -> str | None:
    if node["type"] not in ("COMPARE_EQUAL", "COMPARE_NOTEQUAL", "COMPARE_IN", "COMPARE_NOT_IN"):
        return None
    sides = node.get("children") or [node["left"], node["right"]]
    names = [side["column_names"][0].lower() for side in sides if side["class"] == "COLUMN_REF"]
    if len(names) != 1 or names[0] not in levels:
        return None
    for label in (side["literal"].get("text") for side in sides if side["class"] == "CONSTANT"):
        if label in overlapping.get(names[0], []):
            return f"'{label}' overlaps other labels of {names[0]}, so it works only in 'by'; name its parts here"
        if label not in levels[names[0]]:
            return f"{names[0]} is never '{label}'. {suggest(str(label), levels[names[0]])}"
    return None
