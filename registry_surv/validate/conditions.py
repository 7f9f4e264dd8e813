"""Users' SQL conditions: one expression over a patient's columns, which can read and write nothing else."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache, partial

import duckdb

from registry_surv.codes import is_code_sql
from registry_surv.errors import PipelineError, did_you_mean, suggest
from registry_surv.ingest.redaction import SHARED_BY, SharedCodes, may_quote, quoting_from, suggest_code
from registry_surv.spec.names import Spellings
from registry_surv.spec.pipeline import Pipeline
from registry_surv.sql import Database, identifier, literal, one_row
from registry_surv.validate import condition_tree as tree
from registry_surv.validate.condition_codes import Coding, Condition, resolved
from registry_surv.validate.condition_tree import Node
from registry_surv.validate.derivations import columns_read

_PLAIN_CLASSES = "BETWEEN CASE CAST COLUMN_REF COMPARISON CONJUNCTION CONSTANT FUNCTION OPERATOR TYPE"
_OPERATORS = "+ - * / // % ** ^ || ~~ !~~ ~~* !~~* ~~~ ^@"
_FUNCTIONS = """
    abs ceil exp floor greatest least ln log log10 mod pow power round sign sqrt trunc
    concat contains ends_with left len length lower lpad ltrim position replace right rpad rtrim split_part
    starts_with strpos substr substring trim upper regexp_extract regexp_full_match regexp_matches
    date_diff date_part date_sub date_trunc datediff day dayofyear make_date month quarter year
    to_days to_months to_weeks to_years coalesce if ifnull nullif list_value list_contains row"""
# What users of SAS and Stata write, and what to write here. They are consulted only once a condition has failed.
_SAS_AND_STATA_HINTS = {
    r"&|(?<!\|)\|(?!\|)": "Join conditions with 'and' and 'or'.",
    r"[~^]=|\b(eq|ne|lt|le|gt|ge)\b": "Compare with =, <>, <, <=, > and >=.",
    r"([=<>]|\b(eq|ne))\s*\.(?!\d)|\b(missing|mi)\(": "For a missing value, write 'is null' or 'is not null'.",
    r"\binlist\(": "Write 'stage in (1, 2)'.",
    r"\binrange\(": "Write 'age between 15 and 99'.",
    r"'d\b|\b(td|mdy)\(|(?<!')\b\d{4}-\d\d-\d\d|_date\s*[=<>]+\s*\d": "Write a date as '2005-01-31', in quotes.",
}
Hint = Callable[[str, list[str]], str]

LONGEST_TEXT = 2000

# No other function that a condition may call gives much more text than it gets.
_PADDED = "try_cast({1} AS DOUBLE)"
_FOUND = "(length({0}) - length(replace({0}, {1}, ''))) / nullif(length({1}), 0)"
_REPLACED = "length({0}) + " + _FOUND + " * (length({2}) - length({1}))"
_LENGTHS = {"lpad": _PADDED, "rpad": _PADDED, "replace": _REPLACED}

_MOST_NAMED = 5
_DAY_FIRST = r"\d\d?([./-]\d\d?[./-]|[ -]?[A-Za-z]{3}[ -]?)\d{4}( .*)?"


def condition_sql(condition: str) -> str:
    """A checked condition, ready to paste. It is false where it is NULL; the new line ends any comment in it."""
    return f"coalesce(({condition}\n), false)"


def columns_in(db: Database, condition: str | None) -> list[str]:
    """The columns that a checked condition reads, in lower case."""
    if not condition:
        return []
    return list(dict.fromkeys(filter(None, map(tree.column_of, tree.parsed(db, condition)))))


def has_only_shared_values(db: Database, condition: str, codes: SharedCodes) -> bool:
    """Whether a report may quote it: each value is a code that many patients share, a whole age or a year."""
    nodes = tree.parsed(db, condition)
    columns = {name for node in nodes if (name := tree.column_of(node))}
    of_codes = columns - {"age", "diagnosis_year"}

    def is_shared(node: Node) -> bool:
        text = tree.text_of(node) if tree.is_constant(node, "STRING") else tree.source_of(condition, node)
        is_whole = columns != of_codes and re.fullmatch(r"\d{1,2}|1[01]\d|(19|20)\d\d", str(text))
        return bool(is_whole) or any(codes.allows(name, text) for name in of_codes)

    constants = (
        node for node in nodes if node["class"] == "CONSTANT" and not tree.is_constant(node, "NULL", "BOOLEAN")
    )
    has_comment = "--" in condition or "/*" in condition
    return not (has_comment or any(map(codes.singles_out, of_codes))) and all(map(is_shared, constants))


def store_conditions(db: Database, conditions: Mapping[str, str]) -> None:
    """Keep, beside the staged patients, those conditions that are not run as they are written."""
    if changed := [f"({literal(given)}, {literal(sql)})" for given, sql in conditions.items() if given != sql]:
        db.execute(f"CREATE TABLE conditions AS FROM (VALUES {', '.join(changed)}) AS v(given, sql)")


def stored_conditions(db: Database, catalogue: str) -> dict[str, str]:
    """The rewritten conditions that `store_conditions` saved, from an attached database."""
    query = "SELECT 1 FROM duckdb_tables() WHERE database_name = ? AND table_name = 'conditions'"
    is_kept = db.execute(query, [catalogue]).fetchall()
    return dict(db.execute(f"FROM {identifier(catalogue)}.conditions").fetchall()) if is_kept else {}


@contextmanager
def explaining_failed_conditions(where: str, what: str = "A condition") -> Iterator[None]:
    """Replace DuckDB's error for a condition that fails on some row, since it would quote the patient's value."""
    try:
        yield
    except (duckdb.ConversionException, duckdb.OutOfRangeException, duckdb.InvalidInputException) as error:
        raise PipelineError(
            f"{what} in {where} cannot be applied to every row ({type(error).__name__}). If a column holds "
            "any text, quote the value that it is compared with, as in stage = '1', or use try_cast()."
        ) from None


def checked_condition(db: Database, condition: str, relation: str, meanings: Mapping[str, Coding]) -> Condition:
    """The condition as it is to be run on `relation`, whose columns have these meanings by lower-case name.

    A ValueError says what is wrong with it.
    """
    return _with_advice(condition, partial(_checked, db, condition, relation, meanings, True))[0]


def checked_expression(
    db: Database, text: str, relation: str, meanings: Mapping[str, Coding], of_unknown_column: str = ""
) -> tuple[Condition, str]:
    """The same for an expression of any type, with that type."""
    known = Spellings(db.table(relation).columns)
    try:
        return _with_advice(text, partial(_checked, db, text, relation, meanings, False))
    except ValueError as error:
        is_unknown = any(name not in known for name in columns_read(db, text)[0])
        raise ValueError(f"{error}{of_unknown_column * is_unknown}") from None


def _with_advice(text: str, check: Callable[[Hint], tuple[Condition, str]]) -> tuple[Condition, str]:
    start = text[: tree.MOST_CHARACTERS]
    advice = [words for habit, words in _SAS_AND_STATA_HINTS.items() if re.search(habit, start, re.IGNORECASE)]
    try:
        # Where a habit explains the mistake, a list of every valid name would only bury the advice.
        return check(did_you_mean if advice else suggest)
    except ValueError as error:
        raise ValueError(" ".join([str(error).rstrip(". ") + ".", *advice]) if advice else str(error)) from None


def _checked(
    db: Database, condition: str, relation: str, meanings: Mapping[str, Coding], is_a_test: bool, hint: Hint
) -> tuple[Condition, str]:
    nodes = tree.parsed(db, condition)
    columns = [name for name in db.table(relation).columns if not name.startswith("__")]
    for node in nodes:
        if problem := _node_problem(node, columns, hint) or _logic_problem(node):
            raise ValueError(problem)
    _check_no_text_dates_ordered(db, nodes, relation, meanings)
    checked = resolved(condition, nodes, meanings, partial(_spellings, db, relation))
    check_text_lengths(db, checked.sql, relation)
    try:
        kind = str(db.sql(f"SELECT ({checked.sql}\n) FROM {relation}").types[0])
    except duckdb.Error as error:
        # Binding reads no rows, so the message holds no patient's values.
        raise ValueError(str(error).splitlines()[0].split("Error: ", 1)[-1]) from None
    if is_a_test and kind != "BOOLEAN":
        raise ValueError("the condition must be true or false, as in stage = 1")
    return checked, kind


def _check_no_text_dates_ordered(
    db: Database, nodes: list[Node], relation: str, meanings: Mapping[str, Coding]
) -> None:
    """As text, 02/01/2010 comes before 31/12/1999."""
    ordering = (
        node
        for node in nodes
        if node.get("function_name", "").lower() in ("greatest", "least")
        or (tree.compared(node) and node["type"] not in tree.EQUALITIES)
    )
    names = (tree.column_of(side) for node in ordering for side in tree.alike(node))
    for name in dict.fromkeys(name for name in names if name and meanings[name].is_text):
        cells = (
            f"SELECT {identifier(name)}::VARCHAR AS cell FROM {relation} WHERE {identifier(name)} NOT NULL LIMIT 100"
        )
        if one_row(db, f"SELECT avg(regexp_full_match(cell, {literal(_DAY_FIRST)})::INT) > 0.5 FROM ({cells})")[0]:
            raise ValueError(
                f"{name} holds dates as text, which has no order in time. Map it as a role, such as death_date, or "
                "put its parts into make_date(year, month, day)"
            )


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
    if node["class"] == "COLUMN_REF" and (name := ".".join(node["column_names"])) not in Spellings(columns):
        return f"there is no column '{name}' (text goes in single quotes). {hint(name, columns)}"
    return None


def _logic_problem(node: Node) -> str | None:
    """A message for valid SQL that is true for everyone or for nobody, such as `x = null`."""
    if node["class"] == "CONJUNCTION" and any(tree.is_constant(side, "INTEGER", "STRING") for side in node["children"]):
        return "each side of 'and' and 'or' must be a condition: for stage = 1 or 2, write stage in (1, 2)"
    if (
        node["type"] in tree.EQUALITIES
        and "DISTINCT" not in node["type"]
        and any(tree.is_constant(side, "NULL") for side in tree.compared(node))
    ):
        return "nothing equals null: write 'is null' or 'is not null'"
    return None


def check_text_lengths(db: Database, condition: str, relation: str) -> None:
    """Raise a ValueError if a function would make too long a text. The length is worked out, and the text not made."""
    for node in reversed(tree.parsed(db, condition)):  # the innermost first, so that each argument is safe to evaluate
        if (name := node.get("function_name", "").lower()) not in _LENGTHS:
            continue
        with suppress(duckdb.Error):  # binding the whole condition says what is wrong
            given = [f"({_sql_of(db, argument)})" for argument in tree.arguments(node)]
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


def absent_code_warnings(
    db: Database, pipeline: Pipeline, conditions: Mapping[str, Condition], codes: SharedCodes
) -> list[tuple[str | None, str]]:
    """Warnings of text that a condition names and no row has, rejected or not. The analysis is None for an exclusion.

    The text may be a patient's name or id, misspelt or from another extract. So it is repeated only where it is plainly
    a code, and is otherwise told by its place in the condition.
    """
    places: list[tuple[str | None, str, str]] = [
        (None, f"The exclusion {name}", condition) for name, condition in pipeline.exclusions.items()
    ]
    for name, analysis in pipeline.analyses.items():
        places += [(name, f"'{'.'.join(keys)}'", condition) for keys, condition in analysis.conditions().items()]
    findings = cache(lambda condition: list(absent_codes(db, conditions[condition], codes)))
    with quoting_from(codes):
        return [(analysis, f"{who} {text}") for analysis, who, condition in places for text in findings(condition)]


def absent_codes(db: Database, condition: Condition, codes: SharedCodes) -> Iterator[str]:
    for column, texts in condition.texts.items():
        if not (doubted := {text for text in texts if text is not None}):
            continue
        cell = f"{identifier(column)}::VARCHAR"
        values = f"SELECT DISTINCT {cell} FROM {codes.relation}"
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
    """A text as a warning may show it: quoted, or by its position. `shared` has the values that may be quoted."""
    if shared and may_quote(text, SHARED_BY if did_you_mean(text, shared) else 0):
        return f"'{text}'"
    return f"its value {texts.index(text) + 1:,} of {len(texts):,}" if len(texts) > 1 else "a value"
