"""One .po file, read strictly. A mistake in it is reported by line, and never reaches a report."""

import re
from collections.abc import Iterator
from gettext import c2py
from pathlib import Path
from string import Formatter

from babel import Locale, UnknownLocaleError
from babel.messages import Catalog, Message
from babel.messages.pofile import PoFileError, read_po

from registry_surv.errors import PipelineError, count_of
from registry_surv.resources import bundled

LABEL = "label"
"""The context of an entry that translates text from the data or the pipeline file."""
MODEL = "a language model"
"""The Last-Translator of the shipped catalogues, and of a copy until someone who has checked it puts their name."""
FOLDER = bundled("config") / "languages"
TEMPLATE = FOLDER / "messages.pot"

# Babel takes whatever follows a keyword for a quoted string, and drops its first and last characters.
_LINE = re.compile(r'(#.*|((msgctxt|msgid|msgid_plural|msgstr|msgstr\[\d+\]) +)?"([^"\\]|\\.)*")?')
_FIELD = re.compile(r"\{([a-z][a-z_]*)\}")
_MOST_SHOWN = 10


def shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.po"))}


def locale_of(tag: str) -> Locale | None:
    """From 'de', 'de-CH' or 'de_CH'."""
    try:
        return Locale.parse(tag.replace("-", "_"))
    except (UnknownLocaleError, ValueError):
        return None


def forms(text: object) -> tuple[str, ...]:
    """A message or its translation, which is one text or one for each plural form."""
    return tuple(text) if isinstance(text, list | tuple) else (str(text or ""),)


def entries(catalogue: Catalog) -> list[Message]:
    """Without the header."""
    return [entry for entry in catalogue if entry.id]


def is_translated(entry: Message | None) -> bool:
    return entry is not None and not entry.fuzzy and all(form.strip() for form in forms(entry.string))


def template() -> Catalog:
    """Every message and shipped label, without translations."""
    return _parsed(TEMPLATE, TEMPLATE.read_text(encoding="utf-8").split("\n"))


def untranslated(catalogue: Catalog) -> list[Message]:
    """The messages and shipped labels that it lacks, or marks as fuzzy."""
    return [each for each in entries(template()) if not is_translated(catalogue.get(each.id, each.context))]


def read_catalogue(path: Path) -> Catalog:
    lines = _lines(path)
    malformed = 'write a keyword and its text in double quotes, with \\" for a quote within it'
    _refuse(path, [(at, malformed) for at, line in enumerate(lines, 1) if not _LINE.fullmatch(line.strip())])
    catalogue = _parsed(path, lines)
    _refuse(path, [*_header_mistakes(catalogue, lines), *_field_mistakes(catalogue)])
    return catalogue


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(encoding="utf-8-sig").split("\n")
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise PipelineError(f"{path}, line {line}: the catalogue is not in UTF-8. Save it in that encoding.") from None
    except OSError as error:
        raise PipelineError(f"report.language: cannot read {path}: {error.strerror or error}.") from None


def _parsed(path: Path, lines: list[str]) -> Catalog:
    try:
        return read_po(lines, ignore_obsolete=True, abort_invalid=True)
    except PoFileError as error:
        raise PipelineError(f"{path}, line {error.lineno + 1}: {str(error).rpartition(' on ')[0]}.") from None
    except (ValueError, LookupError) as error:  # Babel reads the header as it goes, and does not say where it was
        line = _line_with(lines, 'msgid ""')
        raise PipelineError(f"{path}, line {line}: the header cannot be read: {error}.") from None


def _refuse(path: Path, mistakes: list[tuple[int, str]]) -> None:
    if mistakes:
        shown = [f"  line {line}: {what}" for line, what in mistakes[:_MOST_SHOWN]]
        raise PipelineError("\n".join([f"The catalogue {path} has {count_of(len(mistakes), 'mistake')}:", *shown]))


def _line_with(lines: list[str], start: str) -> int:
    return next((at for at, line in enumerate(lines, 1) if line.strip().startswith(start)), 1)


def _header_mistakes(catalogue: Catalog, lines: list[str]) -> Iterator[tuple[int, str]]:
    if catalogue.locale is None:
        given = catalogue.locale_identifier
        what = f"'{given}' is not a known language" if given else "the header names no language"
        yield _line_with(lines, '"Language:'), f'{what}; write a line such as "Language: nb\\n" or "Language: pt_BR\\n"'
    try:
        is_sound = set(map(c2py(catalogue.plural_expr), range(1001))) <= set(range(catalogue.num_plurals))
    except (ValueError, ZeroDivisionError):
        is_sound = False
    if not is_sound:
        what = f"Plural-Forms must choose one of its {catalogue.num_plurals} forms for every number"
        yield _line_with(lines, '"Plural-Forms:'), f"{what}; delete the line to use the language's usual rule"


def fields(text: str) -> set[str]:
    """Each as it is written, with any conversion or format: '{site}'. A stray brace is a ValueError."""
    return {
        "{" + name + (f"!{conversion}" if conversion else "") + (f":{layout}" if layout else "") + "}"
        for _, name, layout, conversion in Formatter().parse(text)
        if name is not None
    }


def is_open_label(text: str) -> bool:
    """Whether its braces are fields, each with a name of its own. In any other label they are only text."""
    names = _FIELD.findall(text)
    return 0 < len(names) == len(set(names)) == text.count("{") == text.count("}")


def _field_mistakes(catalogue: Catalog) -> Iterator[tuple[int, str]]:
    """A translation may use only the fields of its message, as they stand: `{site.name}` would run as Python."""
    for entry in entries(catalogue):
        if entry.fuzzy or (entry.context == LABEL and not is_open_label(forms(entry.id)[0])):
            continue
        try:
            known = {field for form in forms(entry.id) for field in fields(form)}
            used = {field for form in forms(entry.string) for field in fields(form)}
        except ValueError:
            yield entry.lineno or 1, "a brace has no partner; write a field as {name}, and a brace itself twice"
            continue
        known |= {"{count}"} if entry.pluralizable else set()
        if unknown := sorted(used - known):
            has = f"only {', '.join(sorted(known))}" if known else "no fields"
            yield entry.lineno or 1, f"the translation has {', '.join(unknown)}, but the message has {has}"
