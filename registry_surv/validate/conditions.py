"""Users' SQL conditions: one expression over a patient's columns, which can read and write nothing else."""

import re
from collections.abc import Callable, Mapping
from functools import partial

import duckdb

from registry_surv.codes import is_code_sql
from registry_surv.errors import did_you_mean, suggest
from registry_surv.sql import Database, identifier, literal
from registry_surv.validate.condition_meaning import Condition, Meaning, resolved
from registry_surv.validate.condition_size import check_text_lengths
from registry_surv.validate.condition_tree import (
    EQUALITIES,
    MOST_CHARACTERS,
    Node,
    column_of,
    compared,
    is_constant,
    parsed,
)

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
Hint = Callable[[str, list[str]], str]


def condition_sql(condition: str) -> str:
    """A checked condition, ready to paste. It is false where it is NULL; the new line ends any comment in it."""
    return f"coalesce(({condition}\n), false)"


def columns_in(db: Database, condition: str) -> list[str]:
    """The columns that a checked condition reads, in lower case."""
    return list(dict.fromkeys(filter(None, map(column_of, parsed(db, condition)))))


def store_conditions(db: Database, conditions: Mapping[str, str]) -> None:
    """Keep, beside the staged patients, those conditions that are not run as they are written."""
    if changed := [f"({literal(given)}, {literal(sql)})" for given, sql in conditions.items() if given != sql]:
        db.execute(f"CREATE TABLE conditions AS FROM (VALUES {', '.join(changed)}) AS v(given, sql)")


def stored_conditions(db: Database, catalogue: str) -> dict[str, str]:
    """What `store_conditions` kept in an attached database."""
    query = "SELECT 1 FROM duckdb_tables() WHERE database_name = ? AND table_name = 'conditions'"
    is_kept = db.execute(query, [catalogue]).fetchall()
    return dict(db.execute(f"FROM {identifier(catalogue)}.conditions").fetchall()) if is_kept else {}


def checked_condition(db: Database, condition: str, relation: str, meanings: Mapping[str, Meaning]) -> Condition:
    """The condition as it is to be run on `relation`, whose columns have these meanings by lower-case name.

    A ValueError says what is wrong with it.
    """
    advice = [text for habit, text in _HABITS.items() if re.search(habit, condition[:MOST_CHARACTERS], re.IGNORECASE)]
    try:
        # Where a habit explains the mistake, a list of every valid name would only bury the advice.
        return _checked(db, condition, relation, meanings, did_you_mean if advice else suggest)
    except ValueError as error:
        raise ValueError(" ".join([str(error).rstrip(". ") + ".", *advice]) if advice else str(error)) from None


def _checked(db: Database, condition: str, relation: str, meanings: Mapping[str, Meaning], hint: Hint) -> Condition:
    nodes = parsed(db, condition)
    columns = [name for name in db.table(relation).columns if not name.startswith("__")]
    for node in nodes:
        if problem := _node_problem(node, columns, hint) or _logic_problem(node):
            raise ValueError(problem)
    checked = resolved(condition, nodes, meanings, partial(_spellings, db, relation))
    check_text_lengths(db, checked.sql, relation)
    try:
        kind = str(db.sql(f"SELECT ({checked.sql}\n) FROM {relation}").types[0])
    except duckdb.Error as error:
        # Binding reads no rows, so the message holds no patient's values.
        raise ValueError(str(error).splitlines()[0].split("Error: ", 1)[-1]) from None
    if kind != "BOOLEAN":
        raise ValueError("the condition must be true or false, as in stage = 1")
    return checked


def _spellings(db: Database, relation: str, name: str, codes: list[str]) -> list[str]:
    """The values of a column of text that are one of these codes, in any spelling."""
    values = f"(SELECT DISTINCT {identifier(name)}::VARCHAR AS code FROM {relation})"
    query = f"FROM {values} WHERE {is_code_sql('code', 'VARCHAR', codes)} ORDER BY 1"
    return [text for (text,) in db.execute(query).fetchall()]


def _node_problem(node: Node, columns: list[str], hint: Hint) -> str | None:
    if node["class"] not in _PLAIN_CLASSES.split():
        return f"a condition sees one patient's columns only, so it cannot hold a {node['class'].lower()}"
    if node["class"] == "FUNCTION" and (name := node["function_name"].lower()) not in (_OPERATORS + _FUNCTIONS).split():
        return f"a condition cannot call {name}(). {hint(name, _FUNCTIONS.split())}"
    if node["class"] == "COLUMN_REF" and (name := ".".join(node["column_names"])).lower() not in map(
        str.lower, columns
    ):
        return f"there is no column '{name}' (text goes in single quotes). {hint(name, columns)}"
    return None


def _logic_problem(node: Node) -> str | None:
    """Valid SQL that is true for everyone or for nobody, whatever was meant."""
    if node["class"] == "CONJUNCTION" and any(is_constant(side, "INTEGER", "STRING") for side in node["children"]):
        return "each side of 'and' and 'or' must be a condition: for stage = 1 or 2, write stage in (1, 2)"
    if (
        node["type"] in EQUALITIES
        and "DISTINCT" not in node["type"]
        and any(is_constant(side, "NULL") for side in compared(node))
    ):
        return "nothing equals null: write 'is null' or 'is not null'"
    return None
