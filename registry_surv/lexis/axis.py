"""The follow-up axis in SQL: which interval a time is in, and when the population rate is next looked up."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from registry_surv.spec.breaks import uniform_runs
from registry_surv.sql import Database, literal

TOLERANCE = 1e-9
"""Times this close are the same time. It is far above rounding error and, at 0.03 seconds, far below a day."""


@dataclass(frozen=True)
class _Run:
    """A stretch of equally wide intervals, as SQL literals."""

    start: str
    end: str
    width: str
    is_wide: bool
    first_interval: int


@dataclass(frozen=True)
class Axis:
    breaks: tuple[Fraction, ...]
    exact_rates: bool = False

    @property
    def intervals(self) -> int:
        return len(self.breaks) - 1

    @property
    def runs(self) -> int:
        return len(uniform_runs(list(self.breaks)))

    @property
    def rate_changes_inside_intervals(self) -> bool:
        return self.exact_rates or any(end - start > 1 for start, end in pairwise(self.breaks))

    def install(self, db: Database) -> None:
        """Define the table `intervals` and the macros that the .sql files use. Intervals count from 0 here."""
        end = literal(float(self.breaks[-1]))
        index = self._by_run(lambda run: f"{run.first_interval} + floor((t + {TOLERANCE} - {run.start}) / {run.width})")
        db.execute(f"""
            CREATE OR REPLACE TEMP TABLE intervals AS
            SELECT j::SMALLINT AS j, breaks[j + 1] AS t_start, breaks[j + 2] AS t_end
            FROM range({self.intervals}) r(j), (SELECT [{", ".join(literal(float(b)) for b in self.breaks)}] AS breaks);
            CREATE OR REPLACE TEMP MACRO interval_at(time) AS ({index.replace("(t ", f"(least(time, {end}) ")})::SMALLINT;
            CREATE OR REPLACE TEMP MACRO intervals_begun_before(t) AS interval_at(t - {2 * TOLERANCE}) + 1::SMALLINT;
            CREATE OR REPLACE TEMP MACRO width_at(t) AS {self._by_run(lambda run: run.width)};
            CREATE OR REPLACE TEMP MACRO next_look_up(t, turn) AS {self._by_run(self._next_look_up)};
            CREATE OR REPLACE TEMP MACRO start_of(j) AS {self._start_of()};
        """)

    def _runs(self) -> list[_Run]:
        position = {time: index for index, time in enumerate(self.breaks)}
        return [
            _Run(literal(float(start)), literal(float(end)), literal(float(width)), width > 1, position[start])
            for start, end, width in uniform_runs(list(self.breaks))
        ]

    def _by_run(self, formula: Callable[[_Run], str], before: Callable[[_Run], str] | None = None) -> str:
        """The formula of the run that holds `t`, found by bisection."""

        def pick(runs: list[_Run]) -> str:
            if len(runs) == 1:
                return formula(runs[0])
            half = len(runs) // 2
            earlier = before(runs[half]) if before else f"(t + {TOLERANCE} < {runs[half].start})"
            return f"CASE WHEN {earlier} THEN {pick(runs[:half])} ELSE {pick(runs[half:])} END"

        return pick(self._runs())

    def _start_of(self) -> str:
        return self._by_run(
            lambda run: f"{run.start} + (j - {run.first_interval}) * {run.width}",
            lambda run: f"j < {run.first_interval}",
        )

    def _next_look_up(self, run: _Run) -> str:
        """The first time, from a birthday or New Year at `turn`, at which a new rate is taken; or the run's end."""
        # Half the tolerance, so that a turn that was not yet reached at `t` always gives a time after `t`.
        since = f"(turn - {TOLERANCE / 2} - {run.start})"
        if self.exact_rates:
            time = "turn"
        elif run.is_wide:
            start = f"floor({since} / {run.width}) * {run.width}"
            time = f"{run.start} + {start} + least(ceil({since} - {start}), {run.width})"
        else:
            time = f"{run.start} + ceil({since} / {run.width}) * {run.width}"
        return f"least({time}, {run.end})"
