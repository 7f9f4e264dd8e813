"""A document with the shape of a national report, and made-up figures, for tests of how it looks."""

import math

from registry_surv.report.document import (
    Column,
    Document,
    Estimate,
    Figure,
    Findings,
    Forest,
    Gallery,
    KeyFigure,
    KeyFigures,
    Paragraph,
    Plot,
    ReportTable,
    Section,
    Series,
    Withheld,
)

CANCERS = [
    "Testis", "Thyroid", "Prostate", "Melanoma of the skin", "Breast", "Hodgkin lymphoma", "Corpus uteri", "Bladder",
    "Kidney", "Non-Hodgkin lymphoma", "Cervix uteri", "Rectum and anus", "Colon", "Leukaemia",
    "Lip, oral cavity and pharynx", "Multiple myeloma", "Ovary", "Brain and central nervous system", "Stomach", "Lung",
    "Oesophagus", "Bauchspeicheldrüsenkrebs",
]  # fmt: skip
SEXES = ["Men", "Women", "Beide Geschlechter"]
NET = "Net survival (%)"
SENTENCE = (
    "Das altersstandardisierte Nettoüberleben fünf Jahre nach der Diagnose stieg bei Prostatakrebs, Brustkrebs und "
    "Darmkrebs stärker, als der Zufall erklärt: von 58,1 % in den Jahren "
    "1999 bis 2003 auf 65,2 % in den Jahren 2009 bis 2013."
)
SURVIVAL_COLUMNS = [Column(f"{years} years", "percent", over="Net survival, % (95% CI)") for years in (1, 5, 10)]


def around(value):
    return Estimate(value, value - 0.021, value + 0.019)


def five_year(cancer):
    return 0.96 - 0.04 * CANCERS.index(cancer)


def survival_rows(cancer):
    return [[sex, 123_450, *(around(five_year(cancer) ** power) for power in (0.4, 1, 1.3))] for sex in SEXES]


def line(label, x, y, draw="line"):
    return Series(label, x, y, [value - 0.02 for value in y], [value + 0.02 for value in y], draw)


def small_figures(cancer):
    level, times = five_year(cancer), list(range(11))
    curves = [line(sex, times, [(level - 0.03 * n) ** math.sqrt(t / 5) for t in times]) for n, sex in enumerate(SEXES)]
    at_risk = {sex: [(t, 123_450 // (1 + t)) for t in times[::2]] for sex in SEXES}
    periods = {n: f"{1989 + 5 * n}\N{EN DASH}{1993 + 5 * n}" for n in range(5)}
    trends = [
        line(sex, list(periods), [level - 0.01 * (4 - p + 2 * n) for p in periods], "joined")
        for n, sex in enumerate(SEXES[:2])
    ]
    ages = [(age, around(level * (1 - 0.08 * n))) for n, age in enumerate(["15-44", "45-54", "55-64", "65-74", "75+"])]
    stages = [
        ("Localised", around(level)),
        ("Distant", around(level / 3)),
        ("Unknown", Withheld("fewer than 10 patients")),
    ]
    regions = [(f"Region {n}", around(level - 0.03 + 0.005 * n)) for n in range(12)]
    lost = [(sex, Estimate(8.0 + n, 7.5 + n, 8.6 + n)) for n, sex in enumerate(SEXES)]
    panels = {
        "Survival by time since diagnosis": Plot(
            "", curves, "Years since diagnosis", NET, True, y_range=(0, 1), at_risk=at_risk
        ),
        "Five-year survival by period": Plot("", trends, "Period", NET, percent=True, x_ticks=periods),
        "Five-year survival by age": Forest("", ages, NET, percent=True),
        "Five-year survival by stage": Forest("", stages, NET, percent=True),
        "Five-year survival by region": Forest("", regions, NET, percent=True, reference=level),
        "Years of life lost": Forest("", lost, "Years", digits=1),
    }
    notes = ["Bands and bars are 95% confidence intervals.", SENTENCE]
    return [Figure(title, f"{title}, for {cancer}", [panel], notes) for title, panel in panels.items()]


def cancer_page(cancer):
    columns = [Column("Sex"), Column("Patients", "count"), *SURVIVAL_COLUMNS]
    table = ReportTable("Survival by sex", columns, survival_rows(cancer), ["Counts are rounded."], place="page_only")
    return Section(cancer, [Paragraph(SENTENCE), table, Gallery(small_figures(cancer))])


def national(pages=2):
    tiles = [
        KeyFigure("Altersstandardisiertes Nettoüberleben nach fünf Jahren", "65.2%", "95% CI 64.8 to 65.6"),
        KeyFigure("Men", "63.0%", "95% CI 62.4 to 63.6"),
        KeyFigure("Women", "67.5%", "95% CI 66.9 to 68.1"),
        KeyFigure("Patients", "1,234,560", "diagnosed in 2009 to 2013"),
    ]
    ranked = Forest("", [(cancer, around(five_year(cancer))) for cancer in CANCERS], NET, percent=True)
    key = [
        KeyFigures(tiles),
        Findings([Paragraph(SENTENCE, f"Finding {number}") for number in range(1, 6)]),
        Figure("Five-year net survival by cancer", "Cancers ranked by survival", [ranked], [SENTENCE]),
    ]
    columns = [Column("Lokalisation"), Column("Geschlecht"), Column("Patienten", "count"), *SURVIVAL_COLUMNS]
    rows = [[cancer, *row] for cancer in CANCERS for row in survival_rows(cancer)]
    sections = [
        Section("Key findings", key, own_page=True),
        Section("Summary", [ReportTable("Net survival by cancer and sex", columns, rows, tab="Survival")]),
        Section("Cancer by cancer", [], [cancer_page(cancer) for cancer in CANCERS[:pages]]),
        Section("Life tables", [ReportTable("Every interval", columns, rows[:1], place="workbook")]),
        Section("Methods", [Paragraph(SENTENCE, "Data")]),
    ]
    scope = ["Patients aged 15 to 99 who were diagnosed from 1989 to 2013.", "They were followed to 31 December 2013."]
    notice = "Strata of fewer than 10 patients are left out, and are not named."
    return Document("Cancer survival to 2013", sections, "The national registry", notice, [("Run", "annual")], scope)
