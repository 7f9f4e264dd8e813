"""Dates, paths and names as people type them."""

from datetime import date
from pathlib import PurePosixPath, PureWindowsPath

import pytest
from pydantic import TypeAdapter

from registry_surv.errors import PipelineError, suggest
from registry_surv.run.folder import run_folder
from registry_surv.spec.base import IsoDate, ordinary_path
from registry_surv.spec.popmort import Popmort

read = TypeAdapter(IsoDate).validate_python


def test_a_date_with_one_reading_is_taken():
    ways = """31 Dec 2005|December 31st, 2005|31DEC2005|31. Dezember 2005|31 de diciembre de 2005|31 déc. 2005
        |31.12.2005|12/31/2005|2005/12/31|2005-12-31 00:00:00"""
    assert {read(text) for text in (*ways.split("|"), 20051231)} == {date(2005, 12, 31)}
    assert (read("2005-1-2"), read("01/01/2005")) == (date(2005, 1, 2), date(2005, 1, 1))


@pytest.mark.parametrize("text", [2005, "Dec 2005", "31 Dec 05", "31 Feb 2005", "1 jui 2005", "2005-31-12", "²/1/2005"])
def test_other_dates_are_refused(text):
    with pytest.raises(ValueError, match=r"is not a date|could be"):
        read(text)


def test_an_ambiguous_date_gets_both_readings():
    with pytest.raises(ValueError, match="could be 2005-01-02 or 2005-02-01"):
        read("01/02/2005")


def test_the_prefix_for_long_paths_is_dropped_on_windows_alone(tmp_path):
    assert ordinary_path(PureWindowsPath(r"\\?\C:\runs\a")) == PureWindowsPath(r"C:\runs\a")
    assert ordinary_path(PureWindowsPath(r"\\?\UNC\host\share\a")) == PureWindowsPath(r"\\host\share\a")
    for path in (PureWindowsPath(r"\\?\Volume{1}\a"), PurePosixPath(r"\\?\C:\a")):
        assert ordinary_path(path) == path
    assert run_folder(tmp_path / "a", "name") == tmp_path / "a"
    with pytest.raises(PipelineError, match="cannot have a"):
        run_folder(tmp_path / "a?", "name")


def test_a_shared_word_alone_makes_no_suggestion():
    wrong = [(name, "cancer_death") for name in ("other_death", "otherdeath", "noncancer_death", "other_cancer_death")]
    wrong += [
        ("min_age", "max_age"),
        ("birth_date", "death_date"),
        ("small cell", "non-small cell"),
        ("female", "male"),
    ]
    for name, choice in wrong:
        assert suggest(name, [choice, "x"]) == f"Choose from: {choice}, x."
    for name in ("cancer_deaths", "cancer death", "cancerdeath", "canser_death", "cancer", "cancer_dead"):
        assert suggest(name, ["cancer_death", "x"]) == "Did you mean 'cancer_death'?"


@pytest.mark.parametrize("match", [{"county": "region"}, ["area", {"county": "region"}]])
def test_a_pair_of_names_in_match_points_to_derive(match):
    with pytest.raises(ValueError, match="under 'derive'"):
        Popmort(table="finland", match=match)
