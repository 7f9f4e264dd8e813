"""Write a catalogue with today's messages, and with whatever another catalogue has for them."""

from io import BytesIO
from pathlib import Path

from babel import Locale
from babel.messages import Catalog
from babel.messages.pofile import write_po

from registry_surv.catalogues import files
from registry_surv.catalogues.choice import is_own_catalogue, shipped_locale
from registry_surv.disk import cannot
from registry_surv.errors import PipelineError


def as_text(catalogue: Catalog, *, with_places: bool = True) -> str:
    """Without dates, line numbers or wrapping, so that the file changes only where its words do."""
    header = {"Project-Id-Version": "registry-surv", "Content-Type": "text/plain; charset=UTF-8"}
    if catalogue.locale:
        header |= {"Language": str(catalogue.locale), "Plural-Forms": catalogue.plural_forms}
        header |= {"Last-Translator": catalogue.last_translator.replace("\\", "").replace('"', "")}
    for entry in files.entries(catalogue):
        entry.flags.discard("python-format")  # Babel's guess at any per cent sign
    body = BytesIO()
    write_po(body, catalogue, width=0, no_location=not with_places, omit_header=True, include_lineno=False)
    lines = ['msgid ""', 'msgstr ""', *(f'"{name}: {value}\\n"' for name, value in header.items())]
    return "\n".join([*lines, "", body.getvalue().decode().strip(), ""])


def filled(template: Catalog, locale: Locale, source: Catalog) -> Catalog:
    """The template's entries with the translations of `source`, and then the labels that only `source` has."""
    catalogue = Catalog(locale, last_translator=source.last_translator)
    if source.locale and source.locale.language == locale.language:
        catalogue.mime_headers = [("Plural-Forms", source.plural_forms)]
    own_labels = [each for each in files.entries(source) if each.context == files.LABEL]
    for entry in [*files.entries(template), *own_labels]:
        new, old = entry.clone(), source.get(entry.id, entry.context)
        size = catalogue.num_plurals if new.pluralizable else 1
        texts = files.forms(old.string) if old and files.forms(old.id) == files.forms(new.id) else ()
        texts = (*texts, *[""] * size)[:size]
        new.string = texts if new.pluralizable else texts[0]
        if old:
            new.user_comments, new.flags = old.user_comments, new.flags | (old.flags & {"fuzzy"})
        catalogue[new.id] = new
    return catalogue


def start_catalogue(path: Path, language: str | None, source: str | None) -> Catalog:
    """Write a new file for a translator. `source` is a shipped language or a catalogue."""
    if not is_own_catalogue(path.name):
        raise PipelineError(f"The name of a catalogue ends in .po, and {path.name} does not.")
    if source and is_own_catalogue(source):
        earlier = files.read_catalogue(Path(source))
        source = str(earlier.locale)
    else:
        shipped = files.shipped().get(shipped_locale(source).language) if source else None
        earlier = files.read_catalogue(shipped) if shipped else Catalog()
    if not (tag := language or source):
        raise PipelineError("Give --language for an empty catalogue, or --from for one with translations.")
    if (locale := files.locale_of(tag)) is None:
        raise PipelineError(f"'{tag}' is not a known language. Give a code such as nb or pt-BR.")
    catalogue = filled(files.template(), locale, earlier)
    try:
        with path.open("x", encoding="utf-8", newline="\n") as file:
            file.write(as_text(catalogue))
    except FileExistsError:
        raise PipelineError(f"{path} exists already. Choose a new name, and give the old one to --from.") from None
    except OSError as error:
        raise cannot("write", error, path) from None
    return catalogue
