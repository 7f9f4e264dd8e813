"""The failures that a user can put right. Each has an exit status, and none shows a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class RegistrySurvError(Exception):
    """The base of every error that this package raises on purpose."""

    exit_status = 1


class DataError(RegistrySurvError):
    """The input data are at fault."""

    exit_status = 1


class PipelineError(RegistrySurvError):
    """The call or the pipeline file is at fault."""

    exit_status = 2


class MachineError(RegistrySurvError):
    """The machine is at fault: a full disk, a folder that cannot be written, or too little memory."""

    exit_status = 3


def did_you_mean(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or nothing when none is near."""
    by_lower_case = {choice.lower(): choice for choice in valid}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1)
    return f"Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or lists the names when none is near."""
    choices = list({choice.lower(): choice for choice in valid}.values())
    listed = f"Choose from: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."
    return did_you_mean(name, choices) or listed


def count_of(count: int, noun: str) -> str:
    """'1 patient' or '1,204 patients'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
