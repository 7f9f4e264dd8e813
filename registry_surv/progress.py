"""The stages of a run, and how long each will take. The pace of its loops is measured, so it holds on any machine.

Each loop whose length the pipeline or the data decide goes through `track`. Loops may be nested, as replicates are
within strata, and the estimate is then for the outermost. The log announces long work, and a terminal has a bar.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from time import monotonic, perf_counter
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


@dataclass(frozen=True)
class Forecast:
    """Of the outermost loop, in the seconds of `monotonic`."""

    work: str
    started: float
    ends: float


@dataclass
class Progress:
    """A stage that is under way. Another thread reads this, so the estimate is replaced whole."""

    started: float
    estimate: Forecast | None = None


@dataclass
class _Watch:
    analysis: str
    """Empty outside an analysis, where there is nothing to ask less of."""
    progress: Progress
    loops: list[_Loop] = field(default_factory=list)
    told: float = 0.0

    def look(self) -> None:
        if not self.loops:
            return
        now, left = monotonic(), 0.0
        for loop in reversed(self.loops):
            reached = loop.done + loop.step
            left += (now - loop.started + left) / reached * max(loop.total - reached, 0)
        work, elapsed = " and ".join(loop.what for loop in self.loops if loop.what), now - self.loops[0].started
        self.progress.estimate = Forecast(work, self.loops[0].started, now + left)
        if self.analysis and elapsed >= _WATCHED_FIRST and left > WORTH_TELLING and elapsed + left > 2 * self.told:
            self.told, work = elapsed + left, work or "one model"
            message = f"{self.analysis}: this will take about {duration_in_words(left)} more, going by its pace so far"
            details = {"details": {"seconds_left": round(left)}}
            # The log alone has it. The result tables, warnings included, are the same on every machine.
            log.warning("%s", f"{message} ({work}). To shorten it, stop the run and ask for less.", extra=details)


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)
Display = Callable[[Progress], AbstractContextManager[None]]
display: ContextVar[Display | None] = ContextVar("display", default=None)
"""What shows each stage while it is under way. The command line sets it if a person is watching."""


@contextmanager
def _watching(watch: _Watch) -> Iterator[None]:
    token = _watch.set(watch)
    try:
        yield
    finally:
        _watch.reset(token)


def forecasting_time_left(analysis: str) -> AbstractContextManager[None]:
    outer = _watch.get()
    return _watching(_Watch(analysis, outer.progress if outer else Progress(monotonic())))


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Log a stage, and show its progress."""
    log.info("%s", name, extra={"details": {"stage": name}})
    progress, showing = Progress(monotonic()), display.get()
    with _watching(_Watch("", progress)), showing(progress) if showing else nullcontext():
        yield


class Stages:
    """Stages whose times are kept for the manifest."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    @contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        started = perf_counter()
        with stage(name):
            yield
        self.seconds[name] = round(perf_counter() - started, 3)


def track(steps: Iterable[T], sizes: int | Sequence[float], what: str = "") -> Iterator[T]:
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


def in_steps(*sizes: float, what: str = "") -> Callable[[], object]:
    """`track`, for steps that are no loop. Call what it returns after each. `sizes` are their usual shares of time."""
    steps = track(sizes, sizes, what)
    next(steps, None)
    return lambda: next(steps, None)


def track_strata(strata: Iterable[T], rows: Iterable[int]) -> Iterator[T]:
    """`track`, for strata that have so many rows each."""
    sizes = [float(count + _ROWS_OF_OVERHEAD) for count in rows]
    return track(strata, sizes, f"{len(sizes):,} strata" if len(sizes) > 1 else "")


def track_copies(copies: Sequence[T]) -> Iterator[T]:
    """`track`, for the completed copies of a model's data. There is one if nothing is imputed."""
    return track(copies, len(copies), f"{len(copies):,} imputations" if len(copies) > 1 else "")


def duration_in_words(seconds: float) -> str:
    units = ((86_400, "day"), (3600, "hour"), (60, "minute"))
    length, unit = next((each for each in units if seconds >= 2 * each[0]), (1, "second"))
    return count_of(max(round(seconds / length), 1), unit)
