"""From the value of `report.language` to the language that a report speaks."""

import re
from collections.abc import Iterable
from gettext import NullTranslations, c2py
from pathlib import Path
from string import Formatter

from babel import Locale
from babel.messages import Catalog

from registry_surv.catalogues import files
from registry_surv.errors import PipelineError, count_of
from registry_surv.journal import log
from registry_surv.language import ENGLISH, Language, label_key


class _Words(NullTranslations):
    def __init__(self, catalogue: Catalog, translations: dict[str, tuple[str, ...]]) -> None:
        super().__init__()
        self._translations, self._form_for = translations, c2py(catalogue.plural_expr)

    def gettext(self, message: str) -> str:
        return self._translations.get(message, (message,))[0]

    def ngettext(self, msgid1: str, msgid2: str, n: int) -> str:
        forms, place = self._translations.get(msgid1, ()), self._form_for(abs(n))
        return forms[place] if place < len(forms) else super().ngettext(msgid1, msgid2, n)


def is_own_catalogue(choice: str) -> bool:
    return choice.lower().endswith(".po")


def shipped_locale(choice: str) -> Locale:
    """The locale of a language that needs no catalogue from the user."""
    locale, names = files.locale_of(choice), ["en", *files.shipped()]
    if locale is None or locale.language not in names:
        raise PipelineError(
            f"'{choice}' is not a language of the report. Choose from {', '.join(names)}, with a region if you like "
            "(de-CH, en-US), or give a .po file: `registry-surv catalogue` writes one to start from."
        )
    return locale


def chosen_language(choice: str, *, warn: bool = False) -> Language:
    """With `warn`, the log says how many messages will be in English for want of a translation."""
    if is_own_catalogue(choice):
        path = Path(choice)
        catalogue = files.read_catalogue(path)
        locale = Locale.parse(catalogue.locale)
    elif (locale := shipped_locale(choice)).language == "en":
        return Language(_name(locale))
    else:
        path = files.shipped()[locale.language]
        catalogue = files.read_catalogue(path)
    if warn and locale.language != "en":
        _warn_of_gaps(path, catalogue)
    words: dict[str, tuple[str, ...]] = {}
    labels: dict[str, str] = {}
    open_labels = []
    for entry in filter(files.is_translated, files.entries(catalogue)):
        text, translation = files.forms(entry.id)[0], _spelt(files.forms(entry.string), locale)
        if entry.context == files.LABEL and files.is_open_label(text):
            open_labels.append((_pattern(text), translation[0]))
        elif entry.context == files.LABEL:
            labels[label_key(text)] = translation[0]
        elif entry.context is None:
            words[text] = translation
    is_model_made = catalogue.last_translator == files.MODEL
    return Language(_name(locale), _Words(catalogue, words), labels, is_model_made, open_labels)


def _pattern(label: str) -> re.Pattern[str]:
    parts = (re.escape(text) + (f"(?P<{name}>.+?)" if name else "") for text, name, _, _ in Formatter().parse(label))
    return re.compile("".join(parts), re.IGNORECASE)


def _name(locale: Locale) -> str:
    """Babel's plain English is American."""
    return ENGLISH.locale if str(locale) == "en" else str(locale)


def _spelt(texts: Iterable[str], locale: Locale) -> tuple[str, ...]:
    """Switzerland and Liechtenstein have no ß."""
    return tuple(text.replace("ß", "ss") if str(locale) in ("de_CH", "de_LI") else text for text in texts)


def _warn_of_gaps(path: Path, catalogue: Catalog) -> None:
    if gaps := sum(entry.context != files.LABEL for entry in files.untranslated(catalogue)):
        log.warning(
            "%s leaves %s untranslated or fuzzy. Where the report needs one, it is in English.",
            path.name,
            count_of(gaps, "message"),
        )
