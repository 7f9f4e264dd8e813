"""Quoted line breaks, aligned columns and files that end too soon."""

import pytest

from registry_surv.errors import DataError
from tests.ingest.loading import column, lines, load_text, rows


@pytest.mark.parametrize("note", ["a, b,\nc", "a\nb, c, d", "a, b, c\n\nd, e, f\ng", 'said ""no"",\n1, 2'])
def test_a_quoted_cell_may_hold_line_breaks_and_delimiters(tmp_path, note):
    raw = load_text(tmp_path, f'years,dead,note\n2,0,x\n0.5,1,"{note}"\n3,0,y\n')
    assert (column(raw, "years"), lines(raw)[-1]) == ([2, 0.5, 3], 4 + note.count("\n"))


@pytest.mark.parametrize(
    "body",
    [
        '2,0,"x\n3,1,y\n4,0,z"\n',
        '2,0,"x\n3,1,"y"\n',
        '2,0,"\n3,1,"\n',  # ditto marks
        '2,0,"x, y\n3,1,5 ft 2"\n',
        '2,0,"cut her',
        '2,0,"x\n',
    ],
)
def test_a_stray_quotation_mark_swallows_no_row(tmp_path, body):
    with pytest.raises(DataError, match="line 3: a quotation mark"):
        load_text(tmp_path, "years,dead,note\n1,0,w\n" + body)


def test_a_lost_closing_mark_swallows_no_row_when_the_cell_holds_the_delimiter(tmp_path):
    with pytest.raises(DataError, match="line 3: a quotation mark"):
        load_text(tmp_path, 'name,years,dead\n"Ek, Bo",1,0\n"Li, Cy,2,1\n"Wu, Di",3,0\n')


ALIGNED = "id  stage  site          size\n 1      2  lung           1.5\n 2      1  skin          12.0\n"


@pytest.mark.parametrize(
    "line",
    [
        " 3      2  small bowel",
        " 3         small bowel    2.5",
        " 3      2  in  situ          ",
    ],
)
@pytest.mark.parametrize("keys", [{}, {"delimiter": "space"}], ids=str)
def test_a_space_in_one_aligned_cell_does_not_fill_a_blank_one(tmp_path, line, keys):
    with pytest.raises(DataError, match=r"line 4.*`positions`"):
        load_text(tmp_path, f"{ALIGNED}{line}\n", **keys)


def test_a_shift_is_found_when_every_row_has_it(tmp_path):
    with pytest.raises(DataError, match="line 2"):
        load_text(tmp_path, "id  stage  site          size\n" + " 3      2  small bowel\n" * 3)


@pytest.mark.parametrize(
    "text",
    [
        ALIGNED,
        "id stage site size\n1 2 lung 1.5\n2 1 skin 12.0\n",
        'id  stage  site           size\n1       2  "small bowel"     1.5\n2       1  skin             12.0\n',
        "id  stage        site   size\n1   2      lung         1.5\n2   1      skin         12.0\n",
        ALIGNED + "Source: the cancer registry\n",
    ],
)
def test_cells_that_are_parted_by_spaces_are_read(tmp_path, text):
    assert rows(load_text(tmp_path, text), "id, stage, size") == [(1, 2, 1.5), (2, 1, 12)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("cells", "is_suspect"),
    [
        (["2012-03-04", "2012"], True),
        (["2012-03-04", "2012-03-1"], True),
        (["2012-03-04", ""], True),
        (["365", "1", "1"], False),
        (["120", "1", "1"], True),
        (["365", "12"], True),
        (["Colon", "Col"], True),
        (["2012-03-04", "2013-05-06"], False),
        (["0", "1"], False),
        (["Alive", "Dead", "Dead"], False),
        (['"Colon"', '"Lip"'], False),
    ],
    ids=str,
)
def test_a_last_cell_that_may_be_cut_short_is_reported(tmp_path, cells, is_suspect, encoding):
    text = "id,last\n" + "\n".join(f"{number},{cell}" for number, cell in enumerate(cells))
    notes = load_text(tmp_path, text.encode(encoding)).notes
    assert [f"last line, line {len(cells) + 1}" in note for note in notes] == [True] * is_suspect
    assert load_text(tmp_path, f"{text}\n".encode(encoding)).notes == []
