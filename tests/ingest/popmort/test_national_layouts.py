"""Each publisher's layout, in made-up files."""

import gzip
import math
from itertools import cycle

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from registry_surv.errors import DataError, RegistrySurvError
from registry_surv.ingest.popmort.labels import as_bands, read_ages, read_period
from tests.popmort_tables import gompertz, load

AGES = range(88, 96)


def q(sex, age, year=2000):
    return round(1 - math.exp(-gompertz(sex, age, year)), 6)


def hmd_life_table(title="Utopia, Life tables (period 1x1), Females\tLast modified: 1 Jan 2020\n\n"):
    rows = [f"  2000  {age}  0.5  {q('F', age)}  0.50  100  10  95  500  5.0\n" for age in AGES]
    rows.append("  2000  96+  0.7  1.0  1.4  9  9  13  13  1.4\n")
    return f"{title}  Year  Age  mx  qx  ax  lx  dx  Lx  Tx  ex\n{''.join(rows)}"


def hmd_rates(kind="Death rates (period 1x1)"):
    rows = [f" 2000  {age}  {gompertz('F', age):.9f}  {gompertz('M', age):.9f}  0.1\n" for age in AGES]
    return (
        f"Utopia, {kind}, \tLast modified\n\n Year  Age  Female  Male  Total\n{''.join(rows)} 2000  96+  1.2  .  1.2\n"
    )


def ssa():
    rows = [f"2000,{age},{q('F', age)},0,0\n" for age in AGES]
    return (
        f"United States life table functions\nbased on history\nFemales\n,,,o,\nYear,x,q(x),l(x),L(x)\n{''.join(rows)}"
    )


def nchs():
    rows = [f"{age}\u2013{age + 1},{q('F', age)},1,1,1,1,3\n" for age in AGES]
    return (
        '"Table 3. Life table for females: United States, 2000",,,,,,\nAge (years),Probability,,,,,\n'
        f",qx,lx,dx,Lx,Tx,ex\n{''.join(rows)}96 and over,1,10,10,25,25,2.5\nSOURCE: made up.,,,,,,\n"
    )


def ons(year=2000):
    rows = [f"{age},0.5,{q('M', age, year)},1,1,1,,{age},0.5,{q('F', age, year)},1,1,1\n" for age in AGES]
    return (
        f"Based on data for the years {year - 1}-{year + 1},,,,,,,,,,,,\nMales,,,,,,,Females,,,,,\n"
        f"age,mx,qx,lx,dx,ex,,age,mx,qx,lx,dx,ex\n{''.join(rows)}"
    )


def destatis_long():
    rows = [
        f"{word if age == AGES[0] else ''};{age} Jahre;{q(sex, age)}\n".replace(".", ",")
        for sex, word in (("M", "m\u00e4nnlich"), ("F", "weiblich"))
        for age in AGES
    ]
    return (
        f'Tabelle: 12621-0001;;\n;;Sterbewahrscheinlichkeit [q(x)]\n1999/01;;\n{"".join(rows)}______;;\n"q(x) =\n1";;\n'
    )


def destatis_wide():
    rows = [f"{age} years;9;e;{q('M', age)};e;9;e;{q('F', age)};e\n" for age in AGES]
    measures = ";Survivors [l(x)];;Probability of death [q(x)];" * 2
    return f"Table: 12621-0001\n;Male;;;;Female;;;\n{measures}\n1999/01;;;;;;;;\n{''.join(rows)}"


def eurostat_values():
    """Two countries. AA's open age is 96 in 2000, and 92 in 1999."""
    for geo, sex in ((geo, sex) for geo in ("AA", "NO") for sex in "FMT"):
        for age in AGES:
            yield "PROBDEATH", sex, f"Y{age}", geo, q(sex, age, 1999) if age < 92 else ":", q(sex, age)
            yield "LIFEXP", sex, f"Y{age}", geo, 4, 4
        for indicator, value in (("PROBDEATH", 1), ("DEATHRATE", 0.4)):
            yield indicator, sex, "Y_GE92", geo, value, value
            yield indicator, sex, "Y_GE96", geo, ":", value


def eurostat_tsv():
    rows = [f"A,{','.join(key)}\t{first} \t{second} ep\n" for *key, first, second in eurostat_values()]
    return "freq,indic_de,sex,age,geo\\TIME_PERIOD\t1999 \t2000 \n" + "".join(rows)


def eurostat_sdmx():
    rows = [
        f"ESTAT:DEMO_MLIFETABLE(1.0),01/01/24,A,{','.join(key)},{year},{str(value).strip(':')},\n"
        for *key, first, second in eurostat_values()
        for year, value in ((1999, first), (2000, second))
    ]
    return "DATAFLOW,LAST UPDATE,freq,indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n" + "".join(rows)


LAYOUTS = [hmd_life_table, hmd_rates, ssa, nchs, ons, destatis_long, destatis_wide, eurostat_tsv, eurostat_sdmx]


def load_text(folder, text, name="table.txt", encoding="utf-8", **keys):
    (folder / name).write_bytes(text.encode(encoding))
    return load(path=folder / name, **{"select": {"geo": "AA"} if "indic_de" in text else {}, **keys})


@pytest.mark.parametrize(
    ("layout", "saved_as"), list(zip(LAYOUTS, cycle([("cp1252", "\r"), ("utf-16", "\r\n"), ("utf-8", "\n")])))
)
def test_each_layout_is_recognised_and_read(tmp_path, layout, saved_as):
    encoding, line_end = saved_as
    loaded = load_text(tmp_path, layout().replace("\n", line_end), encoding=encoding)
    assert [loaded.q("female", 2000, age) for age in AGES] == pytest.approx([q("F", age) for age in AGES], abs=1e-6)
    if layout not in (hmd_life_table, ssa, nchs):
        assert loaded.q("male", 2000, 90) == pytest.approx(q("M", 90), abs=1e-6)


@pytest.mark.parametrize(("layout", "rate"), [(hmd_life_table, 0.7), (nchs, 10 / 25), (eurostat_tsv, 0.4)])
def test_the_open_age_takes_the_death_rate(tmp_path, layout, rate):
    assert load_text(tmp_path, layout()).rates["female", 2000, 96] == rate


def test_eurostat_open_age_may_differ_by_year_and_the_file_may_be_gzipped(tmp_path):
    (tmp_path / "estat.tsv.gz").write_bytes(gzip.compress(eurostat_tsv().encode()))
    rates = load(path=tmp_path / "estat.tsv.gz", match="geo").rates
    assert [rates["male", 1999, age, "NO"] for age in range(92, 97)] == [0.4] * 5


def test_eurostat_survival_probabilities_serve_too(tmp_path):
    text = "indic_de,sex,age,geo\\time\t2000\nPROBSURV,M,Y_LT1,AA\t0.996e\nPROBSURV,M,Y1,AA\t0.9997\n"
    assert load_text(tmp_path, text).q("male", 2000, 0) == pytest.approx(0.004)


def test_ons_workbook_gives_each_year_the_sheet_centred_on_it(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "ons.xlsx", {"strings_to_numbers": True}) as book:
        book.add_worksheet("Contents").write(0, 0, "National life tables")
        for year in (2001, 2000):
            sheet = book.add_worksheet(f"{year - 1}-{year + 1}")
            for number, line in enumerate(ons(year).splitlines()[1:], 4):
                sheet.write_row(number, 0, line.split(","))
    loaded = load(path=tmp_path / "ons.xlsx")
    expected = [q("M", 90, centre) for centre in (2000, 2000, 2001, 2001)]
    assert [loaded.q("male", year, 90) for year in range(1999, 2003)] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (hmd_rates("Death rates (cohort 1x1)"), {}, "years of birth"),
        (hmd_rates("Deaths (period 1x1)"), {}, "neither life tables nor death rates"),
        (hmd_rates().replace(" 2000  88", " 2000+  88"), {}, "population counts"),
        (hmd_life_table("Utopia, Life tables (period 1x1), Total\n\n"), {}, "both sexes"),
        (hmd_life_table(""), {}, "popmort.files"),
        (hmd_life_table().replace("88  0.5", "88"), {}, "table.txt line 4 has 9 values"),
        (ssa().replace(str(q("F", 89)), "."), {}, "qx is missing in 1 row, first at table.txt line 7"),
        (ssa().replace(str(q("F", 89)), "0.O1"), {}, "line 7: '0.o1' is not a number"),
        (nchs().replace("96 and over", "96 or so"), {}, "age cannot be read in 1 row"),
        (destatis_wide().replace("88 years", "88 yeers"), {}, "line 5 has a value but no age"),
        (ssa(), {"layout": "hmd"}, "not in the hmd layout"),
        (nchs().replace("females", "the total population"), {}, "both sexes"),
        (eurostat_tsv(), {"select": {}}, "AA, NO.*popmort.select"),
        (eurostat_tsv(), {"select": {"geo": "GR"}}, "no geo GR"),
        (eurostat_tsv().replace("indic_de", "unit"), {}, "Life expectancy"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_the_wrong_file_is_refused_with_the_cause(tmp_path, text, keys, message):
    with pytest.raises(DataError, match=message):
        load_text(tmp_path, text, **keys)


def test_a_title_outranks_a_file_name_and_must_agree_with_the_pipeline(tmp_path):
    assert ("female", 2000, 90) in load_text(tmp_path, hmd_life_table(), "males.txt").rates
    with pytest.raises(DataError, match="given as the male file, but its title says female"):
        load(files={"male": tmp_path / "males.txt"})
    untitled = load_text(tmp_path, hmd_life_table(""), "fltper_1x1.txt")
    assert "from its name, it is read as female" in untitled.warnings


def test_two_countries_are_not_mixed_by_accident(tmp_path):
    (tmp_path / "a.txt").write_text(hmd_life_table())
    (tmp_path / "b.txt").write_text(hmd_life_table("Erewhon, Life tables (period 1x1), Males\n\n"))
    with pytest.raises(DataError, match="Erewhon, Utopia"):
        load(path=tmp_path / "*.txt")


@pytest.mark.parametrize(
    ("labels", "spans"),
    [
        (["0\u20131", "1\u20132", "2\u20133"], [(0, 0), (1, 1), (2, 2)]),
        (["0-1", "1-4", "5-9", "10+"], [(0, 0), (1, 4), (5, 9), (10, None)]),
        (["0-1", "1-5", "5-10"], [(0, 0), (1, 4), (5, 9)]),
        (["Y_LT1", "Y1", "Y_GE85"], [(0, 0), (1, 1), (85, None)]),
        (["AGEGROUP_YEARS00-01", "AGEGROUP_YEARS01-04", "AGEGROUP_YEARS85PLUS"], [(0, 0), (1, 4), (85, None)]),
        (["<1 year", "1 Jahr", "70,0", "100 years and over"], [(0, 0), (1, 1), (70, 70), (100, None)]),
    ],
)
def test_age_labels(labels, spans):
    assert list(read_ages(labels).values()) == spans


@given(st.lists(st.text("0123456789-+/ Y_GE<,.\u00b2\u0663\n")), st.booleans())
def test_any_label_is_read_or_left_out(labels, band_starts):
    ages = as_bands(read_ages(labels), []) if band_starts else read_ages(labels)
    spans = [*ages.values(), *filter(None, map(read_period, labels))]
    assert all(math.isfinite(first) for first, _ in spans)


@settings(max_examples=30)
@given(
    st.sampled_from(LAYOUTS),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 60), st.text('019.,;:\t\n "-+/eqx\0\u00b2', max_size=4)),
        min_size=1,
        max_size=3,
    ),
)
def test_a_damaged_file_gives_usable_rates_or_a_clear_error(tmp_path, layout, edits):
    text = layout()
    for share, length, insert in edits:
        at = int(share**2 * len(text))
        text = text[:at] + insert + text[at + length :]
    try:
        rates = load_text(tmp_path, text).rates
    except RegistrySurvError:
        return
    assert all(0 <= rate < math.inf for rate in rates.values())
