"""No English escapes the catalogue. In a language of numbered brackets, any word that is left was never marked."""

import dataclasses
import re

import pytest
from babel import Locale
from babel.messages import Catalog

from registry_surv.catalogues import files
from registry_surv.catalogues.choice import chosen_language
from registry_surv.catalogues.generated import extracted
from registry_surv.catalogues.writing import as_text, filled
from registry_surv.language import use_language
from registry_surv.report.contents import build_document
from tests.report.planted import stored

# What is the same in every language: people's names, and symbols.
NAMES = re.findall(
    r"\w+",
    "Ederer II, Pohar Perme, Kaplan-Meier, Hakulinen, Breslow, Fleming-Harrington, Weibull, Gompertz, Mantel-Byar, "
    "Gehan (Wilcoxon), Tarone-Ware, Log-rank, AIC, log, probit, registry-surv",
)
PIPELINE_NAME = "pipeline"
# Why a model could not be fitted stays English, as docs/languages.md says.
FIT_ERROR = re.compile(r"(the likelihood |the times of death |level \(not shown\)).*")
CONDITIONS = re.compile(r"site = 'Lung'|diagnosis_year < 2005")  # the user's own words
NOT_PRINTED = {"style", "place", "draw"}


class EveryLabel(dict):
    def __contains__(self, label):
        return True

    def get(self, label, default):
        return self.setdefault(label, f"⟦{len(self)}⟧")


@pytest.fixture(scope="module")
def brackets(tmp_path_factory):
    # Lists and dates in Greek have no Latin letters.
    catalogue = filled(extracted(), Locale.parse("el"), Catalog())
    for place, entry in enumerate(files.entries(catalogue)):
        forms = [" ".join([f"⟦{place}", *sorted(files.fields(form)), "⟧"]) for form in files.forms(entry.id)]
        entry.string = tuple(forms) if entry.pluralizable else forms[0]
    path = tmp_path_factory.mktemp("brackets") / "brackets.po"
    path.write_text(as_text(catalogue), encoding="utf-8")
    return dataclasses.replace(chosen_language(str(path)), labels=EveryLabel())


def texts(part):
    if isinstance(part, str):
        yield part
    elif dataclasses.is_dataclass(part):
        yield from texts([getattr(part, key.name) for key in dataclasses.fields(part) if key.name not in NOT_PRINTED])
    elif isinstance(part, dict):
        yield from texts(list(part.items()))
    elif isinstance(part, list | tuple):
        for each in part:
            yield from texts(each)


def test_every_word_of_a_report_of_every_kind_comes_from_the_catalogue(planted, brackets):
    with use_language(brackets):
        document = build_document(stored(planted, rules={"min_count": 5, "min_group_patients": 3, "max_se": 0.1}))
    printed = set(texts(document))
    escaped = {
        text
        for text in printed
        if set(re.findall(r"[A-Za-z]{2,}", CONDITIONS.sub("", FIT_ERROR.sub("", text)))).difference(
            NAMES, [PIPELINE_NAME]
        )
    }
    assert len(printed) > 300
    assert escaped == set()
