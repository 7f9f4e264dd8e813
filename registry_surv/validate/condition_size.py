"""Conditions that would build so long a text in each row that they would take hours, or all the memory."""

import json
from contextlib import suppress

import duckdb

from registry_surv.sql import Database, identifier, one_row
from registry_surv.validate.condition_tree import Node, arguments, parsed

LONGEST_TEXT = 2000

# No other function that a condition may call gives much more text than it gets.
_PADDED = "try_cast({1} AS DOUBLE)"
_FOUND = "(length({0}) - length(replace({0}, {1}, ''))) / nullif(length({1}), 0)"
_REPLACED = "length({0}) + " + _FOUND + " * (length({2}) - length({1}))"
_LENGTHS = {"lpad": _PADDED, "rpad": _PADDED, "replace": _REPLACED}


def check_text_lengths(db: Database, condition: str, relation: str) -> None:
    """Raise a ValueError if a function would make too long a text. The length is worked out, and the text not made."""
    for node in reversed(parsed(db, condition)):  # the innermost first, so that each argument is safe to evaluate
        if (name := node.get("function_name", "").lower()) not in _LENGTHS:
            continue
        with suppress(duckdb.Error):  # binding the whole condition says what is wrong
            given = [f"({_sql_of(db, argument)})" for argument in arguments(node)]
            if len(given) == 2 and "schema" in node:  # site.lpad(3, '0')
                given.insert(0, identifier(node["schema"]))
            if len(given) != 3:
                continue
            length = _LENGTHS[name].format(*given)
            too_long = f"try({length} > greatest({LONGEST_TEXT}, length({given[0]}::VARCHAR)))"
            if one_row(db, f"SELECT bool_or({too_long}) FROM {relation}")[0]:
                raise ValueError(
                    f"{name}() would make a text of over {LONGEST_TEXT:,} characters, which is the limit in a condition"
                )


def _sql_of(db: Database, node: Node) -> str:
    query = json.loads(one_row(db, "SELECT json_serialize_sql('SELECT 1')")[0])
    query["statements"][0]["node"]["select_list"] = [node]
    text: str = db.execute("SELECT json_deserialize_sql(?)", [json.dumps(query)]).fetchall()[0][0]
    return text.removeprefix("SELECT ")
