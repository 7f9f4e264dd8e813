"""Text in a condition that no row has."""

import polars as pl
import pyreadstat
import pytest

from registry_surv.errors import DataError
from tests.validate.records import quality, registry

SITES = ["Lung"] * 30 + ["Colon"] * 30 + ["Eye"]
FRAME = registry(
    *({"id": f"Qzx{n}", "site": site, "name": f"Qzx{n}son", "size": f"00{n % 3}"} for n, site in enumerate(SITES))
)


def said(frame=FRAME, **keys):
    return [text for text in quality(frame, threads=1, **keys)["warnings"]["message"] if "no row has" in text]


def test_a_misspelt_code_is_named_with_the_nearest_that_many_share():
    exclusions = {"rare": "site = 'Eyes'", "spaced": "not (site <> 'Lung ')"}
    assert said(where="site in ('Lung', 'Colonn')", exclusions=exclusions) == [
        "The exclusion rare compares site with a value, which no row has. "
        "Choose from: Colon, Lung. Those that few patients have are not listed.",
        "The exclusion spaced compares site with 'Lung ', which no row has. Did you mean 'Lung'?",
        "'where' compares site with 'Colonn', which no row has. Did you mean 'Colon'?",
    ]


def test_a_name_or_an_id_is_told_by_its_place():
    exclusions = {"asked": "id in ('Qzx1', 'Qzx999') or name = 'Qzx1sonn' or site = 'Qzx'"}
    messages = said(exclusions=exclusions)
    assert len(messages) == 3 and "id with its value 2 of 2" in messages[0] and "Qzx" not in "".join(messages)


def test_excluded_codes_padded_numbers_and_shipped_rules_are_left_in_peace():
    frame = FRAME.with_columns(pl.lit("Hospital").alias("Type of Reporting Source"))
    exclusions = {"eye": "site = 'Eye'", "as_seer": "lower(\"Type of Reporting Source\") = 'autopsy only'"}
    assert not said(frame, exclusions=exclusions, where="site <> 'Eye' and (size = '1' or size in ('2.0', 0))")


def test_a_value_label_or_its_code_is_no_slip_though_nobody_has_it(tmp_path):
    labels = {"site": {"Lung": "Of the lung", "Skin": "Of the skin"}}
    pyreadstat.write_sav(FRAME, str(tmp_path / "a.sav"), variable_value_labels=labels)
    assert not said(tmp_path / "a.sav", where="site in ('Of the lung', 'Of the skin', 'Skin')")


def test_a_slip_that_excludes_everyone_is_in_the_error():
    with pytest.raises(DataError, match="Did you mean 'Lung'"):
        said(exclusions={"others": "site <> 'Lungg'"})
