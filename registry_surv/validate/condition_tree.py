"""Parsing a condition with DuckDB, and inspecting and rewriting its syntax tree."""

import json
from collections.abc import Iterator
from typing import Any

from registry_surv.sql import Database

MOST_CHARACTERS = 20_000
EQUALITIES = [f"COMPARE_{sense}{kind}" for sense in ("", "NOT_") for kind in ("IN", "DISTINCT_FROM")]
EQUALITIES += ["COMPARE_EQUAL", "COMPARE_NOTEQUAL"]
ON_NUMBERS = "+ - * / // % ** ^ abs ceil exp floor ln log log10 mod pow power round sign sqrt trunc"

Node = dict[str, Any]

_OPENING = "SELECT ("
_CHOICES = ("coalesce", "ifnull", "nullif", "greatest", "least")


def parsed(db: Database, condition: str) -> list[Node]:
    """Every node of the one expression, outermost first. A ValueError says why there is none."""

    def parse(query: str) -> dict[str, Any]:
        text = db.execute("SELECT json_serialize_sql(?, skip_null := true, skip_empty := true)", [query]).fetchall()
        tree: dict[str, Any] = json.loads(text[0][0])
        return tree

    if len(condition) > MOST_CHARACTERS:
        raise ValueError(f"a condition may have at most {MOST_CHARACTERS:,} characters")
    try:
        # Text that parses both bare and in brackets cannot close the brackets that it is pasted into.
        bare, bracketed = parse(f"SELECT {condition}"), parse(f"{_OPENING}{condition}\n)")
        if bare["error"] and bare["error_type"] == "parser":
            raise ValueError(f"the condition is not valid SQL: {bare['error_message'].splitlines()[0]}")
        if bare["error"] or bracketed["error"] or len(bare["statements"][0]["node"].get("select_list", [])) != 1:
            raise ValueError("a condition is one SQL expression, with no second statement")
        return list(nodes_of(bracketed["statements"][0]["node"]["select_list"][0]))
    except RecursionError:
        raise ValueError("the condition is nested too deeply") from None


def nodes_of(tree: Any) -> Iterator[Node]:
    if isinstance(tree, dict) and "class" in tree:
        yield tree
    for branch in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from nodes_of(branch)


def column_of(node: Node) -> str | None:
    """The lower-case name, if the node is a column."""
    return ".".join(node["column_names"]).lower() if node["class"] == "COLUMN_REF" else None


def is_constant(node: Node, *kinds: str) -> bool:
    return node["class"] == "CONSTANT" and str(node["literal"]["kind"]).startswith(kinds)


def text_of(node: Node) -> str | None:
    """The text, if the node is a constant in quotes."""
    return node["literal"].get("text", "") if is_constant(node, "STRING") else None


def arguments(node: Node) -> list[Node]:
    return [argument["expression"] for argument in node.get("arguments", [])] or node.get("children", [])


def compared(node: Node) -> list[Node]:
    """The sides of a comparison; none for any other node."""
    if not node["type"].startswith("COMPARE_"):
        return []
    return [node[side] for side in ("left", "right", "input", "lower", "upper") if side in node] or arguments(node)


def alike(node: Node) -> list[Node]:
    """The nodes that must have one type: the sides of a comparison, or what a function chooses among."""
    is_choice = node["type"] == "OPERATOR_COALESCE" or node.get("function_name", "").lower() in _CHOICES
    return arguments(node) if is_choice else compared(node)


def is_arithmetic(node: Node) -> bool:
    return node.get("function_name", "").lower() in ON_NUMBERS.split()


def is_number(node: Node) -> bool:
    return is_arithmetic(node) or (node["class"] == "CONSTANT" and not is_constant(node, "STRING", "NULL", "BOOLEAN"))


def possible_numbers(nodes: list[Node]) -> set[str]:
    """The columns that are in arithmetic, or are set beside a number or another column."""
    found = [side for node in nodes if is_arithmetic(node) for side in arguments(node)]
    for sides in map(alike, nodes):
        found += sides if any(map(is_number, sides)) or all(map(column_of, sides)) else []
    return {name for side in found if (name := column_of(side))}


def source_of(condition: str, node: Node) -> str:
    """A column or a constant as the condition writes it."""
    start = node.get("query_location", 0) - len(_OPENING)
    return condition.encode()[start : start + node.get("query_location_length", 0)].decode(errors="replace")


def rewritten(condition: str, changes: list[tuple[Node, str]]) -> str:
    """The condition with other SQL in the place of some of its columns and quoted constants."""
    text = condition.encode()
    spans = {node["query_location"] - len(_OPENING): (node, sql) for node, sql in changes}
    for start, (node, sql) in sorted(spans.items(), key=lambda span: -span[0]):
        stop = start + node["query_location_length"]
        text = text[:start] + f"({sql})".encode() + text[stop:]
    return text.decode()
