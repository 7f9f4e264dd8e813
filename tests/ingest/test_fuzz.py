"""Any input gives a table or one of our own errors, and a valid file is never refused."""

import csv
import io
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from registry_surv.errors import RegistrySurvError
from registry_surv.ingest.dates.parsing import read_column, read_parts
from registry_surv.ingest.formats.sas import version_8_formats
from tests.ingest.loading import load_text, rows
from tests.ingest.test_layouts import DICTIONARY, naaccr
from tests.ingest.test_text import CLEAN

PIECES = [
    *',;\t"\n\r .-/|#\\0<>=[]',
    "\0",
    "\x85",
    "é",
    "²",
    "٣",
    "1",
    "12",
    "99",
    "007",
    "2001",
    "1e999",
    "NA",
    "feb",
    "id",
]
scraps = st.lists(st.sampled_from(PIECES), max_size=8).map("".join)


@st.composite
def damaged(draw, text):
    content = text.encode()
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)))
        content = (
            content[:at]
            + draw(scraps.map(str.encode) | st.binary(max_size=3))
            + content[at + draw(st.integers(0, 9)) :]
        )
    return content


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@settings(max_examples=20)
@given(damaged(CLEAN) | damaged(naaccr()) | st.binary(max_size=40))
def test_any_file_gives_a_table_or_a_clear_error(folder, content):
    with suppress(RegistrySurvError):
        raw = load_text(folder, content)
        assert len(rows(raw)) == raw.rows == raw.locate(range(raw.rows)).height


@settings(max_examples=20)
@given(damaged(DICTIONARY))
def test_any_dictionary_gives_a_table_or_a_clear_error(folder, content):
    (folder / "export.txt").write_text("1\t0\t67\t0\t0\n")
    with suppress(RegistrySurvError):
        raw = load_text(folder, content, "export.dic")
        assert len(rows(raw)) == raw.rows


cell_texts = st.lists(st.sampled_from([piece for piece in PIECES if piece != "\0"]), max_size=8).map("".join)
labels = st.sampled_from(["{}", "AB-{}", "SUM-{}", "Total {}", "#{}", "Note {}: x", "é{}"])


@settings(max_examples=60)
@given(
    st.lists(cell_texts, min_size=1, max_size=5),
    labels,
    st.permutations(["id", "note", "twice"]),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_valid_file_is_never_refused_and_comes_back_whole(
    folder, notes, label, names, delimiter, ending, quoting, encoding
):
    stream = io.StringIO()
    writer = csv.DictWriter(stream, names, delimiter=delimiter, lineterminator="\r\n", quoting=quoting)
    writer.writeheader()
    writer.writerows({"id": label.format(n), "note": note, "twice": 2 * n} for n, note in enumerate(notes))
    raw = load_text(folder, stream.getvalue().replace("\r\n", ending).encode(encoding))
    assert rows(raw, "id::VARCHAR, twice") == [(label.format(n), 2 * n) for n in range(len(notes))]
    assert not [note for note in raw.notes if "letter case" not in note]


@settings(max_examples=20)
@given(st.lists(st.text("ab é,;\"'#", max_size=6), min_size=1, max_size=5), labels)
def test_a_valid_file_of_fixed_width_is_never_refused_and_comes_back_whole(folder, notes, label):
    # One line without accents shows that the positions count characters.
    table = [
        (label.format(0).replace("é", "e"), "", 0),
        *((label.format(n), note, 2 * n) for n, note in enumerate(notes, start=1)),
    ]
    text = "".join(f"{id_:<10}{note:<6}{twice:>2}\n" for id_, note, twice in table)
    raw = load_text(folder, text, positions={"id": "1-10", "note": "11-16", "twice": "17-18"})
    assert rows(raw, "id::VARCHAR, twice") == [(id_, twice) for id_, _, twice in table]


def test_the_files_that_get_damaged_are_read_while_they_are_whole(folder):
    (folder / "export.txt").write_text("1\t0\t67\t0\t0\n")
    whole = load_text(folder, CLEAN), load_text(folder, naaccr()), load_text(folder, DICTIONARY, "export.dic")
    assert [raw.rows for raw in whole] == [3, 3, 1]


@given(
    st.lists(scraps | st.text(max_size=12), max_size=30),
    st.sampled_from([None, "excel", "stata", "%d/%m/%y", "%Y%m%d", "%m/%Y", "%y-%m", "%Y"]),
    st.sampled_from([None, 1900]),
)
def test_any_text_gives_dates_or_a_clear_error(values, date_format, century):
    for read in (lambda: read_column(values, date_format, century, "d", []), lambda: read_parts(values, century, "d")):
        with suppress(RegistrySurvError):
            spans = read()
            assert len(spans) == len(values) and all(span[0] <= span[1] for span in spans if span)


@given(st.integers(0, 2**32 - 1), st.binary(max_size=200))
def test_a_catalogue_that_is_cut_or_garbled_gives_no_labels(count, rest):
    start = b"SEX     \0\0" + bytes(20) + count.to_bytes(4, "little") * 2 + bytes(60) + b"\x04\0\x28\0\0\0"
    assert not any(version_8_formats(start + rest[:40], "cp1252").values())
