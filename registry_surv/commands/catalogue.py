"""The command that starts a registry's own translation of the report."""

from pathlib import Path
from typing import Annotated

import typer

from registry_surv.errors import count_of


def catalogue(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The new .po file.")],
    language: Annotated[
        str | None, typer.Option(metavar="CODE", help="Such as nb or pt-BR. Default: the language of --from.")
    ] = None,
    source: Annotated[
        str | None, typer.Option("--from", metavar="SOURCE", help="Take translations from de, fr, es or a .po file.")
    ] = None,
) -> None:
    """Write a catalogue of the report's words, to translate or reword."""
    from registry_surv.catalogues.files import entries, is_translated
    from registry_surv.catalogues.writing import start_catalogue

    written = entries(start_catalogue(file, language, source))
    empty = sum(not is_translated(entry) for entry in written)
    print(f"{file} has {count_of(len(written), 'text')}, of which {empty:,} have no translation.")
    print(f"To use it, write `language: {file}` under `report` in the pipeline file.")
