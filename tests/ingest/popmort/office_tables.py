"""Made-up life tables in the shapes that statistical offices publish, each with the keys that read it."""

import csv
import math

import xlsxwriter

from tests.popmort_tables import gompertz

AGES, YEARS, SEXES = range(96), (2020, 2021), ("male", "female")
SHAPES = {}


def q(sex, age, year):
    """With seven decimals. Any other `sex` is a total, which no reader should use."""
    return round((1 - math.exp(-gompertz(sex, age, year))) * (1 if sex in SEXES else 0.8), 7)


def per(scale, *key):
    return round(q(*key) * scale, 7)


def lx(age):
    return 100_000 - 1000 * age


def shape(**keys):
    def register(make):
        SHAPES[make.__name__] = make, keys
        return make

    return register


def write(folder, tables):
    """`tables` has rows for each .csv name, and rows by sheet for each .xlsx name."""
    for name, content in tables.items():
        if name.endswith(".xlsx"):
            with xlsxwriter.Workbook(folder / name) as book:
                for title, rows in content.items():
                    sheet = book.add_worksheet(title)
                    for at, row in enumerate(rows):
                        sheet.write_row(at, 0, row)
        else:
            with (folder / name).open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, delimiter=";").writerows([map(_with_comma, row) for row in content])
    return [folder / name for name in tables]


def _with_comma(cell):
    return f"{cell:.7f}".replace(".", ",") if isinstance(cell, float) else cell


@shape()
def austria_a_sheet_a_year():
    def sheet(year):
        return [
            ["Ausführliche Sterbetafel"],
            [f"Berichtsjahr {year}"],
            ["Genaues Alter", "Männer", "", "", "Frauen", "", "", "Männer und Frauen", "", "", "Genaues Alter"],
            ["", *["Sterbe-wahr-schein-lichkeit\nx bis x+1", "Stationäre Bevölkerung", ""] * 3],
            ["x", *["qx", "Lx", "Tx"] * 3, "x"],
            *([age, *(v for sex in (*SEXES, "") for v in (q(sex, age, year), lx(age), 7.5)), age] for age in AGES),
            ["Erstellt am 15.09.2025. Lesebeispiel: eine Frau im Alter von 57 Jahren."],
        ]

    return {"tafeln.xlsx": {"Inhalt": [["Tafeln", "Seite"], [2020, 1], [2021, 2]], **{str(y): sheet(y) for y in YEARS}}}


@shape(per=100_000)
def insee_a_sheet_a_period():
    def sheet(year):
        return [
            [f"Table de mortalité des années {year} - {year}"],
            ["Âge", "Sexe masculin", "", "", "Sexe féminin", "", "", "Les deux sexes"],
            ["x", *["S(x)", "Q(x, x+1)", "E(x)"] * 3],
            *([age, *(v for sex in (*SEXES, "") for v in (lx(age), per(1e5, sex, age, year), 9.5))] for age in AGES),
        ]

    return {"t68.xlsx": {f"{year} - {year}": sheet(year) for year in YEARS}}


@shape(quantity="qx", per=100_000)
def insee_ages_across_a_sheet_a_sex():
    def sheet(sex):
        return [
            ["Quotients de mortalité pour 100 000 survivants, séries depuis 1977"],
            ["Année", "Âge"],
            ["", *(f"{age} an{'s' * (age > 1)}" for age in AGES)],
            *([f"{year} (p)" if year > 2020 else year, *(per(1e5, sex, age, year) for age in AGES)] for year in YEARS),
            ["(p) résultats provisoires à fin 2022"],
        ]

    return {"t69.xlsx": {"FM-Femmes": sheet("female"), "FM-Hommes": sheet("male")}}


@shape(quantity="qx", sex={"male": "H", "female": "F"})
def years_across_and_sheets_with_letters():
    def sheet(sex):
        return [["", "années"], ["âge", *YEARS], *([age, *(q(sex, age, year) for year in YEARS)] for age in AGES)]

    return {"hyp.xlsx": {"central H": sheet("male"), "central F": sheet("female")}}


@shape(per=1000, select={"Ripartizione": "Italia"})
def istat_a_file_a_year():
    header = ["Codice", "Ripartizione", "Sesso", "Età", "Sopravviventi", "Probabilità di morte (per mille)"]
    header += ["Probabilità prospettive di sopravvivenza", "Informazioni"]
    return {
        f"dati{year}.csv": [
            ["Tavole di mortalità"],
            header,
            *(
                [code, area, word, age, lx(age), per(1000 * code, sex, age, year), 0.9, "s"]
                for code, area in ((2, "Nord"), (1, "Italia"))
                for sex, word in (("male", "Maschi"), ("female", "Femmine"), ("", "Maschi e femmine"))
                for age in AGES
            ),
        ]
        for year in YEARS
    }


@shape(per=1000)
def scb_quantity_above_sex():
    def sheet(year):
        return [
            [f"Livslängdstabell {year}"],
            ["Ålder", "Antal döda", "", "Dödsrisker, \u2030", "", "Återstående medellivslängd"],
            ["", *["Män", "Kvinnor"] * 3],
            *([age, 5 + age, 3 + age, *(per(1000, sex, age, year) for sex in SEXES), 8.5, 9.5] for age in AGES),
        ]

    return {"livslangd.xlsx": {f"Tabell {year}": sheet(year) for year in YEARS}}


@shape(per=1000)
def ssb_quantity_and_year_in_one_heading():
    names = ("Levende ved alder x", "Dødssannsynlighet for alder x (promille)")
    return {
        "07902.csv": [
            ["07902: Dødelighetstabeller, etter kjønn, alder, statistikkvariabel og år"],
            [],
            ["kjønn", "alder", *(f"{name} {year}" for name in names for year in YEARS)],
            *(
                [word, f"{age} år", lx(age), lx(age), *(per(1000, sex, age, year) for year in YEARS)]
                for sex, word in (("", "Begge kjønn"), ("male", "Menn"), ("female", "Kvinner"))
                for age in AGES
            ),
        ]
    }


@shape(per=1000)
def pxweb_with_each_age_written_once():
    return {
        "kuol.xlsx": {
            "12ap": [
                ["Kuolleisuus- ja eloonjäämisluvut"],
                ["", "", "Kuolemanvaara, promillea"],
                ["", "", *YEARS],
                *(
                    [f"{age} vuotta" if not sex else "", word, *(per(1000, sex, age, year) for year in YEARS)]
                    for age in AGES
                    for sex, word in (("", "Yhteensä"), ("male", "Miehet"), ("female", "Naiset"))
                ),
                ["Päivitetty:"],
                ["20231026 08:00"],
            ]
        }
    }


@shape()
def cbs_with_named_rows_of_headings():
    return {
        "37360ned.csv": [
            ["Levensverwachting; geslacht, leeftijd"],
            ["", "Geslacht", *(word for word in ("Totaal mannen en vrouwen", "Mannen", "Vrouwen") for _ in "ab")],
            ["", "Onderwerp", *["Sterftekans", "Levensverwachting"] * 3],
            ["Leeftijd", "Perioden", *["kans", "jaar"] * 3],
            *(
                [f"{age} jaar{' of ouder' * (age == 95)}", f"{year} tot {year + 1}"]
                + [value for sex in ("", *SEXES) for value in (q(sex, age, year), 9.5)]
                for age in AGES
                for year in YEARS
            ),
            ["Bron: CBS"],
        ]
    }


@shape()
def gus_with_sex_codes_and_numbered_columns():
    def sheet(year):
        return [
            [f"Tablica trwania życia {year}"],
            ["Płeć\n1-mężczyźni\n2-kobiety", "Wiek", "Liczba dożywających", "Prawdopodobieństwo zgonu"],
            ["", "x", "lx", "qx"],
            [0, 1, 2, 3],
            *([code, age, lx(age), q(sex, age, year)] for code, sex in enumerate(SEXES, 1) for age in AGES),
        ]

    return {"tablice.xlsx": {str(year): sheet(year) for year in YEARS}}


@shape()
def sections_one_below_the_other():
    rows = [["Úmrtnostní tabulky"], ["věk", "Px", "qx", "lx"]]
    for year in YEARS:
        rows.append([year])
        for sex, word in (("male", "Muži"), ("female", "Ženy"), ("", "Celkem")):
            rows += [["", "", word], *([age, 5000, q(sex, age, year), lx(age)] for age in AGES)]
    return {"tabulky.xlsx": {"List1": rows}}


@shape()
def a_file_for_each_sex_and_year():
    return {
        f"ut{at}_{year % 10}.csv": [
            [year, "", "Česko", "", "", "", word],
            ["věk", "qx", "lx", "dx", "Lx", "Tx", "ex"],
            *([age, q(sex, age, year), lx(age), 300, lx(age), 9 * lx(age), 9.5] for age in AGES),
        ]
        for year in YEARS
        for at, (sex, word) in enumerate((("male", "Muži / Males"), ("female", "Ženy / Females")))
    }


@shape(per=1000)
def ine_with_the_quantity_in_a_column():
    return {
        "27153.csv": [
            ["Sexo", "Edad", "Funciones", "Periodo", "Total"],
            *(
                [word, f"{age} {'y más ' * (age == 95)}años", name, year, value]
                for sex, word in (("", "Ambos sexos"), ("male", "Hombres"), ("female", "Mujeres"))
                for age in AGES
                for year in YEARS
                for name, value in (("Riesgo de muerte", per(1000, sex, age, year)), ("Supervivientes", "99.312,5"))
            ),
        ]
    }


@shape(sex={"male": "H", "female": "M"})
def portuguese_letters_under_years():
    return {
        "tabua.csv": [
            ["Quociente de mortalidade"],
            ["Idade", 2020, "", "", 2021, "", ""],
            ["", *["HM", "H", "M"] * 2],
            *([age, *(q(sex, age, year) for year in YEARS for sex in ("", *SEXES))] for age in AGES),
        ]
    }


@shape()
def headings_typed_over_the_middle():
    def sheet(year):
        return [
            ["", "", "Females", "", "", "Males", ""],
            ["Age", *["qx", "lx", "ex"] * 2],
            *([age, *(v for sex in SEXES[::-1] for v in (q(sex, age, year), lx(age), 9.5))] for age in AGES),
        ]

    return {"tables.xlsx": {str(year): sheet(year) for year in YEARS}}


@shape()
def ages_in_two_halves_as_in_print():
    def sheet(year):
        return [
            ["Alder", "Dødshyppighed", "", "Alder", "Dødshyppighed", ""],
            ["", "Mænd", "Kvinder"] * 2,
            *(
                [v for age in (low, low + 48) for v in (age, *(q(sex, age, year) for sex in SEXES))]
                for low in range(48)
            ),
        ]

    return {"hisb.xlsx": {str(year): sheet(year) for year in YEARS}}


@shape()
def names_with_sex_and_year():
    return {
        "own.csv": [
            ["", "age", *(f"qx_{sex[0]}_{year}" for sex in SEXES for year in YEARS)],
            *([age + 1, age, *(q(sex, age, year) for sex in SEXES for year in YEARS)] for age in AGES),
        ]
    }


@shape(columns={"qx": "halálozási valószínűség", "age": "kor"}, words={"male": "férfi", "female": "nő"})
def a_language_that_is_not_listed():
    return {
        "halandosag.csv": [
            ["Év", "Kor", "Férfi", "", "Nő", ""],
            ["", "", *["Halálozási valószínűség", "Továbbélők"] * 2],
            *([y, age, *(v for sex in SEXES for v in (q(sex, age, y), lx(age)))] for y in YEARS for age in AGES),
        ]
    }


@shape(quantity="qx")
def the_sex_in_the_corner_of_each_table():
    rows = []
    for sex, word in (("female", "Mulheres"), ("male", "Homens")):
        rows += [[word, *YEARS], *([age, *(q(sex, age, year) for year in YEARS)] for age in AGES)]
    return {"tabuas.csv": rows}
