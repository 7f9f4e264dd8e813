"""One registry, written in every format and type and split over mixed files, always gives the same life table."""

import gzip
import random
import sqlite3
from contextlib import closing
from datetime import date, datetime, time, timedelta, timezone

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlsxwriter

import registry_surv
from tests.ingest import r_files

STAGES = {1: "Local", 2: "Regional", 3: "Distant"}
LABELS = {"stage": STAGES, "dead": {0: "Alive", 1: "Dead"}, "sex": {1: "Male", 2: "Female"}}
SAME = {"id": "id", "sex": "sex", "age": "age", "diagnosis_date": "dx", "status": "dead"}
ROLES = [SAME | {"exit_date": "seen"}, SAME | {"survival_time": "years"}]
MONTHS = 24


def registry(draw):
    """Every eighth date shows the order of day and month, so that any file of eight rows can be read alone."""
    patients = []
    for number in range(160):
        dx = date(draw.randint(1995, 2005), draw.randint(1, 12), draw.randint(1 if number % 8 else 13, 20))
        seen = dx + timedelta(draw.randint(0, 900))
        seen = seen if number % 8 else seen.replace(day=28)
        years = draw.randint(0, 30) / 12 if number % 2 else draw.randint(1, 900) / 365.25
        codes = {"sex": draw.randint(1, 2), "dead": draw.randint(0, 1), "stage": draw.randint(1, 3)}
        patients.append({"id": number, "age": draw.randint(5, 90), "dx": dx, "seen": seen, "years": years, **codes})
    return patients


def columns_of(patients, draw):
    names = draw.sample(list(patients[0]), len(patients[0]))
    return {name: [patient[name] for patient in patients] for name in names}


def as_text(patients, draw, mark="."):
    order = draw.choice(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d%b%Y", "%Y%m%d", "%Y-%m-%d 13:05:00"])
    spell = dict.fromkeys(["dx", "seen"], lambda day: day.strftime(order))
    spell |= {"id": str, "age": draw.choice([str, "{:03}".format]), "years": lambda t: f"{t:.13f}".replace(".", mark)}
    spell |= {name: draw.choice([str, "{:02}".format, labels.get]) for name, labels in LABELS.items()}
    spell["stage"] = draw.choice([str, "{:02}".format, lambda code: f"{code}{mark}0"])
    return {name: list(map(spell[name], values)) for name, values in columns_of(patients, draw).items()}


def as_arrow(patients, draw):
    columns = columns_of(patients, draw)
    for name in ("dx", "seen"):
        hours, unit = draw.choice([None, 0, -9, 5.5]), draw.choice(["s", "ms", "us", "ns"])
        zone = None if hours is None else timezone(timedelta(hours=hours))
        moments = [datetime.combine(day, draw.choice([time(0), time(23, 30)]), zone) for day in columns[name]]
        stamps = pa.array(moments, pa.timestamp(unit, pa.scalar(moments[0]).type.tz))
        columns[name] = draw.choice([stamps, stamps, pa.array(columns[name], pa.date64())])
    spans = [timedelta(seconds=round(years * 365.25 * 86_400)) for years in columns["years"]]
    duration = pa.array(spans, pa.duration(draw.choice(["s", "ms", "us", "ns"])))
    columns["years"] = draw.choice([duration, pa.array(columns["years"], pa.float32())])
    for name in ("age", "sex", "stage", "dead"):
        kinds = [pa.uint8(), pa.int64(), pa.float32(), pa.decimal128(22, 2), pa.string()]
        values = pa.array(columns[name]).cast(draw.choice(kinds + [pa.bool_()] * 3 * (name == "dead")))
        columns[name] = values.dictionary_encode() if values.type == pa.string() else values
    return pa.table(columns)


def write_csv(path, patients, draw):
    delimiter, mark = draw.choice([",.", ";,", "\t.", "|,"])
    text = pl.DataFrame(as_text(patients, draw, mark)).write_csv(separator=delimiter)
    content = text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"]))
    path.write_bytes(draw.choice([content, gzip.compress(content)]))


def write_xml(path, patients, draw):
    rows = pl.DataFrame(as_text(patients, draw)).to_dicts()
    items = ("".join(f'<Item naaccrId="{name}">{cell}</Item>' for name, cell in row.items()) for row in rows)
    path.write_text(f"<NaaccrData>{''.join(f'<Patient><Tumor>{own}</Tumor></Patient>' for own in items)}</NaaccrData>")


def write_parquet(path, patients, draw):
    pq.write_table(as_arrow(patients, draw), path, row_group_size=7)


def write_stata(path, patients, draw):
    frame = pl.DataFrame(columns_of(patients, draw))
    ages = dict(enumerate(frame["age"].unique().sort(), start=1))  # as R saves a factor
    frame = frame.with_columns(
        pl.col("age").replace({age: code for code, age in ages.items()}),
        pl.col("years").cast(pl.Float32),
        seen=(pl.col("seen") - date(1960, 1, 1)).dt.total_milliseconds().cast(pl.Float64),
    )
    labels = LABELS | {"age": {code: str(age) for code, age in ages.items()}}
    pyreadstat.write_dta(frame, str(path), variable_value_labels=labels, variable_format={"seen": "%tc"})


def write_spss(path, patients, draw):
    frame = pl.DataFrame(columns_of(patients, draw)).with_columns(pl.col("years") * 365.25 * 86_400)
    formats = {"years": "DTIME14", "dx": draw.choice(["MOYR8", "QYR8", "WKYR10"]), "seen": "EDATE10"}
    pyreadstat.write_sav(frame, str(path), variable_value_labels=LABELS, variable_format=formats)


def write_sas_transport(path, patients, draw):
    frame = pl.DataFrame(columns_of(patients, draw))
    pyreadstat.write_xport(frame, str(path), variable_format={"dx": draw.choice(["YYQ6.", "MONYY7."])})


def write_r(path, patients, draw):
    given, vector = columns_of(patients, draw), r_files.Vector
    columns = {name: r_files.doubles(values) for name, values in given.items() if name not in ("dx", "seen")}
    dx, seen = (r_files.doubles([(day - date(1970, 1, 1)).days for day in given[name]]) for name in ("dx", "seen"))
    stages = vector(r_files.doubles(list(STAGES)), names=list(STAGES.values()))
    columns |= {
        "dx": vector(dx, class_=["Date"]),
        "seen": vector(seen * 86_400 - 8 * 3600, class_=["POSIXct", "POSIXt"], tzone=["Asia/Tokyo"]),
        "years": vector(columns["years"] * 365.25 * 24, class_=["difftime"], units=["hours"]),
        "sex": vector(r_files.integers(given["sex"]), levels=["Male", "Female"], class_=["factor"]),
        "stage": vector(columns["stage"], labels=stages, class_=["haven_labelled"]),
        "dead": columns["dead"].astype(bool),
    }
    frame = r_files.data_frame(columns)
    r_files.save(path, draw.choice([frame, {"cases": frame}]), compression=draw.choice(["gzip", "bzip2", "xz", None]))


def write_workbook(path, patients, draw):
    with xlsxwriter.Workbook(path, {"date_1904": draw.random() < 0.5, "default_date_format": "d-mmm-yy"}) as book:
        sheet = book.add_worksheet()
        for position, (name, values) in enumerate(columns_of(patients, draw).items()):
            sheet.write_column(0, position, [name, *values])


def write_sqlite(path, patients, draw):
    frame = pl.DataFrame(columns_of(patients, draw)).cast({pl.Date: pl.String})
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(f"CREATE TABLE cases ({', '.join(frame.columns)})")
        db.executemany(f"INSERT INTO cases VALUES ({', '.join('?' * frame.width)})", frame.rows())


def write_duckdb(path, patients, draw):
    years = draw.choice(["years::FLOAT", "to_seconds(round(years * 365.25 * 86400))"])
    with duckdb.connect(path) as db:
        db.register("given", pa.table(columns_of(patients, draw)))
        db.execute(f"CREATE TABLE cases AS SELECT * REPLACE ({years} AS years, dx::TIMESTAMP_NS AS dx) FROM given")


WRITERS = {name.removeprefix("write_"): write for name, write in globals().items() if name.startswith("write_")}


def check(source, patients, roles, **keys):
    """Against plain counting. An exit on a break belongs to the interval that it starts."""
    table = registry_surv.life_table(
        source,
        columns=roles,
        **({"status": {"dead": [1, "Dead"], "alive": [0, "Alive"]}} if "status" in roles else {}) | keys,
        time_unit="years",
        breaks=f"0 to {MONTHS // 12} by 1/12",
        where="age >= 15 and diagnosis_date < '2005-07-01' and stage < 3",
        by=["sex", "stage"],
        threads=1,
    )["life_table"]
    months = {}
    for patient in patients:
        if patient["age"] >= 15 and patient["dx"] < date(2005, 7, 1) and patient["stage"] < 3:
            years = patient["years"] if "survival_time" in roles else (patient["seen"] - patient["dx"]).days / 365.25
            months.setdefault((patient["sex"], patient["stage"]), []).append((round(12 * years, 9), patient["dead"]))
    expected = [
        (["male", "female"][sex - 1], stage, len(left), sum(dead for t, dead in left if t < month + 1), lived)
        for (sex, stage), exits in sorted(months.items())
        for month in range(MONTHS)
        if (left := [(t, dead) for t, dead in exits if t >= month])
        for lived in [pytest.approx(sum(min(t - month, 1) for t, _ in left) / 12)]
    ]
    found = table.filter(pl.col("at_risk") > 0).cast({"stage": pl.Float64})
    assert found.select("sex", "stage", "at_risk", "deaths", "person_years").rows() == expected


@pytest.mark.parametrize("name", WRITERS)
def test_in_one_file(tmp_path, name):
    draw = random.Random(name)
    WRITERS[name](tmp_path / "cases", patients := registry(draw), draw)
    for roles in ROLES:
        check(tmp_path / "cases", patients, roles)


@pytest.mark.parametrize("seed", range(6))
def test_in_a_frame(seed):
    draw = random.Random(seed)
    table = as_arrow(patients := registry(draw), draw)
    naive = {name: [patient[name] for patient in patients] for name in ("dx", "seen")}  # Polars has no +05:30
    frames = [
        lambda: table,
        table.to_pandas,
        lambda: pl.DataFrame(table.drop_columns(list(naive))).hstack(pl.DataFrame(naive)),
    ]
    check(frames[seed % 3](), patients, ROLES[seed % 2])


@pytest.mark.parametrize("seed", range(8))
def test_split_over_mixed_files(tmp_path, seed):
    draw = random.Random(seed)
    patients = registry(draw)
    cuts = [0, *sorted(draw.sample(range(8, len(patients), 8), 4)), len(patients)]
    for number, name in enumerate(["csv", *draw.sample(list(WRITERS), 4)]):
        WRITERS[name](tmp_path / f"{draw.random()} {name}", patients[cuts[number] : cuts[number + 1]], draw)
    check(tmp_path / "*", patients, ROLES[seed % 2])


@pytest.mark.parametrize("name", WRITERS)
def test_as_linked_tables_with_two_end_dates(tmp_path, name):
    """The tumours are in this format, the deaths in the next, and the persons in the one after."""
    draw, names = random.Random(name), list(WRITERS) * 2
    patients = registry(draw)
    for patient in patients[::8]:  # so that the file of deaths shows the order of day and month
        patient["dead"] = 1
    # The dead were last seen at diagnosis. The columns that a file should not give are wrong, under other names.
    tumours = [
        each | {"seen": each["dx"] if each["dead"] else each["seen"], "sex": 3 - each["sex"]} for each in patients
    ]
    deaths, persons = [each for each in patients if each["dead"]], draw.sample(patients, len(patients))
    for place, (file, rows) in enumerate({"tumours": tumours, "deaths": deaths, "persons": persons}.items()):
        WRITERS[names[names.index(name) + place]](tmp_path / file, rows, draw)

    def hidden(but):
        return {f"other_{column}": [column] for column in patients[0] if column not in ("id", but)}

    links = [
        {"path": tmp_path / "deaths", "by": "id", "aliases": hidden("seen") | {"died": ["seen"]}},
        {"path": tmp_path / "persons", "by": "id", "aliases": hidden("sex")},
    ]
    roles = {role: column for role, column in SAME.items() if role != "status"}
    roles |= {"death_date": "died", "last_contact_date": "seen"}
    check(tmp_path / "tumours", patients, roles, link=links, aliases={"other_sex": ["sex"]})
