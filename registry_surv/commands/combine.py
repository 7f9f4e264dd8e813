"""The command that sets several registries' published figures side by side."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from registry_surv.errors import PipelineError


def combine(
    folders: Annotated[
        list[str], typer.Argument(metavar="NAME=FOLDER...", help="Each registry's name and its folder published/.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the report, explorer and published/.")],
    weights: Annotated[
        str | None,
        typer.Option(metavar="HOW", help="Add a weighted mean: patients, or numbers such as North=1.2,South=4.3."),
    ] = None,
    column: Annotated[str, typer.Option(metavar="NAME", help="What the folders are, such as release.")] = "registry",
    accept: Annotated[
        str, typer.Option(metavar="TOPICS", help="Compare in spite of these differences, such as exclusions,period.")
    ] = "",
    title: Annotated[str | None, typer.Option(help="The report's title.")] = None,
    language: Annotated[str | None, typer.Option(help="en, de, fr or es, or your own .po catalogue.")] = None,
    formats: Annotated[str | None, typer.Option(metavar="LIST", help="Default: html,pdf,xlsx,explorer.")] = None,
) -> None:
    """Set several registries' published figures side by side, where they are alike."""
    from registry_surv.run.combine import combine

    paths = {name: Path(path).expanduser() for name, path in _pairs(folders, "North=north/published").items()}
    given: object = weights
    if weights and "=" in weights:
        given = {name: _number(text) for name, text in _pairs(weights.split(","), "North=1.2,South=4.3").items()}
    keys = {"title": title, "language": language, "formats": formats and _items(formats)}
    combine(paths, out, given, column, _items(accept), {key: value for key, value in keys.items() if value})
    print(*sorted(out.iterdir()), sep="\n")


def _pairs(items: Iterable[str], example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items:
        name, _, value = map(str.strip, item.partition("="))
        if not (name and value):
            raise PipelineError(f"{item!r} needs a name and a value, as in {example}.")
        if name in pairs:
            raise PipelineError(f"The name {name!r} is given twice.")
        pairs[name] = value
    return pairs


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text  # refused with the other faults of a weight
