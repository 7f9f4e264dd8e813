"""A registry's own catalogue: starting one, using it, and its mistakes."""

import logging

import pytest
from typer.testing import CliRunner

import registry_surv
from registry_surv.catalogues import files
from registry_surv.catalogues.choice import chosen_language
from registry_surv.catalogues.generated import marked
from registry_surv.catalogues.writing import start_catalogue
from registry_surv.cli import app
from registry_surv.errors import PipelineError
from registry_surv.language import tr, tr_count, tr_label, use_language
from tests.report.reports import html_text
from tests.run.small_runs import cohort, run, write

OWN = """
msgid "Methods"
msgstr "Metoder"

#, fuzzy
msgid "Data quality"
msgstr "Usikkert {ord"

msgctxt "label"
msgid "Lung"
msgstr "Lunge {og} luftrør"
"""


def catalogue(folder, entries=OWN, language="nb", more=""):
    """The entries start on line 4."""
    folder.mkdir(exist_ok=True)
    path = folder / "own.po"
    path.write_text(f'msgid ""\nmsgstr ""\n"Language: {language}\\n"\n{more}{entries}', encoding="utf-8")
    return path


def test_a_report_takes_its_words_and_warns_once_of_the_rest(tmp_path):
    catalogue(tmp_path)
    folder = run(tmp_path, cohort(lung=(40, 15)), report={"language": "own.po", "formats": "html"})
    text = html_text(folder)
    assert all(words in text for words in ("Metoder", "Lunge {og} luftrør", "62,5", "Data quality"))
    assert "Usikkert" not in text and "language model" not in text
    messages = sum(entry.context is None for entry in files.entries(files.template()))
    assert (folder / "run.log").read_text().count(f"own.po leaves {messages - 1:,} messages untranslated") == 1


def test_an_english_catalogue_rewords_without_a_warning(tmp_path, caplog):
    path = catalogue(tmp_path, 'msgid "Patients"\nmsgstr "People"\n', "en")
    with caplog.at_level(logging.WARNING), use_language(language := chosen_language(str(path), warn=True)):
        assert (tr("Patients"), tr("Methods"), language.tag) == ("People", "Methods", "en-GB")
    assert not caplog.records


def test_a_language_with_three_plural_forms(tmp_path):
    forms = "".join(f'msgstr[{place}] "{{count}} {word}"\n' for place, word in enumerate(["rok", "lata", "lat"]))
    path = catalogue(tmp_path, f'msgid "{{count}} year"\nmsgid_plural "{{count}} years"\n{forms}', "pl")
    with use_language(chosen_language(str(path))):
        found = [tr_count("{count} year", "{count} years", count) for count in (1, 2, 5, 22)]
    assert found == ["1 rok", "2 lata", "5 lat", "22 lata"]


def dated(translation):
    return {"entries": f'msgid "Follow-up closed on {{date}}."\nmsgstr "{translation}"\n'}


MISTAKES = {
    "another field": (dated("{dato}"), r"line 4: the translation has \{dato\}, but the message has only \{date\}"),
    "an attribute": (dated("{date.year}"), r"line 4: the translation has \{date.year\}"),
    "an index": (dated("{date[0]}"), r"line 4: the translation has \{date\[0\]\}"),
    "a format": (dated("{date:.2f}"), r"line 4: the translation has \{date:.2f\}"),
    "no name": (dated("{}"), r"line 4: the translation has \{\}"),
    "a lone brace": (dated("{date"), "line 4: a brace has no partner"),
    "a bare quote": (dated('"{date}"'), "line 5: write a keyword"),
    "a label's field": ({"entries": 'msgctxt "label"\nmsgid "In {a}"\nmsgstr "{b}"\n'}, r"line 5: .* has \{b\}"),
    "no translation line": ({"entries": 'msgid "Methods"\n'}, "line 4: missing msgstr"),
    "an unknown language": ({"language": "xx"}, "line 3: 'xx' is not a known language"),
    "a language in words": ({"language": "Norsk bokmål"}, "line 1: the header cannot be read"),
    "no language": ({"language": ""}, "line 3: the header names no language"),
    "a plural rule": ({"more": '"Plural-Forms: nplurals=2; plural=n;\\n"\n'}, "line 4: Plural-Forms must choose"),
}


@pytest.mark.parametrize(("keys", "message"), MISTAKES.values(), ids=MISTAKES)
def test_a_mistake_is_refused_by_line(tmp_path, keys, message):
    with pytest.raises(PipelineError, match=message):
        chosen_language(str(catalogue(tmp_path, **keys)))


def test_only_utf8_is_read(tmp_path):
    path = catalogue(tmp_path)
    text = path.read_text(encoding="utf-8")
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert chosen_language(str(path)).labels == {"lung": "Lunge {og} luftrør"}
    path.write_bytes(text.encode("latin-1"))
    with pytest.raises(PipelineError, match="line 14: the catalogue is not in UTF-8"):
        chosen_language(str(path))


@pytest.mark.parametrize(
    ("language", "message"),
    [("own.po", "line 4"), ("gone.po", "cannot read"), ("nb", "Choose from en, de, es, fr"), ("German", "Choose from")],
)
def test_a_bad_language_is_refused_before_the_patients_are_read(tmp_path, language, message):
    catalogue(tmp_path, **dated("{dato}"))
    pipeline = write(tmp_path, cohort(lung=(1, 0)).drop("time"), report={"language": language})
    with pytest.raises(PipelineError, match=message):
        registry_surv.run_pipeline(pipeline, tmp_path / "run")


def test_the_command_writes_an_empty_catalogue_and_replaces_none(tmp_path):
    words = ["catalogue", str(tmp_path / "nb.po"), "--language", "nb"]
    size = len(files.template())
    assert f"{size:,} texts, of which {size:,} have no translation" in CliRunner().invoke(app, words).output
    assert chosen_language(str(tmp_path / "nb.po")).tag == "nb"
    assert "exists already" in str(CliRunner().invoke(app, words).exception)


def test_a_copy_of_a_shipped_language_is_model_made_until_it_names_a_translator(tmp_path):
    start_catalogue(path := tmp_path / "ours.po", None, "fr-CA")
    with use_language(language := chosen_language(str(path))):
        assert (tr("Methods"), language.tag, language.is_model_made) == ("Méthodes", "fr-CA", True)
    path.write_text(
        path.read_text("utf-8").replace("Translator: a language model", "Translator: the registry"), "utf-8"
    )
    assert not chosen_language(str(path)).is_model_made


def test_a_catalogue_that_is_brought_up_to_date_keeps_its_words_and_its_own_labels(tmp_path):
    old = catalogue(tmp_path, OWN + '\nmsgctxt "label"\nmsgid "Fjords"\nmsgstr "Fjordene"\n')
    start_catalogue(new := tmp_path / "new.po", None, str(old))
    with use_language(chosen_language(str(new))):
        assert (tr("Methods"), tr("Data quality"), tr_label("fjords")) == ("Metoder", "Data quality", "Fjordene")
    assert len(files.read_catalogue(new)) == len(files.template()) + 1


def test_messages_are_found_anywhere_and_must_be_whole():
    source = """f"{tr('A')} ({x})"; tr_count("B", "Bs", n, c=tr_later("C" "D")); tr(variable)"""
    assert set(marked(source)) == {"A", ("B", "Bs"), "CD"}
    with pytest.raises(ValueError, match="whole message"):
        list(marked('tr(f"In {year}")'))
