"""The failures that a user can put right. Each has an exit status, and none shows a traceback."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

_NEGATIONS = {"no", "non", "not", "un", "fe", "wo"}  # the last two of female and women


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
    return f"Did you mean '{by_lower_case[nearest[0]]}'?" if nearest and _is_a_slip(name.lower(), nearest[0]) else ""


def _is_a_slip(name: str, choice: str) -> bool:
    """Whether two names are still alike without the words that they share. other_death and cancer_death are not."""
    words = [re.findall(r"[^\W_]+", text) for text in (name, choice)]
    shared = set(words[0]) & set(words[1])
    given, meant = ("".join(word for word in own if word not in shared) for own in words)
    for word in sorted({*words[0], *words[1]} - shared, key=lambda word: (-len(word), word)):
        if len(word) > 3 and word in given and word in meant:  # as in otherdeath
            given, meant = given.replace(word, "", 1), meant.replace(word, "", 1)
    if given != meant and {given, meant} & _NEGATIONS:
        return False
    if not (given and meant):  # a name may be cut short, but a further word changes its meaning
        return len(given) <= 2
    return (given + meant).isdigit() or SequenceMatcher(None, meant, given).ratio() >= 0.6


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or lists the names when none is near."""
    choices = list({choice.lower(): choice for choice in valid}.values())
    listed = f"Choose from: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."
    return did_you_mean(name, choices) or listed


def count_of(count: int, noun: str) -> str:
    """'1 patient' or '1,204 patients'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
