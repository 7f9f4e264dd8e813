"""The small files here are made up, in the published layouts."""

import gzip
from datetime import date

import pytest

import registry_surv
from registry_surv.errors import DataError, PipelineError
from registry_surv.spec.config_files import bundled_layouts, with_layout
from tests.ingest.loading import column, dates_of, lines, load, load_text, rows

SEER_NAMES = [
    "Sex",
    "Year of diagnosis",
    "Age recode with single ages and 85+",
    "Survival months",
    "Vital status recode (study cutoff used)",
]
DICTIONARY = (
    "[Export Options]\nVariable format=numeric\nField delimiter=tab\nVariable names included=false\n[Case Variables]\n"
    + "".join(f"Var{number}Name={name}\n" for number, name in enumerate(SEER_NAMES, start=1))
    + "[Format=Sex]\n1=Male\n2=Female\n[Format=Year of diagnosis]\n0=1975\n200=2000\n"
    + f'[Format={SEER_NAMES[2]}]\n67="67 years"\n85=85+ years\n[Format={SEER_NAMES[4]}]\n0=Dead\n1=Alive\n'
)


def items(**values):
    return "".join(f'<Item naaccrId="{name}">{value}</Item>' for name, value in values.items())


def naaccr(sex="sex"):
    def patient(number, status, exit, *diagnoses):
        own = items(patientIdNumber=number, dateOfBirth=1950, vitalStatus=status, dateOfLastContact=exit, **{sex: 1})
        return (
            f"<Patient>{own}{''.join(f'<Tumor>{items(dateOfDiagnosis=day)}</Tumor>' for day in diagnoses)}</Patient>\n"
        )

    body = patient("01", 0, 20000501, 20000401, 200004) + patient("02", 1, 20000411, 20000401) + patient("03", 1, 2000)
    return f"<NaaccrData>{items(registryId='09')}\n{body}</NaaccrData>"


def followed(path, layout, **keys):
    """Patients analysed, their deaths, their days of follow-up, and the rejected rows' lines."""
    tables = registry_surv.life_table(path, layout=layout, breaks=[0, 50], max_rejected=0.9, **keys)
    patients, deaths, years = tables["life_table"].select("at_risk", "deaths", "person_years").row(0)
    return (
        patients,
        deaths,
        round(years * 365.25, 3),
        tables["rejected"]["line"].to_list() if "rejected" in tables else [],
    )


def test_nordcan_censors_emigrants_and_rejects_an_unknown_status(tmp_path):
    (tmp_path / "a.csv").write_text(
        "pat;date_of_birth;sex;date_of_incidence;vit_sta;end_of_followup\n"
        + "".join(f"{status};1950-01-01;1;2000-01-01;{status};2000-01-11\n" for status in (1, 2, 3, 9))
    )
    assert followed(tmp_path / "a.csv", "NORDCAN") == (3, 1, 30, [5])


def test_encr_takes_time_from_its_days_and_knows_its_unknowns(tmp_path):
    (tmp_path / "a.csv").write_text(
        "PAT;Age;Sex;MoI;YoI;Vit_stat;MoF;YoF;Surv_time\n"
        "1;60;1;3;2000;2;3;2000;4\n2;70;2;99;2000;1;99;9999;100\n3;999;1;3;2000;1;4;2000;30\n4;60;1;3;2000;1;4;2000;99999\n"
    )
    assert followed(tmp_path / "a.csv", "encr-jrc") == (2, 1, 104, [4, 5])


def test_a_seer_listing_reads_the_same_with_labels_or_a_dictionary(tmp_path):
    (tmp_path / "labels.txt").write_text(
        "\t".join(SEER_NAMES) + "\nMale\t1975\t67 years\t0000\tDead\nFemale\t2000\t67 years\t0011\tAlive\n"
        "Male\t2000\t85+ years\t0003\tDead\nMale\t2000\t67 years\tUnknown\tDead\n"
    )
    (tmp_path / "codes.dic").write_text(DICTIONARY)
    codes = b"1\t000\t67\t0000\t0\n2\t200\t67\t0011\t1\n1\t200\t85\t0003\t0\n1\t200\t67\t9999\t0\n"
    (tmp_path / "codes.txt.gz").write_bytes(gzip.compress(codes))
    # Half a month and eleven and a half make a year.
    assert followed(tmp_path / "labels.txt", "seer") == (2, 1, 365.25, [4, 5])
    assert followed(tmp_path / "codes.dic", "seer") == (2, 1, 365.25, [3, 4])
    assert column(load(tmp_path / "codes.txt.gz"), '"Year of diagnosis"') == [1975, 2000, 2000, 2000]


def seer_export(folder, header, dictionary=DICTIONARY, row="1\t200\t67\t0011\t1\n"):
    (folder / "export.dic").write_text(dictionary)
    (folder / "export.txt").write_text(("\t".join(header) + "\n" if header else "") + row * 2)
    return folder / "export.txt"


WITH_HEADER = DICTIONARY.replace("included=false", "included=true")
SWAPPED = [SEER_NAMES[position] for position in (0, 1, 3, 2, 4)]


@pytest.mark.parametrize(
    ("header", "dictionary", "difference"),
    [
        (SWAPPED, WITH_HEADER, "column 3 'Age recode.*header calls it 'Survival months'"),
        (SWAPPED, DICTIONARY, "column 3"),
        (None, WITH_HEADER, "has a header, and there is none"),
        (None, DICTIONARY.replace("[Format=Sex]", "Var6Name=Race\n[Format=Sex]"), "6 variables, and the file has 5"),
    ],
    ids=range(4),
)
def test_a_dictionary_of_codes_must_describe_its_file(tmp_path, header, dictionary, difference):
    with pytest.raises(DataError, match=rf"export\.dic does not describe export\.txt.*{difference}"):
        load(seer_export(tmp_path, header, dictionary))


def test_labels_under_a_header_are_read_by_it_when_the_dictionary_differs(tmp_path):
    labelled = WITH_HEADER.replace("format=numeric", "format=labels")
    raw = load(seer_export(tmp_path, SWAPPED, labelled, "Male\t2000\t11\t67\tAlive\n"))
    assert column(raw, '"Survival months"') == [11, 11] and "export.dic does not describe" in raw.notes[0]


def test_a_header_that_the_dictionary_does_not_announce_is_no_row_and_a_glob_reads_an_export_once(tmp_path):
    seer_export(tmp_path, [name.upper() for name in SEER_NAMES])
    assert column(load(tmp_path / "export.*"), "Sex") == ["Male", "Male"]


@pytest.mark.parametrize("sex", ["sex", "sexAssignedAtBirth"])
def test_naaccr_has_a_row_for_each_tumour_and_zero_means_dead(tmp_path, sex):
    raw = load_text(tmp_path, naaccr(sex), "a.xml")
    assert (column(raw, "patientKey"), lines(raw)) == (["09/01", "09/01", "09/02"], [2, 2, 3])
    assert "1 patient with no tumour" in raw.notes[0]
    assert followed(tmp_path / "a.xml", "naaccr") == (3, 2, 30 + 16 + 10, [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE NaaccrData [<!ENTITY a "b">]>' + naaccr(), "DTD"),
        ('<!DOCTYPE NaaccrData SYSTEM "local.dtd">' + naaccr(), "DTD"),
        (naaccr().replace("1950", "&year;"), "line 2.*undefined entity"),
        (naaccr()[:-20], "not well formed"),
        ('<?xml version="1.0"?><html/>', "not NAACCR XML"),
        ("<NaaccrData><Tumor/></NaaccrData>", "out of place"),
        ("<NaaccrData>" + "<a>" * 60, "nested"),
        (f"<NaaccrData><Patient>{items(sex=1)}{items(sex=2)}", "given twice"),
    ],
    ids=range(8),
)
def test_unsafe_or_broken_xml_is_refused(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        load_text(tmp_path, content, "a.xml")


def test_the_users_keys_win_over_a_layout(tmp_path):
    own = {"layout": "seer", "columns": {"sex": None, "survival_time": "days"}, "status": {"dead": [4]}}
    merged = with_layout(own, tmp_path)
    assert (merged["columns"]["sex"], merged["columns"]["age"], merged["status"]) == (None, "age", {"dead": [4]})
    assert "time_unit" not in merged and "completed_units" not in merged
    assert "age" not in with_layout({"layout": "encr_jrc", "columns": {"birth_date": "dob"}}, tmp_path)["columns"]


def test_an_edited_copy_of_a_layout_is_read_and_its_mistakes_have_lines(tmp_path):
    (tmp_path / "ours.yaml").write_text(bundled_layouts()["nordcan"].read_text().replace("vit_sta", "vital"))
    assert with_layout({"layout": "ours.yaml"}, tmp_path)["columns"]["status"] == "vital"
    (tmp_path / "ours.yaml").write_text("columns:\n  sexx: a\n")
    with pytest.raises(PipelineError, match=r"line 2.*Did you mean 'sex'"):
        with_layout({"layout": "ours.yaml"}, tmp_path)
    with pytest.raises(PipelineError, match="Did you mean 'nordcan'"):
        with_layout({"layout": "nordkan"}, tmp_path)


def test_the_naaccr_samples_give_their_check_values(shared):
    raw = load(shared / "data/formats/naaccr_v250_incidence_100.xml.gz")
    people = rows(raw, "patientIdNumber, sex, primarySite, vitalStatus")
    assert (raw.rows, len({row[0] for row in people}), people[0]) == (100, 93, ("00000011", 1, "C421", 1))
    assert {row[0] for row in people if row[3] == 0} == {"00000054"}
    days = dates_of(raw, {"b": "dateOfBirth", "d": "dateOfDiagnosis", "e": "dateOfLastContact"})
    assert days[0][:2] == ("1953-12-11", str(date(2023, 12, 21)))
    assert (sum(d == e for _, d, e in days), sum(d > e for _, d, e in days)) == (93, 4)
    old = load(shared / "data/formats/naaccr_v160_standard-file.xml")
    assert (rows(old, "primarySite, dateOfDiagnosis"), len(old.notes)) == ([("C123", None)], 1)


def test_the_seerstat_sample_gives_its_check_values(shared):
    raw = load(shared / "data/formats/seerstat_survival_export.dic")
    first = rows(raw)[0]
    assert (raw.rows, len(raw.columns)) == (788, 17)
    assert (*first[1:3], *first[4:6], first[12]) == (1975, "Non-Hodgkin Lymphoma", 1731, 578, 0.687052)
