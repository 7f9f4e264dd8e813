"""Mistakes in a pipeline or a call: pydantic's errors in plain words, reported together and each with its line."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from registry_surv.errors import PipelineError, count_of, suggest

KeyPath = tuple[str | int, ...]
M = TypeVar("M", bound=BaseModel)
_MOST_SHOWN = 50
_PLAIN_WORDS = {
    "model_type": "this must hold keys with values",
    "dict_type": "this must hold keys with values",
    "string_type": "this must be text",
    "float_parsing": "this must be a number",
    "int_parsing": "this must be a whole number",
    "unexpected_positional_argument": "this must be given by its name",
    "multiple_argument_values": "this must be given once",
}


@dataclass(frozen=True)
class Problem:
    place: KeyPath
    """The keys that lead to the mistake."""
    message: str
    line: int | None = None
    """Default: the line of `place`."""


@dataclass(frozen=True)
class Origin:
    """Where a pipeline came from. One made in Python has no lines."""

    name: str = "The call"
    lines: dict[KeyPath, int] = field(default_factory=dict)
    section: KeyPath = ()
    """The keys above every place, when only one section is being checked."""
    from_protocol: set[KeyPath] = field(default_factory=set)
    """The places that a protocol has filled in."""

    def refuse(self, problems: Iterable[Problem]) -> None:
        """Raise one error for all the problems, if there are any."""
        if found := list(problems):
            raise self._error(found)

    def error(self, place: KeyPath, message: str) -> PipelineError:
        return self._error([Problem(place, message)])

    def validated(self, model: type[M], content: dict[str, Any]) -> M:
        """The settings in `content`, or one error with all their mistakes."""
        valid_keys: dict[str, list[str]] = {}
        try:
            return model.model_validate(content, context={"valid_keys": valid_keys})
        except ValidationError as error:
            raise self._error(list(explain(error.errors(), content, valid_keys))) from None

    def _error(self, problems: list[Problem]) -> PipelineError:
        found = sorted(dict.fromkeys((self._line(p), self._text(p)) for p in problems), key=lambda pair: pair[0])
        rows = [f"  line {line}: {text}" if line else f"  {text}" for line, text in found[:_MOST_SHOWN]]
        more = [f"  and {len(found) - _MOST_SHOWN} more"] if len(found) > _MOST_SHOWN else []
        return PipelineError("\n".join([f"{self.name} has {count_of(len(found), 'mistake')}:", *rows, *more]))

    def _line(self, problem: Problem) -> int:
        outer_places = (problem.place[:depth] for depth in range(len(problem.place), -1, -1))
        return problem.line or next((self.lines[place] for place in outer_places if place in self.lines), 0)

    def _text(self, problem: Problem) -> str:
        keys = ".".join(key for key in (*self.section, *problem.place) if isinstance(key, str))
        if any(problem.place[:depth] in self.from_protocol for depth in range(len(problem.place) + 1)):
            keys += " (set by the protocol, unless you write it)"
        return f"{keys}: {problem.message}" if keys else problem.message


def explain(
    errors: Iterable[Mapping[str, Any]],
    content: dict[str, Any],
    valid_keys: Mapping[str, list[str]],
    examples: Mapping[KeyPath, str] | None = None,
) -> Iterator[Problem]:
    """pydantic's errors for `content`, in plain words.

    `valid_keys` has, for each unknown key, those that could stand in its place. `examples` follow a wrong type.
    """
    explained: set[KeyPath] = set()
    for item in errors:
        place, key, value = _place_of(item["loc"], content), str(item["loc"][-1]) if item["loc"] else "", item["input"]
        if item["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
            yield Problem(place, f"unknown key. {suggest(key, valid_keys.get(key, []))}")
        elif item["type"] == "missing" and not isinstance(value, dict):
            yield Problem(place, "the list is too short")
        elif item["type"] in ("missing", "missing_argument", "missing_keyword_only_argument"):
            yield Problem(place, f"'{key}' is required")
        elif item["type"] == "value_error":
            yield from (Problem(place, line) for line in str(item["ctx"]["error"]).splitlines())
        elif place in explained:
            continue  # a value that fits no member of a union gets an error from each
        elif item["type"] == "too_short" and not value:
            yield Problem(place, "this cannot be empty")
        elif item["type"] == "literal_error":
            choices = re.findall(r"'([^']*)'", item["ctx"]["expected"]) or [item["ctx"]["expected"]]
            yield Problem(place, f"'{value}' is not allowed. {suggest(str(value), choices)}")
        else:
            message = _PLAIN_WORDS.get(item["type"], re.sub("^Input should", "this must", item["msg"]))
            shown = "" if isinstance(value, dict | list) else ", but is empty" if value is None else f", not '{value}'"
            yield Problem(place, message + shown[:100] + (examples or {}).get(place, ""))
        explained.add(place)


def _place_of(location: KeyPath, content: Any) -> KeyPath:
    """The steps of a pydantic location that are keys of the file, without the names of union members."""
    place = []
    for step in location:
        in_list = isinstance(content, list) and isinstance(step, int) and step < len(content)
        if in_list or (isinstance(content, dict) and step in content):
            place.append(step)
            content = content[step]
    return tuple(place)
