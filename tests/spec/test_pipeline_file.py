from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from registry_surv import PipelineError
from registry_surv.analyses import KINDS
from registry_surv.spec.breaks import parse_breaks
from registry_surv.spec.groups import icd10_keys
from registry_surv.spec.load import load_pipeline

GOOD = """\
parameters: {year: 2013}
patients:
  path: cases-${year}.csv
  columns: {sex: sex, age: age, diagnosis_date: dx, exit_date: exit, status: no}
  status: {dead: [1], alive: [0, no]}
  follow_up_end: ${year}-12-31
popmort: {table: finland}
analyses:
  recent: &recent
    kind: life_table
    breaks: [0 to 1 by 1/12, 2 to 10]
    design: period
    window: [${year-4}-01-01, ${year}-12-31]
  by_sex: {<<: *recent, by: sex}
"""


def load(folder, text, encoding="utf-8", **parameters):
    (folder / "annual run.yaml").write_text(text, encoding=encoding)
    return load_pipeline(folder / "annual run.yaml", KINDS, parameters)[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_parameters_reach_paths_dates_and_flow_collections(tmp_path, encoding):
    pipeline = load(tmp_path, GOOD.replace("\n", " \r\n"), encoding, year=2010)
    assert (pipeline.name, pipeline.patients.path) == ("annual-run", [tmp_path / "cases-2010.csv"])
    assert list(map(str, pipeline.analyses["by_sex"].window)) == ["2006-01-01", "2010-12-31"]
    assert pipeline.patients.status.alive == [0, "no"]


def test_all_mistakes_are_reported_at_once_with_their_lines(tmp_path):
    text = GOOD.replace("popmort: {table: finland}", "popmort: {tabel: finland}\nname: a\nname: b") + (
        "  c:\n    kind: life_table\n    breaks: 0 to 10 by 3\n    metods: [ederer2]\n    level: 95\n"
        "  d: {kind: lifetable}\n"
        "  e: {kind: life_table, breaks: 0 to 1, methods: [pohar], where: 'age > ${yaer}'}\n"
        "  run: {kind: life_table, breaks: 0 to 1, event: cancer_death}\n"
    )
    with pytest.raises(PipelineError) as error:
        load(tmp_path, text)
    expected = [
        (7, "Did you mean 'table'"),
        (9, "'name' is repeated; it is first on line 8"),
        (19, "do not land on its end"),
        (20, "Did you mean 'methods'"),
        (21, "less than 1"),
        (22, "Did you mean 'life_table'"),
        (23, "Did you mean 'year'"),
        (23, "Did you mean 'pohar_perme'"),
        (24, "the name 'run' is taken"),
        (24, "lists no codes for cancer_death"),
    ]
    lines = str(error.value).splitlines()[1:]
    assert len(lines) == len(expected)
    assert all(f"line {n}:" in line and text in line for line, (n, text) in zip(lines, expected, strict=True)), lines


def test_setting_an_unknown_parameter_is_refused(tmp_path):
    with pytest.raises(PipelineError, match="Did you mean 'year'"):
        load(tmp_path, GOOD, yaer=1)


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# " + "x" * 1_000_000, "larger than"),
        ("a: " + "[" * 5000, "nested more than"),
        (LAUGHS, "aliases expanded"),
        ("a: &a [*a]", "aliases expanded"),
        (GOOD.replace("2 to 10", "2 to 100000000 by 1/365"), "limit is 2,000"),
        (GOOD.replace("2 to 10", "2 to 100 by 1/20, 101 to 200"), "limit is 2,000"),
        (GOOD.replace("${year}-12-31\npop", "2013\npop"), "not a date"),
        ("patients:\n\tpath: x", "line 2.*Indent with spaces"),
        ("", "must hold keys"),
    ],
    ids=lambda value: value[:20],
)
def test_limits_and_plain_slips_get_a_clear_refusal(tmp_path, text, message):
    with pytest.raises(PipelineError, match=message):
        load(tmp_path, text)


def test_breaks_are_exact_fractions():
    assert parse_breaks(["0 to 0.5 by 1/4", "0.5 to 2.5", 4]) == [Fraction(n, 4) for n in (0, 1, 2, 6, 10, 16)]
    assert parse_breaks([0, 1 / 12, "60/365.25"]) == [0, Fraction(1, 12), Fraction(240, 1461)]


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from([*["0", "1", "12", ".", "/", "-", ",", "e", "C", "not", "18"], " ", " to ", " by "]), max_size=9
    ).map("".join)
)
def test_any_breaks_or_code_range_gives_a_result_or_a_clear_error(text):
    with suppress(ValueError):
        breaks = parse_breaks(text)
        assert breaks == sorted(set(breaks))
    with suppress(ValueError):
        assert all(len(key) == 4 for key in icd10_keys([text]))


PIECES = [
    "",
    "[",
    "]",
    "{",
    "}",
    ": ",
    "- ",
    "\n",
    "  ",
    "*recent",
    "&x ",
    "${",
    "null",
    "1",
    "[[]]",
    "? ",
    "!!set ",
    "\x07",
]


@settings(max_examples=200)
@given(st.integers(0, len(GOOD)), st.integers(0, 30), st.sampled_from(PIECES))
def test_any_edit_of_a_pipeline_gives_a_result_or_a_clear_error(tmp_path_factory, start, length, piece):
    with suppress(PipelineError):
        assert load(tmp_path_factory.getbasetemp(), GOOD[:start] + piece + GOOD[start + length :]).name
