"""Which values of the patients a message may have, and that messages get them in no other way."""

import ast
from pathlib import Path

import pytest

import registry_surv
from registry_surv.ingest.redaction import NOT_SHOWN, SharedCodes, listed, may_quote, quoted, quoting_from, suggest_code
from registry_surv.sql import connect

SOURCE = Path(registry_surv.__file__).parent
OURS = ("MissingRatesError", "DataError", "PipelineError", "FitError", "UnusableCodesError", "WrongGuessError")


@pytest.fixture
def codes():
    with connect() as db:
        db.execute("""
            CREATE TABLE patients AS SELECT
                range AS id,
                CASE WHEN range < 30 THEN 0 ELSE range END AS person,
                CASE WHEN range < 30 THEN 'Ann Lee' WHEN range < 49 THEN 'eye'
                    WHEN range < 69 THEN 'lip' ELSE 'lung' END AS site,
                CASE WHEN range < 100 THEN 'Smith' ELSE 'Family ' || range // 2 END AS surname,
                CASE WHEN range < 100 THEN range ELSE 50 END AS age,
                CASE WHEN range = 0 THEN 9.0 ELSE 1.0 END::DOUBLE AS stage,
                DATE '1950-01-01' AS born
            FROM range(400)""")
        with quoting_from(found := SharedCodes(db, "patients", ["band"], ["id"], "person")):
            yield found


@pytest.mark.parametrize(
    ("column", "value", "is_shown"),
    [
        ("site", "lip", True),  # 20 patients
        ("site", "eye", False),  # 19
        ("SITE", "Ann Lee", False),  # 30 rows of one patient
        ("surname", "Smith", False),  # common, in a column of rare values
        ("age", 50, True),
        ("age", 97, False),
        ("stage", 9, True),  # rare, but one of two short codes
        ("id", 9, False),
        ("born", "1950-01-01", False),
        ("band", "anything", True),
        ("unheard of", "a", False),
    ],
)
def test_only_a_code_that_many_patients_share_is_quoted(codes, column, value, is_shown):
    assert quoted(column, value) == (str(value) if is_shown else NOT_SHOWN)


def test_lists_and_suggestions_leave_out_the_rest(codes):
    assert listed("site", ["eye", "lip", "lung"]) == "lip, lung and 1 more"
    assert suggest_code("site", "lungs", ["eye", "lung"]) == "Did you mean 'lung'?"
    assert "eye" not in suggest_code("site", "eyes", ["eye", "lung"])
    assert [name for name in ("id", "born", "site", "surname", "age") if codes.singles_out(name)] == ["id", "born"]


def test_without_patients_to_count_nothing_but_a_plain_code_is_quoted():
    assert (quoted("site", "lung"), quoted("sex", "male")) == (NOT_SHOWN, "male")
    assert not may_quote("\N{CJK UNIFIED IDEOGRAPH-738B}", 1)
    assert not any(may_quote(text, 500) for text in ("1950-01-31", "31.1.50", "31jan1950", 19500131, "a\nb"))
    assert all(may_quote(text, 500) for text in ("C50.9", "8500/3", 81403, "15-44", "2004-2008", 1 / 3))


def modules(*folders):
    for path in (path for folder in folders for path in (SOURCE / folder).rglob("*.py")):
        yield path.relative_to(SOURCE).as_posix(), ast.parse(path.read_text(encoding="utf-8"))


def test_code_that_sees_patients_suggests_values_only_through_the_disclosure_rules():
    calls = {
        name
        for name, tree in modules("analyses", "cohort", "stats", "life_tables", "lexis")
        for node in ast.walk(tree)
        if isinstance(node, ast.Name) and node.id in ("suggest", "did_you_mean") and not name.endswith("spec.py")
    }
    # These choose among bands of age, terms and columns, which are no cells.
    assert calls == {
        "analyses/_shared/standards/schemes.py",
        "analyses/flexible/form.py",
        "analyses/flexible/targets.py",
    }


def test_no_message_is_made_from_a_librarys_error():
    """DuckDB, Polars, Arrow, pyreadstat and the XML parser all quote the value that they stumble on."""
    found = set()
    for name, tree in modules("analyses", "cohort", "stats", "life_tables", "lexis", "validate", "ingest"):
        for handler in (node for node in ast.walk(tree) if isinstance(node, ast.ExceptHandler) and node.name):
            if ast.unparse(handler.type).strip("()").split(", ")[0] in OURS:
                continue
            for raised in (node for node in ast.walk(handler) if isinstance(node, ast.Raise) and node.exc):
                words = ast.unparse(raised.exc)
                if any(form.format(handler.name) in words for form in ("{{{}}}", "{{{}!", "str({})", "{}.args")):
                    found.add(name)
    # The first reads no rows, the second repeats it, and the third has the project's own check of a file of weights.
    assert found == {"validate/conditions.py", "validate/derive.py", "analyses/_shared/standards/crossed.py"}
