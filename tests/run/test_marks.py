"""No patient's id, name or date leaves private/, whatever is run and however it fails.

A kind joins through every_kind.yaml, a role through its model, and a mistake through MISTAKES in test_check.py.
"""

import gzip
import json
import logging
import re
from contextlib import suppress
from dataclasses import replace
from itertools import cycle, islice
from types import SimpleNamespace

import duckdb
import polars as pl
import pyreadstat
import pytest
import yaml

import registry_surv
from registry_surv.analyses import KINDS
from registry_surv.cli import app
from registry_surv.commands.ending import run_to_the_end
from registry_surv.errors import RegistrySurvError
from registry_surv.run import pipeline as stages
from registry_surv.run.analyses import run_analysis, select_all
from registry_surv.run.machine import Machine
from registry_surv.spec.patients import Patients
from tests.registries import flat
from tests.run import small_runs
from tests.run.marks import MARKED, UNUSED, marks_in, marks_outside_private, text_of, write_marked
from tests.run.test_check import MISTAKES, TWO_SITES

RATES = {"a": {"kind": "rates", "breaks": [0, 1]}}


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    content, frame = write_marked(tmp_path_factory.mktemp("marked") / "data", 1200)
    assert {analysis["kind"] for analysis in content["analyses"].values()} == set(KINDS)
    return SimpleNamespace(content=content, frame=frame)


@pytest.fixture
def say(tmp_path, monkeypatch, capfd):
    """Runs a command in this process, holds all that it printed to be free of marks, and returns that."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("REGISTRY_SURV_TRACEBACK", raising=False)
    log = logging.getLogger("registry_surv")
    monkeypatch.setattr(log, "handlers", [])
    level = log.level

    def run(*arguments, may_be_marked=False):
        if arguments[0] == "run":
            arguments += ("--failure-summary", "summary.txt", "--threads", "1") if not may_be_marked else ()
        status = run_to_the_end(lambda: app(list(map(str, arguments))))
        summary = tmp_path / "summary.txt"
        text = "".join(capfd.readouterr()) + (summary.read_text() if summary.exists() else "")
        assert may_be_marked or not marks_in(text), arguments
        return SimpleNamespace(status=status, text=text)

    for name in ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        monkeypatch.setenv(name, "1")
    yield run
    log.setLevel(level)


def write(folder, content, frame=None, **changes):
    if frame is not None:
        frame.write_csv(folder / "patients.csv")
    (folder / "pipeline.yaml").write_text(yaml.safe_dump(content | changes, sort_keys=False))
    return folder / "pipeline.yaml"


def test_a_run_of_every_kind_has_marks_only_in_private_and_stages_no_unused_column(marked, say, tmp_path):
    frame = marked.frame.with_columns(status=pl.when(pl.col("number") == 77_000_003).then(None).otherwise("status"))
    analyses = {name: dict(analysis) for name, analysis in marked.content["analyses"].items()}
    analyses["cox"]["residuals"] = True
    analyses["incidence"]["years"] = [2000, 2013]  # or its first day would pass for a mark
    analyses["life_table"]["export"] = ["grouped", "individ"]
    report = {"title": "A title", "rules": "standard", "formats": ["html", "pdf", "xlsx", "svg", "explorer"]}
    groups = marked.content["groups"] | {"noted": {"from": "remark", "codes": {"no": ["none"]}}}
    keys = {"name": "marks", "analyses": analyses, "groups": groups, "report": report}
    keys["patients"] = marked.content["patients"] | {"max_rejected": 0.1}
    ran = say("run", write(tmp_path, marked.content, frame, **keys), "--out", "run")
    assert ran.status == 0 and "rejected" in ran.text and "in no group" in ran.text
    assert say("init", "patients.csv", "--out", "run/first.yaml").status == say("verify", "run").status == 0
    assert marks_outside_private(tmp_path / "run") == {} and '"lines"' in text_of(tmp_path / "run" / "explorer.html")

    private = {path.name: text_of(path) for path in (tmp_path / "run" / "private").iterdir()}
    private["trace"] = say("trace", "run", 77_000_009, may_be_marked=True).text
    assert all(marks_in(private[name]) for name in ("staging.duckdb", "rejected.csv", "trace"))
    assert not [name for name, text in private.items() if re.search(r"Qzx( unused|\d+son)", text)]
    assert not set(UNUSED) & set(pl.read_csv(tmp_path / "run" / "private" / "rejected.csv").columns)


def variants(analysis, columns):
    """The analysis by marked columns, and with marked ones in the place of each column that it names."""
    fields = KINDS[analysis["kind"]].spec.model_fields
    needed = {key for key in analysis if key in ("kind", "terms") or fields[key].is_required()}
    bare, whole = ({key: analysis[key] for key in keys if key != "where"} for keys in (needed, analysis))
    yield from (bare | {"by": mark, "totals": mark, "where": "tumour_id < 5"} for mark in MARKED)
    # An optional key may name a level that the marked column lacks, which ends the analysis early.
    marks = cycle(MARKED)
    for text in dict.fromkeys(json.dumps(keys, sort_keys=True) for keys in (whole, bare)):
        for column in (column for column in columns if re.search(rf"\b{column}\b", text)):
            for mark in islice(marks, 2):
                changed = json.loads(re.sub(rf"\b{column}\b", mark, text))
                yield changed | {"where": "tumour_id < 5" if mark in str(changed.get("by")) else "tumour_id < 24"}


@pytest.mark.parametrize("name", KINDS)
def test_no_kind_names_a_patient_whatever_column_it_is_given(marked, tmp_path, caplog, name):
    """Such tables name patients, as was asked. Errors, warnings and notes must not."""
    content, analyses = marked.content, {}
    marked.frame.head(200).write_csv(tmp_path / "patients.csv")
    for number, analysis in enumerate(variants(content["analyses"][name], [*marked.frame.columns, "age_group", "age"])):
        with suppress(RegistrySurvError):  # a mistake in the pipeline alone quotes no data
            stages.Job.from_file(write(tmp_path, content, analyses={"a": analysis}), None, Machine())
            analyses[f"a{number}"] = analysis
    said, finished = [], 0
    job = stages.Job.from_file(write(tmp_path, content, analyses=analyses), None, Machine(threads=1))
    with stages.study_in_memory(job) as study:
        for key, analysis in study.stated.analyses.items():
            try:
                (selection,) = select_all(
                    replace(study, stated=study.stated.model_copy(update={"analyses": {key: analysis}}))
                )
                frames = [table.frame for table in run_analysis(selection).values()]
                said += [note for frame in frames if "note" in frame.columns for note in frame["note"].drop_nulls()]
                finished += 1
            except RegistrySurvError as error:
                said.append(str(error))
    assert finished and marks_in("\n".join([*said, caplog.text])) == []


@pytest.mark.parametrize(("sections", "analysis", "_"), MISTAKES.values(), ids=MISTAKES)
def test_no_mistake_in_a_pipeline_names_a_patient(say, tmp_path, sections, analysis, _):
    frame = TWO_SITES.with_columns(site=pl.format("Qzx{}", pl.int_range(pl.len()) // 15))
    assert say("run", small_runs.write(tmp_path, frame, analysis, **sections), "--out", "run").status in (1, 2)


@pytest.mark.parametrize("role", Patients.model_fields["columns"].annotation.model_fields)
def test_no_wrongly_mapped_role_names_a_patient(marked, say, tmp_path, role):
    marked.frame.head(12).write_csv(tmp_path / "patients.csv")
    for mark in MARKED[:3]:
        patients = marked.content["patients"] | {"columns": marked.content["patients"]["columns"] | {role: mark}}
        pipeline = write(tmp_path, {"parameters": {"year": 2013}, "patients": patients, "analyses": RATES})
        assert say("check", pipeline).status in (0, 1, 2)


OTHER_MISTAKES = {
    "a cast": {"exclusions": {"odd": "surname::INT = 1"}},
    "a date": {"analyses": {"a": RATES["a"] | {"where": "make_date(number, 1, 1) > recalled"}}},
    "a pattern": {"exclusions": {"odd": "regexp_matches(site, surname || '(')"}},
    "a number": {"exclusions": {"odd": "surname > 1"}},
    "bands": {"groups": {"band": {"from": "surname", "breaks": [0, 1]}}},
    "a weight": {"analyses": {"a": RATES["a"] | {"weight": "surname"}}},
    "a stratum": {"analyses": {"a": RATES["a"] | {"by": "surname"}}, "report": {"strata": {"surname": ["Smithson"]}}},
    "the patients as the population": {"popmort": {"path": "patients.csv"}},
    "their columns as its own": {
        "popmort": {"path": "patients.csv", "columns": {"year": "recalled", "age": "number", "rate": "surname"}}
    },
    "a key of the population": {
        "popmort": {"path": "popmort.csv", "match": "surname", "check_plausibility": False},
        "analyses": {"a": {"kind": "life_table", "breaks": [0, 1]}},
    },
}


@pytest.mark.parametrize("changes", OTHER_MISTAKES.values(), ids=OTHER_MISTAKES)
def test_no_error_from_a_condition_or_the_population_names_a_patient(marked, say, tmp_path, changes):
    flat(0.02).with_columns(surname=pl.lit("all")).write_csv(tmp_path / "popmort.csv")
    pipeline = write(tmp_path, marked.content | {"analyses": RATES}, marked.frame.head(30), **changes)
    assert say("run", pipeline, "--out", "run").status in (1, 2)


def damaged_files(frame, folder):
    text = frame.write_csv().encode()
    lines = text.splitlines(keepends=True)
    yield "no header.csv", b"".join(lines[1:])
    yield "header below.csv", b"".join([*lines[1:4], lines[0], *lines[4:]])
    yield "ragged.csv", text + lines[3].rstrip() + b",Qzx\n" + lines[4]
    yield "open quote.csv", text.replace(b"Qzx5son", b'"Qzx5son')
    yield "encoding.csv", b"\xef\xbb\xbf" + text.replace(b"Qzx5son", b"Qzx5\xff\x81son")
    yield "footer.csv", text + b"Note: ask Qzx about 77000001\n"
    yield "cut.csv.gz", gzip.compress(text)[:-200]
    yield "tags.xml", b'<?xml version="1.0"?><NaaccrData><Patient><Item naaccrId="nameLast">&Qzx;</Qzx>'
    frame.write_parquet(folder / "whole.parquet", compression="uncompressed")
    plain = frame.rename({"by": "by_"}).cast({pl.Date: pl.String})
    pyreadstat.write_dta(plain, str(folder / "whole.dta"))
    for suffix in ("parquet", "dta"):
        whole = (folder / f"whole.{suffix}").read_bytes()
        yield f"cut.{suffix}", whole[: len(whole) * 3 // 4]
        yield f"bytes.{suffix}", whole.replace(b"Qzx5son", b"Qzx5\xff\x81n")


def test_no_damaged_file_is_quoted_by_a_run_or_by_init(marked, say, tmp_path):
    (tmp_path / "out").mkdir()
    for number, (name, data) in enumerate(damaged_files(marked.frame.head(30), tmp_path)):
        (tmp_path / name).write_bytes(data)
        keys = {"patients": marked.content["patients"] | {"path": name}, "exclusions": {"a": "surname = 'x'"}}
        pipeline = write(tmp_path, {"parameters": {"year": 2013}, "analyses": RATES}, **keys)
        assert say("run", pipeline, "--out", f"out/{number}").status in (0, 1, 2), name
        assert say("init", name, "--out", f"out/{number}.yaml").status in (0, 1, 2), name
        assert say("run", name).status == 2
    assert marks_outside_private(tmp_path / "out") == {}


def test_value_labels_that_are_names_stay_out_of_the_results_and_the_messages(marked, say, tmp_path):
    row = pl.int_range(pl.len())
    frame = marked.frame.head(60).drop(UNUSED).with_columns(person=row, doctor=(row < 2) * (row + 1), ward=row % 2)
    labels = {"person": {n: f"Qzx {n}" for n in range(60)}, "doctor": {0: "Nobody", 1: "Qzx", 2: "Qzxa", 3: "Qzxb"}}
    labels["ward"] = {0: "East", 1: "West"}
    for name, own in (("a.dta", labels), ("b.dta", labels | {"person": {5: "Qzx again"}})):
        pyreadstat.write_dta(frame.cast({pl.Date: pl.String}), str(tmp_path / name), variable_value_labels=own)

    def run(path, where):
        keys = {"patients": marked.content["patients"] | {"path": path}}
        pipeline = write(tmp_path, marked.content, analyses={"a": RATES["a"] | {"by": "ward", "where": where}}, **keys)
        return say("run", pipeline, "--out", "run")

    assert "Choose from: Nobody." in run("a.dta", "doctor = 'Who' or person = 'Who'").text
    assert run("a.dta", "person = 'Who'").status == 2 and run("?.dta", "person > 0").status == 1
    assert run("a.dta", "person + doctor >= 0").status == 0
    assert set(registry_surv.query(tmp_path / "run", "FROM run.labels")["label"]) == {"Nobody", "East", "West"}
    assert marks_outside_private(tmp_path / "run") == {}


def test_a_run_by_name_prints_and_mails_none_when_it_is_held_back(marked, say, tmp_path):
    analyses = {"a": RATES["a"] | {"by": "surname"}, "b": {"kind": "cox", "terms": "surname"}}
    pipeline = write(tmp_path, marked.content, marked.frame.head(20), analyses=analyses)
    assert "name single patients" in say("run", pipeline, "--out", "old").text
    marked.frame.slice(10, 20).write_csv(tmp_path / "patients.csv")
    assert say("run", pipeline, "--out", "new", "--compare-with", "old", "--fail-on-change").status == 4
    assert not marks_in("".join(text_of(tmp_path / "new" / name) for name in ("run.log", "manifest.json")))


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (KeyError("Qzx"), 70),
        (pl.exceptions.ComputeError("cannot parse 'Qzx'"), 70),
        (duckdb.ConversionException("Could not convert 'Qzx'"), 70),
        (duckdb.FatalException("Invalidated by an earlier error: 'Qzx'"), 3),
        (OSError("bad page near Qzx"), 3),
    ],
)
def test_a_librarys_error_is_not_passed_on(say, tmp_path, monkeypatch, error, status):
    def fail(_):
        raise error

    monkeypatch.setattr(stages, "run_analysis", fail)
    pipeline = small_runs.write(tmp_path, TWO_SITES)
    assert say("run", pipeline, "--out", "run").status == status
    monkeypatch.setenv("REGISTRY_SURV_TRACEBACK", "1")
    ran = say("run", pipeline, "--out", "run", "--failure-summary", "summary.txt", may_be_marked=True)
    assert bool(marks_in(ran.text)) == (status == 70) and not marks_in((tmp_path / "summary.txt").read_text())


LINKED = {
    "a stratum": ({}, "by: surname"),
    "a derived stratum": ({"derive": {"tag": "surname || '!'"}}, "by: tag"),
    "a derived id": ({"derive": {"tag": "number + 0"}}, "by: tag"),
    "a failing cast": ({"derive": {"tag": "surname::int"}}, "by: tag"),
    "a misspelt name": ({"derive": {"tag": "surname = 'Qzx1sonn'"}}, "by: tag"),
    "a repeated key": ({"repeat": True}, "by: site"),
}


@pytest.mark.parametrize(("changes", "by"), LINKED.values(), ids=LINKED)
def test_linked_and_derived_columns_name_no_patient(marked, say, tmp_path, changes, by):
    frame, changes = marked.frame.head(60), dict(changes)
    names = frame.select("number", "surname")
    pl.concat([names] * (2 if changes.pop("repeat", False) else 1)).write_csv(tmp_path / "names.csv")
    patients = marked.content["patients"] | {"link": {"path": "names.csv", "by": "number"}}
    content = {"parameters": {"year": 2013}, "patients": patients, "report": {"rules": "standard", "formats": "html"}}
    analyses = {"a": RATES["a"] | yaml.safe_load(by)}
    ran = say("run", write(tmp_path, content, frame.drop("surname"), analyses=analyses, **changes), "--out", "run")
    assert ran.status in (0, 1, 2) and "Traceback" not in ran.text
    if not ran.status:  # the result tables name patients, as was asked, and the shared files must not
        shared = [tmp_path / "run" / "report.html", tmp_path / "run" / "run.log", *tmp_path.glob("run/published/*")]
        assert not [path for path in shared if marks_in(text_of(path))]
