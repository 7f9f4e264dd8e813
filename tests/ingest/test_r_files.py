import math
import random
import struct
import sys
from contextlib import suppress
from datetime import date

import numpy as np
import pyarrow as pa
import pytest

from registry_surv.errors import DataError, MachineError, PipelineError, RegistrySurvError
from tests import popmort_tables
from tests.ingest.loading import column, load, load_for, rows
from tests.ingest.r_files import Vector, data_frame, doubles, integers, save

SMALL = data_frame({"id": integers([1, 2]), "place": ["Åland", None]})
DAY = 86_400


@pytest.mark.parametrize("content", [SMALL, {"cases": SMALL, "note": ["made up"]}], ids=["rds", "rda"])
@pytest.mark.parametrize(
    "options",
    [
        *({"compression": name} for name in ("gzip", "bzip2", "xz", None)),
        {"file_format": "ascii", "compression": None},
        {"file_format": "binary"},
        {"version": 2},
        {"encoding": "cp1252"},
    ],
    ids=str,
)
def test_it_is_known_by_its_content(tmp_path, content, options):
    raw = load(save(tmp_path / "cases.csv", content, **options))
    assert (rows(raw), raw.notes) == ([(1, "Åland"), (2, None)], [])


def test_zstandard(tmp_path):
    path = save(tmp_path / "cases", SMALL, compression=None)
    path.write_bytes(pa.compress(path.read_bytes(), "zstd", asbytes=True))
    assert load(path).rows == 2


@pytest.mark.parametrize(
    ("vector", "expected"),
    [
        (np.ma.array([True, True, False], mask=[0, 1, 0]), [1, None, 0]),
        (doubles([0.5, None, 2]), [0.5, None, 2]),
        (Vector(integers([2, None, 1]), levels=["70", "85"], class_=["factor"]), [85, None, 70]),
        (Vector(doubles([-0.5, math.inf, 365]), class_=["Date"]), [date(1969, 12, 31), None, date(1971, 1, 1)]),
        (Vector(integers([31, None]), class_=["IDate", "Date"]), [date(1970, 2, 1), None]),
        # Tokyo is nine hours ahead.
        (
            Vector(doubles([15 * 3600 - 1, 15 * 3600, None]), class_=["POSIXct", "POSIXt"], tzone=["Asia/Tokyo"]),
            [date(1970, 1, 1), date(1970, 1, 2), None],
        ),
        (Vector(doubles([2, None]), class_=["difftime"], units=["weeks"]), [14, None]),
        (Vector(integers([36, None]), class_=["difftime"], units=["hours"]), [1.5, None]),
        (Vector(np.array([2**53 + 1, -(2**63)]).view(float), class_=["integer64"]), [2**53 + 1, None]),
    ],
)
def test_each_type_with_its_missing_value(tmp_path, vector, expected):
    frame = data_frame({"x": vector}, class_=["tbl_df", "tbl", "data.frame"])
    assert column(load(save(tmp_path / "cases", frame)), "x") == expected


@pytest.mark.parametrize(("seconds", "warns"), [(DAY, False), (DAY - 7200, True)])
def test_moments_without_a_zone_are_dated_in_utc(tmp_path, seconds, warns):
    frame = data_frame({"x": Vector(doubles([seconds]), class_=["POSIXct", "POSIXt"], tzone=[""])})
    assert ("UTC" in "".join(load(save(tmp_path / "cases", frame)).notes)) == warns


def test_an_ordered_factor_keeps_its_order(tmp_path):
    stage = Vector(integers([2, 1]), levels=["local", "distant"], class_=["ordered", "factor"])
    assert load(save(tmp_path / "cases", data_frame({"stage": stage}))).orders["stage"].levels == ["local", "distant"]


def test_a_column_of_havens_keeps_its_labels_and_missing_values(tmp_path):
    refused = np.array([0x7FF0_0000_0000_07A2 | ord("a") << 32]).view(float)[0]
    labels = Vector(doubles([1, 9, refused]), names=["Local", "Unknown", "Refused"])
    missing = {"na_values": doubles([9]), "na_range": doubles([90, math.inf])}
    stage = Vector(doubles([1, 9, 95, refused]), labels=labels, class_=["haven_labelled"], **missing)
    raw = load(save(tmp_path / "cases", data_frame({"stage": stage})))
    assert (column(raw, "stage"), raw.labels["stage"][1]) == ([1, None, None, None], "Local")
    assert [
        code for code in (1, "Local", 9, "Unknown", 89, 95, "Refused") if not raw.declared_missing("stage", code)
    ] == [1, "Local", 89]


def test_text_in_an_unrecorded_encoding(tmp_path):
    path = save(tmp_path / "cases", SMALL, encoding="cp1252", version=2, compression=None)
    marked, bare = (struct.pack(">ii", flags << 12 | 9, 5) + b"\xc5" for flags in (4, 0))
    path.write_bytes(path.read_bytes().replace(marked, bare))
    assert "cp1252" in load(path).notes[0]
    assert column(load(path, encoding="cp1250"), "place")[0] == "Ĺland"
    with pytest.raises(DataError, match="`encoding`"):
        load(path, encoding="utf-8")


def test_lazy_vectors(tmp_path):
    """R saves 3:1 and as.character(c(7L, NA, 9L)) as recipes, which rdata's writer cannot."""

    def pack(*numbers):
        return struct.pack(f">{len(numbers)}i", *numbers)

    def lazy(name, state):
        return pack(238, 2, 1, 9, len(name)) + name + pack(254) + state + pack(254)

    # They come last, so that their symbols do not renumber those that are referred to.
    path = save(tmp_path / "cases", data_frame({"a": integers([1] * 3), "b": integers([2] * 3)}), compression=None)
    falling = lazy(b"compact_intseq", pack(14, 3) + struct.pack(">3d", 3, 3, -1))
    text = lazy(b"deferred_string", pack(2, 13, 3, 7, -(2**31), 9, 13, 1, 0))
    path.write_bytes(path.read_bytes().replace(pack(13, 3, 1, 1, 1), falling).replace(pack(13, 3, 2, 2, 2), text))
    assert rows(load(path)) == [(3, 7), (2, None), (1, 9)]


def test_db_table_picks_among_data_frames(tmp_path):
    path = save(tmp_path / "work", {"a": SMALL, "A": data_frame({"n": integers([5])}), "rates": (["x"],)})
    assert rows(load(path, db_table="A")) == [(5,)]
    with pytest.raises(PipelineError, match=r"several data frames: a, A\. .*`db_table`"):
        load(path)
    with pytest.raises(DataError, match="holds a list"):
        load(path, db_table="rates")


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ((SMALL,), "a list"),
        (Vector(doubles([1, 2]), dim=integers([1, 2])), "a matrix"),
        ({"slopop": Vector(doubles([1]), dim=integers([1, 1, 1]), class_=["ratetable"])}, "a ratetable"),
        (["text"], "another kind"),
    ],
)
def test_other_objects_are_refused(tmp_path, content, kind):
    with pytest.raises(DataError, match=f"holds {kind}.*saveRDS"):
        load(save(tmp_path / "cases", content))


def test_a_column_of_lists_stops_only_a_role(tmp_path):
    path = save(tmp_path / "cases", data_frame({"id": integers([1]), "visits": (doubles([1, 2]),)}))
    assert "read as empty" in load(path).notes[0]
    with pytest.raises(DataError, match="'visits' is a list"):
        load_for({"visits": "date"}, path)


@pytest.mark.parametrize("compression", ["gzip", "bzip2", "xz", None])
def test_damage_never_shows_a_librarys_error(tmp_path, compression):
    path, draw = save(tmp_path / "cases", SMALL, compression=compression), random.Random(1)
    whole = path.read_bytes()
    for at in draw.sample(range(32, len(whole)), 12):
        path.write_bytes(whole[:at])
        with pytest.raises(DataError, match="damaged"):
            load(path)
        path.write_bytes(whole[:at] + draw.randbytes(1) + whole[at + 1 :])
        with suppress(RegistrySurvError):
            load(path)


def test_without_the_library_the_message_names_it(tmp_path, monkeypatch):
    path = save(tmp_path / "cases", SMALL)
    monkeypatch.setitem(sys.modules, "rdata.parser", None)
    with pytest.raises(MachineError, match=r"saved by R.*pip install rdata"):
        load(path)


def test_a_population_table(tmp_path):
    table = popmort_tables.long_table()
    columns = {name: doubles(table[name]) for name in table.columns}
    columns["sex"] = Vector(integers(table["sex"]), levels=["male", "female"], class_=["factor"])
    path = save(tmp_path / "work", {"cases": SMALL, "popmort": data_frame(columns)})
    rates = popmort_tables.load(path=path, db_table="popmort").rates
    assert rates["female", 2001, 70] == popmort_tables.gompertz("female", 70, 2001)
