"""A population table is checked once in a process, and never served once its content or its settings differ."""

import os

import polars as pl
import pytest

from registry_surv.errors import DataError
from registry_surv.spec.popmort import Popmort
from registry_surv.sql import column_types, connect
from registry_surv.validate import popmort
from tests.popmort_tables import gompertz, load, long_table


@pytest.fixture
def readings(monkeypatch):
    """It gains an item whenever a table is really read."""
    found, read = [], popmort.load_long_tables
    monkeypatch.setattr(popmort, "_CHECKED", popmort.PopmortCache())
    monkeypatch.setattr(popmort, "load_long_tables", lambda *given: found.append(given) or read(*given))
    return found


def test_a_kept_table_has_the_same_rows_types_and_warnings(readings):
    frame = pl.concat(long_table().with_columns(region=pl.lit(code)) for code in ("01", "1.10"))
    spec, seen = Popmort(match="region", max_age=105), []
    for _ in range(3):
        with connect() as db:
            table = popmort.load_popmort(db, spec, frame.clone())
            seen.append((db.execute("FROM popmort").fetchall(), column_types(db, "popmort"), [*table.warnings]))
            table.warnings.clear()
    assert len(readings) == 1 and seen[0] == seen[1] == seen[2]
    assert "max_age is 105" in seen[2][2][0]


def test_a_frame_that_is_changed_in_place_or_other_settings_are_read_again(readings):
    frame = long_table()
    assert load(frame).rates["male", 2000, 0] == gompertz(1, 0)
    frame[0, "rate"] = 0.004
    assert load(frame).rates["male", 2000, 0] == 0.004
    assert load(frame, sex={"male": 2, "female": 1}, check_plausibility=False).rates["female", 2000, 0] == 0.004


def test_a_file_of_the_same_name_size_and_date_is_known_by_its_content(readings, tmp_path):
    path, text = tmp_path / "rates.csv", long_table().write_csv(float_precision=6)
    for rate in ("0.000050", "0.000050", "0.000070"):
        path.write_text(text.replace("1,2000,0,0.000050", f"1,2000,0,{rate}"))
        os.utime(path, (1e9, 1e9))
        assert load(path=path).rates["male", 2000, 0] == float(rate)
    assert len(readings) == 2


def test_a_file_that_changes_while_it_is_read_is_not_kept(readings, monkeypatch, tmp_path):
    path, read = tmp_path / "rates.csv", popmort.load_long_tables
    long_table().write_csv(path)
    with monkeypatch.context() as patch:
        patch.setattr(popmort, "load_long_tables", lambda *given: long_table([1990]).write_csv(path) or read(*given))
        assert load(path=path).table.first_year == 1990
    long_table().write_csv(path)
    assert load(path=path).table.first_year == 2000


def test_a_faulty_table_is_refused_each_time(readings):
    for _ in range(2):
        with pytest.raises(DataError, match="has gaps"):
            load(long_table().slice(1))
