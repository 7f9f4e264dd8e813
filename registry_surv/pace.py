"""How long an analysis will take, from the pace of its loops. It is measured, so it holds on any machine.

Each loop whose length the pipeline or the data decide goes through `paced`. Loops may be nested, as replicates are
within strata, and the estimate is then for the outermost.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from time import monotonic
from typing import TypeVar

from registry_surv.errors import count_of
from registry_surv.journal import log

T = TypeVar("T")

WORTH_TELLING = 120.0
"""Seconds."""
_WATCHED_FIRST = 5.0  # seconds; a loop's first steps also load libraries
_ROWS_OF_OVERHEAD = 1000  # a stratum costs about as much as these, however few it has


@dataclass
class _Loop:
    what: str
    total: float
    started: float
    done: float = 0.0
    step: float = 0.0
    """The size of the step that is under way."""


@dataclass
class _Watch:
    analysis: str
    loops: list[_Loop] = field(default_factory=list)
    told: float = 0.0

    def look(self) -> None:
        now, left = monotonic(), 0.0
        if not self.loops or (elapsed := now - self.loops[0].started) < _WATCHED_FIRST:
            return
        for loop in reversed(self.loops):
            reached = loop.done + loop.step
            left += (now - loop.started + left) / reached * max(loop.total - reached, 0)
        if left > WORTH_TELLING and (whole := elapsed + left) > 2 * self.told:
            self.told = whole
            work = " and ".join(loop.what for loop in self.loops if loop.what) or "one model"
            message = f"{self.analysis}: this will take about {_in_words(left)} more, going by its pace so far"
            details = {"details": {"seconds_left": round(left)}}
            # The log alone has it. The result tables, warnings included, are the same on every machine.
            log.warning("%s", f"{message} ({work}). To shorten it, stop the run and ask for less.", extra=details)


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watching_the_pace(analysis: str) -> Iterator[None]:
    token = _watch.set(_Watch(analysis))
    try:
        yield
    finally:
        _watch.reset(token)


def paced(steps: Iterable[T], sizes: int | Sequence[float], what: str = "") -> Iterator[T]:
    """The steps of a loop. `sizes` is their number, or the work in each. `what` is such as '500 replicates'."""
    if (watch := _watch.get()) is None:
        yield from steps
        return
    loop, depth = _Loop(what, sizes if isinstance(sizes, int) else sum(sizes), monotonic()), len(watch.loops)
    watch.loops.append(loop)
    try:
        for index, step in enumerate(steps):
            loop.step = 1 if isinstance(sizes, int) else sizes[index]
            yield step
            del watch.loops[depth + 1 :]  # those that an error ended
            loop.done, loop.step = loop.done + loop.step, 0
            watch.look()
    finally:
        watch.loops[:] = [other for other in watch.loops if other is not loop]


def paced_strata(strata: Iterable[T], rows: Iterable[int]) -> Iterator[T]:
    """`paced`, for strata that have so many rows each."""
    sizes = [float(count + _ROWS_OF_OVERHEAD) for count in rows]
    return paced(strata, sizes, f"{len(sizes):,} strata" if len(sizes) > 1 else "")


def paced_copies(copies: Sequence[T]) -> Iterator[T]:
    """`paced`, for the completed copies of a model's data. There is one if nothing is imputed."""
    return paced(copies, len(copies), f"{len(copies):,} imputations" if len(copies) > 1 else "")


def _in_words(seconds: float) -> str:
    length, unit = next(each for each in ((86_400, "day"), (3600, "hour"), (60, "minute")) if seconds >= 2 * each[0])
    return count_of(round(seconds / length), unit)
