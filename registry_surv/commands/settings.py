"""`--set KEY=VALUE`, as every command reads it."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from registry_surv.errors import PipelineError

T = TypeVar("T")


def read_settings(settings: Iterable[str], value_of: Callable[[str, str], T], example: str) -> list[tuple[str, T]]:
    """The keys and values, in the order given. Only the command knows a key's type, so `value_of` reads its text."""
    pairs = []
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise PipelineError(f"--set takes KEY=VALUE, as in --set {example}, not '{setting}'.")
        pairs.append((key.strip(), value_of(key.strip(), text)))
    return pairs
