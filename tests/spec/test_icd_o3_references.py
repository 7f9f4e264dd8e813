"""The ICD-O-3 definitions in config/, against the published tables and check values in the reference data."""

import csv
import re
from functools import cache
from itertools import product

import pytest

from registry_surv.spec.exclusions import FirstTumourSettings
from registry_surv.spec.groups import Group
from registry_surv.spec.icd10 import icd10_key
from registry_surv.spec.icd_o3 import MORPHOLOGIES, Tumour


@pytest.fixture
def table(shared):
    def read(name):
        with (shared / "data" / "icdo" / f"{name}.csv").open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))

    return read


@cache
def group(name):
    return Group.model_validate({"from": "site", "icd_o3": name, "morphology": "type"})


@cache
def numbers(ranges):
    spans = [[int(end) for end in span.split("-")] for span in ranges.replace("C", "").split(",") if span]
    return {number for span in spans for number in range(span[0], span[-1] + 1)}


def real_sites(table):
    """The 2023 recode lists the topographies that exist one by one, apart from its ranges for all sites."""
    rows = [row for row in table("site-recode-data-2023") if row["Sites IN"] != "C000-C809" and row["Beh IN"] == "2,3"]
    return sorted({site for row in rows for site in numbers(row["Sites IN"])} - {261, 766, 776, 777})


def tumour_of(row):
    parts = (int(row[name]) if row.get(name) else None for name in ("histology", "behaviour", "dx_year"))
    return Tumour(row["site"] or None, *parts)


def first_matches(rows, code, sites, behaviours, years):
    """Every combination, with the code of the table's first row that it fits."""

    def fits(row, value, inside, outside=None):
        return (not row.get(inside) or value in numbers(row[inside])) and value not in numbers(row.get(outside) or "")

    rows = [row for row in rows if row[code] and (row["Sites IN"] or row["Hist IN"])]
    by_type = {type_: [row for row in rows if fits(row, type_, "Hist IN", "Hist OUT")] for type_ in MORPHOLOGIES}
    for behaviour, year in product(behaviours, years):
        found = {}
        for type_, candidates in by_type.items():
            if (key := tuple(map(id, candidates))) not in found:
                left = [
                    row for row in candidates if fits(row, behaviour, "Beh IN") and fits(row, behaviour, "Behavior IN")
                ]
                left = [
                    row
                    for row in left
                    if int(row.get("DX Year Min") or 0) <= year <= int(row.get("DX Year Max") or 9999)
                ]
                found[key] = [
                    next((row[code] for row in left if fits(row, site, "Sites IN", "Sites OUT")), None)
                    for site in sites
                ]
            yield type_, behaviour, year, found[key]


def differences(name, rows, code, label_of, sites, behaviours, years=(2020,)):
    key_of, keys = group(name).icd_o3.key_of, [f"C{site:03}" for site in sites]
    return [
        (site, type_, behaviour)
        for type_, behaviour, year, codes in first_matches(rows, code, sites, behaviours, years)
        for site, expected in zip(keys, codes, strict=True)
        if key_of(Tumour(site, type_, behaviour, year)) != label_of.get(expected)
    ]


def seer_labels(table, year):
    name, code = ("Group Name", "Group code") if year == 2008 else ("Name", "Recode")
    return {row[code]: row[name] for row in table(f"site-recode-data-{year}") if row[code]}


def iccc_labels():
    """The table numbers subgroup IIIb 032, and V 050."""
    numerals = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
    parts = {label: re.match(r"([IVX]+)([a-f]?) ", label).groups() for label in group("iccc3").icd_o3.groups}
    return {f"{numerals.index(main) + 1:02}{' abcdef'.index(sub)}": label for label, (main, sub) in parts.items()}


def test_seer_on_every_site_and_morphology(table):
    rows, labels = table("site-recode-data-2008"), seer_labels(table, 2008)
    found = differences("seer", rows, "Group code", labels, real_sites(table), [3])
    # The table has 9819 as a lymphoma outside the lymph nodes, but leaves it in no group within them.
    assert {type_ for _, type_, _ in found} == {9819}
    assert {group("seer").icd_o3.key_of(Tumour(*each)) for each in found} == {"NHL - Nodal"}
    for row in (row for row in rows if row["Group content"]):
        held = {labels[code] for code in row["Group content"].split(",")}
        assert group("seer").members()[row["Group Name"]] == held


def test_seer_2023_on_every_site_and_morphology(table):
    rows, labels, sites = table("site-recode-data-2023"), seer_labels(table, 2023), real_sites(table)
    assert differences("seer_2023", rows, "Recode", labels, sites, [3], [2010]) == []
    assert differences("seer_2023", rows, "Recode", labels, sites[::9], [0, 1, 2, 3], [2009]) == []


def test_iccc3_on_every_site_and_morphology(table):
    rows, sites = table("iccc-data-third-edition-iarc-2017"), real_sites(table)
    assert differences("iccc3", rows, "Group code", iccc_labels(), sites, [3]) == []
    assert differences("iccc3", rows, "Group code", iccc_labels(), sites[::9], [0, 1, 2]) == []


def test_the_check_values_of_seer(table):
    labels = seer_labels(table, 2008) | seer_labels(table, 2023)
    names = {"2008": "seer", "2023": "seer_2023"}
    rows = table("check-seer")
    differing = [r for r in rows if group(names[r["version"]]).icd_o3.key_of(tumour_of(r)) != labels.get(r["expected"])]
    # We ask for the year only where it decides the group.
    assert [(row["site"], row["histology"], row["dx_year"]) for row in differing] == [("C182", "8000", "")]
    assert len(rows) == 39


def test_the_check_values_of_iccc3(table):
    """A value of the extended form is checked by its subgroup, which the same inputs have on another row."""
    rows = [row for row in table("check-iccc") if row["level"] == "main"]
    assert len(rows) == 31
    for row in rows:
        assert group("iccc3").icd_o3.key_of(tumour_of(row)) == iccc_labels().get(row["expected"]), row


def test_the_conversion_to_icd10(table):
    rows, members = table("check-icd10"), group("standard").members()
    assert len(rows) == 289
    for row in rows:
        ours = group("standard").icd_o3.key_of(Tumour(row["topography"], int(row["morphology"]), int(row["behaviour"])))
        theirs = icd10_key(row["icd10"])
        assert ours == theirs or (ours[:3] == theirs[:3] and "x" in ours + theirs), row
        assert [ours in codes for codes in members.values()] == [theirs in codes for codes in members.values()], row


def test_the_sites_and_types_of_multiple_primaries(table):
    rules = FirstTumourSettings(multiple_primaries="iarc_2004", topography="a", morphology="b").multiple_primaries

    def partition(values, name_of):
        parts = {}
        for value in values:
            parts.setdefault(name_of(value), []).append(value)
        return sorted(parts.values())

    # 9712 is listed twice, and the first group has it.
    types = {
        n: row["group"] for row in table("iarc_mp2004_morphology_groups")[::-1] for n in numbers(row["histologies"])
    }
    ours = partition(MORPHOLOGIES, lambda type_: rules.site_and_type(Tumour("C809", type_, 3))[1])
    assert ours == partition(MORPHOLOGIES, lambda type_: types.get(type_, type_))
    sites = {n: row["group"] for row in table("iarc_mp2004_site_groups") for n in numbers(row["sites"])}
    ours = partition(real_sites(table), lambda site: rules.site_and_type(Tumour(f"C{site:03}", 8000, 3))[0])
    assert ours == partition(real_sites(table), lambda site: sites.get(site // 10, site // 10))
