"""Mistakes in a pipeline, reported together and each with its line."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from registry_surv.errors import PipelineError, count_of

KeyPath = tuple[str | int, ...]
_MOST_SHOWN = 50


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

    def refuse(self, problems: Iterable[Problem]) -> None:
        """Raise one error for all the problems, if there are any."""
        if found := list(problems):
            raise self._error(found)

    def error(self, place: KeyPath, message: str) -> PipelineError:
        return self._error([Problem(place, message)])

    def _error(self, problems: list[Problem]) -> PipelineError:
        found = sorted(dict.fromkeys((self._line(p), self._text(p)) for p in problems), key=lambda pair: pair[0])
        rows = [f"  line {line}: {text}" if line else f"  {text}" for line, text in found[:_MOST_SHOWN]]
        more = [f"  and {len(found) - _MOST_SHOWN} more"] if len(found) > _MOST_SHOWN else []
        return PipelineError("\n".join([f"{self.name} has {count_of(len(found), 'mistake')}:", *rows, *more]))

    def _line(self, problem: Problem) -> int:
        outer_places = (problem.place[:depth] for depth in range(len(problem.place), -1, -1))
        return problem.line or next((self.lines[place] for place in outer_places if place in self.lines), 0)

    @staticmethod
    def _text(problem: Problem) -> str:
        keys = ".".join(key for key in problem.place if isinstance(key, str))
        return f"{keys}: {problem.message}" if keys else problem.message
