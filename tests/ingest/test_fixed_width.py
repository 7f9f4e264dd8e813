import gzip
from datetime import date

import pytest
from pydantic import ValidationError

import registry_surv
from registry_surv.errors import DataError, PipelineError
from registry_surv.spec.source import Source
from tests.ingest.loading import column, lines, load_text, rows

POSITIONS = {"id": "1-3", "region": [4, 13], "dead": 14, "dx": "15-24"}
TEXT = "  1North East12001-02-03\n  2          02004-05-16\n\n  3South     12007-08-29\n"
ROWS = [(1, "North East", 1, date(2001, 2, 3)), (2, None, 0, date(2004, 5, 16)), (3, "South", 1, date(2007, 8, 29))]


def read(folder, content, **keys):
    return load_text(folder, content, **{"positions": POSITIONS} | keys)


@pytest.mark.parametrize(
    "content",
    [TEXT, TEXT.rstrip(), TEXT.replace("\n", "\r\n"), TEXT.encode("utf-16"), gzip.compress(TEXT.encode(), mtime=0)],
)
def test_cells_are_cut_at_their_positions(tmp_path, content):
    raw = read(tmp_path, content)
    assert (rows(raw), lines(raw), raw.notes) == (ROWS, [1, 2, 4], [])


def test_a_header_and_a_footer_are_no_rows(tmp_path):
    header = "No Area      DDiagnosed\n"
    assert rows(read(tmp_path, header + TEXT)) == ROWS
    raw = read(tmp_path, f"Our cases\n{header}{TEXT}End of file\n", header_line=2)
    assert rows(raw) == ROWS and ["footer" in note for note in raw.notes] == [True]


@pytest.mark.parametrize("region", ["Skåne     ", "Skåne    "], ids=["characters", "bytes"])
def test_the_length_of_the_lines_tells_whether_an_accent_takes_one_place_or_two(tmp_path, region):
    raw = read(tmp_path, f"{TEXT}  4{region}02009-01-02\n")
    assert (rows(raw)[-1], raw.notes) == ((4, "Skåne", 0, date(2009, 1, 2)), [])


def test_bytes_are_not_taken_for_characters_where_lines_differ_in_length(tmp_path):
    text = "".join(f"{line}{'x' * number}\n" for number, line in enumerate(TEXT.split("\n")) if line)
    with pytest.raises(DataError, match=r"line 4.*bytes"):
        read(tmp_path, text + "  4Skåne    02009-01-02\n")


@pytest.mark.parametrize("line", ["  4South      12007-08-29\n", "  4South    12007-08-29\n", "  4South     12007"])
def test_a_line_of_another_length_is_reported(tmp_path, line):
    assert "first line 5" in read(tmp_path, TEXT + line).notes[0]


def test_blanks_may_be_trimmed_from_the_end_of_a_line(tmp_path):
    raw = read(tmp_path, TEXT + "  4South     1\n")
    assert (column(raw, "dx")[-1], raw.notes) == (None, [])


def test_tabs_and_positions_that_cannot_be_right_are_refused(tmp_path):
    with pytest.raises(DataError, match="line 5: a tab"):
        read(tmp_path, TEXT + "  4South\t12007-08-29\n")
    with pytest.raises(PipelineError, match="24 characters, so none reaches stage"):
        read(tmp_path, TEXT, positions=POSITIONS | {"stage": 25})
    for keys in ({"positions": {"a": "0-3"}}, {"positions": {"a": "5-3"}}, {"positions": {"a": 1}, "delimiter": ","}):
        with pytest.raises(ValidationError):
            Source(**keys)


def test_a_pipeline_reads_fixed_width_text(tmp_path):
    (tmp_path / "cases.dat").write_text("0061\n0240\n0240\n0240\n")
    (tmp_path / "p.yaml").write_text(
        "patients:\n  path: cases.dat\n  positions: {months: 1-3, dead: 4}\n  time_unit: months\n"
        "  columns: {survival_time: months, status: dead}\n  status: {dead: 1, alive: 0}\n"
        "analyses: {a: {kind: life_table, breaks: [0, 1]}}\n"
    )
    run = registry_surv.run_pipeline(tmp_path / "p.yaml", tmp_path / "run")
    assert registry_surv.query(run, "SELECT observed FROM a.life_table").item() == 0.75


def test_records_without_line_endings_get_a_warning(tmp_path):
    assert "was read as one row" in read(tmp_path, TEXT.replace("\n", "")).notes[0]
    assert not read(tmp_path, TEXT.splitlines(keepends=True)[0]).notes
