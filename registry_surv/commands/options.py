"""The options that several commands share: `--set`, and the thresholds of a comparison."""

from collections.abc import Callable, Iterable
from typing import Annotated, TypeVar

import typer

from registry_surv.commands.ending import FLAGGED
from registry_surv.errors import PipelineError

T = TypeVar("T")
Threshold = Annotated[
    float | None, typer.Option(metavar="X", help="Flag survival that moves more. Default: 0.02, two percentage points.")
]
RelativeThreshold = Annotated[
    float | None,
    typer.Option(metavar="X", help="Flag a count, rate or ratio that moves by a larger share. Default: 0.1."),
]
StandardErrors = Annotated[
    float | None,
    typer.Option(
        metavar="N",
        help="Flag only what also moves more than N standard errors. "
        "Default: 3 for a period that has moved on, unless a threshold is given; otherwise 0.",
    ),
]
FailOnChange = Annotated[bool, typer.Option("--fail-on-change", help=f"Exit with {FLAGGED} if a change is flagged.")]


def read_settings(settings: Iterable[str], value_of: Callable[[str, str], T], example: str) -> list[tuple[str, T]]:
    """The keys and values, in the order given. Only the command knows a key's type, so `value_of` reads its text."""
    pairs = []
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise PipelineError(f"--set takes KEY=VALUE, as in --set {example}, not '{setting}'.")
        pairs.append((key.strip(), value_of(key.strip(), text)))
    return pairs
