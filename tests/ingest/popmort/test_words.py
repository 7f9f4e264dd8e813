"""Sexes, ages and periods in each language."""

import pytest

from registry_surv.ingest.popmort.labels import named_in, periods_in, read_age, read_period
from registry_surv.ingest.popmort.words import STANDARD_WORDS, heading_key, tokens


@pytest.mark.parametrize(
    ("span", "labels"),
    [
        ((70, 70), "70 years|70 Jahre|70 ans|70 años|70 anni|70 anos|70 jaar|70 år|70 vuotta|70 v.|70 lat|70 let|70*"),
        ((0, 0), "under 1|unter 1 Jahr|Moins d'1 an|Menos de 1 año|meno di 1 anno|jonger dan 1 jaar|under 1 år|alle 1"),
        ((0, 0), "poniżej 1 roku|méně než 1 rok|< 1|0 tot 1 jaar"),
        ((0, 4), "under 5|Moins de 5 ans|0 - 4"),
        ((5, 9), "5 to 9 years|5 bis unter 10 Jahre|de 5 à 9 ans|De 5 a 9 años|da 5 a 9 anni|5 tot 10 jaar|5 t/m 9"),
        ((5, 9), "5\u20139 år|5-9 lat|5 až 9 let|5-9-vuotiaat|5 - <10"),
        ((95, None), "95 and over|95 & over|95 Jahre und älter|95 ans ou plus|95 et +|95 y más años|95 anni e più"),
        ((95, None), "95 e mais anos|95 jaar of ouder|95+ år|95 år eller eldre|95 år og derover|95 -|95 lat i więcej"),
        ((95, None), "95 a více|\u226595"),
        (None, "1 month|Total|over 95|100 000|5 Jahre und|1-Apr"),
    ],
)
def test_ages(span, labels):
    assert {label: read_age(label) for label in labels.split("|")} == dict.fromkeys(labels.split("|"), span)


@pytest.mark.parametrize(
    "label",
    ["2021 - 2025", "2021/25", "2021_2025", "2021 tot 2026", "2021 t/m 2025", "2021 à 2025", "2021 bis 2025 (p)"],
)
def test_periods(label):
    assert read_period(label) == (2021, 2025)
    assert periods_in(f"Table 12621-0001, {label}, per 100 000, made 15.09.2026", STANDARD_WORDS) == {(2021, 2025)}


def test_a_value_or_a_month_is_no_period():
    assert [periods_in(text, STANDARD_WORDS) for text in ("0.2019", "2019,5", "2021-03")] == [set()] * 3


@pytest.mark.parametrize(
    ("whom", "labels"),
    [
        (
            "male",
            "Men|MÄNNER|Sexe masculin|Varones|Maschi|Homens|Mannen|män|Menn|Mænd|Miehet|Mężczyźni|muzi|Total males",
        ),
        ("female", "Women|weiblich|Femmes|Mujeres|Femmine|Mulheres|Vrouwen|kvinnor|Kvinder|Naiset|Kobiety|Ženy"),
        ("female", "Isle of Man, females"),
        ("both", "Männer und Frauen|Totaal mannen en vrouwen|Les deux sexes|Begge kjønn|Ogółem|HM"),
        (None, "M|H|F|K|V|Mortality|Total Nacional"),
    ],
)
def test_sexes(whom, labels):
    found = {label: named_in(label, STANDARD_WORDS) for label in labels.split("|")}
    assert found == dict.fromkeys(labels.split("|"), whom)


def test_no_listed_word_has_two_meanings_and_no_sex_is_a_letter():
    for kinds in (("male", "female", "both", "total"), ("through", "until"), ("qx", "rate")):
        lists = [set(map(heading_key, STANDARD_WORDS.of(kind))) for kind in kinds]
        assert sum(map(len, lists)) == len(set().union(*lists))
    assert all(len("".join(tokens(word))) > 1 for sex in ("male", "female") for word in STANDARD_WORDS.of(sex))
