"""Split follow-up at the breaks, merge it with the population's rates, and collapse it, a batch at a time."""

import math
import signal
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from registry_surv.lexis.axis import Axis
from registry_surv.lexis.fast import diagonals
from registry_surv.lexis.fast.blocks import sums_in_blocks
from registry_surv.lexis.plan import Plan, Sums
from registry_surv.lexis.rates import RateGrid
from registry_surv.lexis.window import FollowUp
from registry_surv.spec.patients import Patients
from registry_surv.sql import TOLERANCE, Database, fetch, identifier, literal, one_row

__all__ = ["Split", "Sums"]

# While a batch is at work, with room to spare.
_BYTES_A_ROW = 600
_BYTES_A_PIECE = 70
_MOST_BYTES_IN_A_BATCH = 1.1e9


@dataclass(frozen=True)
class Split:
    """One follow-up on one axis. Without `rates`, the population's hazard is 0."""

    db: Database
    patients: Patients
    follow_up: FollowUp
    axis: Axis
    rates: RateGrid | None

    def cells(self, columns: Sequence[str], sums: Sequence[Sums]) -> pl.DataFrame:
        """One row for each combination of `columns` and each interval (`__interval`, from 1) that has anyone in it.

        The sums are in the struct `__sums`, clear of the user's column names.
        """
        plan, from_diagnosis = self._plan(columns), bool({"net", "potential"} & set(sums))
        self._check_rates_while_followed(from_diagnosis=from_diagnosis)
        (cells,) = one_row(self.db, "SELECT count(*) FROM cell_keys")
        query = (diagonals.sums_on_diagonals if diagonals.applies_to(plan) else sums_in_blocks)(plan, sums, cells)
        return self._summed(plan, query, [], from_diagnosis=from_diagnosis)

    def times(self, columns: Sequence[str], *, net: bool) -> pl.DataFrame:
        """As `cells`, with a row for each time of entry or exit (`__tick`), and the sums of sql/sums_times.sql."""
        plan = self._plan(columns)
        if diagonals.applies_to(plan):
            query = diagonals.times_on_diagonals(plan, net=net)
        else:
            query = plan.on_patient_intervals(plan.times(net=net))
        return self._summed(plan, query, ["tick"], from_diagnosis=net)

    def _summed(self, plan: Plan, query: str, keys: list[str], *, from_diagnosis: bool) -> pl.DataFrame:
        walks, total = not diagonals.applies_to(plan), pl.DataFrame()
        if not walks:
            self.db.execute(diagonals.small_tables(plan))
        for _ in self._batches(plan, self._bytes_a_patient() if walks else _BYTES_A_ROW, scheduled=walks):
            rows = _walk(self.db, query)
            total = (pl.concat([total, rows]) if total.width else rows).group_by("cell", "j", *keys).sum()
        self._check_rates(plan, total, from_diagnosis=from_diagnosis)
        total = total.select(
            __cell="cell",
            __interval=pl.col("j").cast(pl.Int32) + 1,
            **{f"__{key}": key for key in keys},
            __sums=pl.struct(pl.exclude("cell", "j", *keys)),
        )
        return fetch(self.db, "FROM cell_keys").join(total, on="__cell").sort("__cell", "__interval").drop("__cell")

    def intervals(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        """Batches of patient-intervals, in the struct `__interval`, beside the patient's `columns`.

        `hazard_before` is NaN for a late entrant whose earlier rates are missing.
        """
        plan = self._plan([])
        listed = "".join(f", p.{identifier(name)}" for name in columns)
        attained = plan.keys.attained_sql("start_key::INT") if plan.keys else "NULL AS attained_age"
        query = plan.on_patient_intervals(
            f"""
            SELECT i AS __interval{listed}
            FROM (SELECT *, {attained} FROM patient_intervals) i JOIN patients p ON p.__row = i.patient
            WHERE in_batch(p.__row) ORDER BY i.patient, i.j""",
        )
        for _ in self._batches(plan, self._bytes_a_patient() + self.axis.intervals * _BYTES_A_ROW):
            rows = _walk(self.db, query)
            self._check_rates(
                plan, rows.select(pl.col("__interval").struct.field("hazard_within")), from_diagnosis=False
            )
            if rows.height:
                yield rows

    def pieces(self) -> pl.DataFrame:
        """Each stretch of follow-up that has one population rate. It is for a few patients, not a registry."""
        plan = self._plan([])
        assert plan.keys
        query = plan.on_pieces(f"""
            SELECT t0 AS t_from, t1 AS t_to, {plan.keys.attained_sql("key")}, rate
            FROM pieces JOIN schedule USING (step) ORDER BY patient, t0""")
        return pl.concat(_walk(self.db, query) for _ in self._batches(plan, 1))

    def _plan(self, columns: Sequence[str]) -> Plan:
        plan = Plan(self.patients, self.follow_up, self.axis, self.rates, columns)
        self.db.execute(plan.small_tables())
        return plan

    def _bytes_a_patient(self) -> int:
        """A patient has two pieces a year. Each becomes a wide row if rates change inside intervals."""
        pieces = len(self.axis.changes_of_width) + (2 * self.axis.years if self.rates else 0)
        return _BYTES_A_ROW + pieces * (_BYTES_A_ROW if self.axis.rate_changes_inside_intervals else _BYTES_A_PIECE)

    def _batches(self, plan: Plan, bytes_a_patient: int, *, scheduled: bool = True) -> Iterator[None]:
        """Fill `followed` and `schedule` with each range of patients in turn, so that memory stays bounded."""
        first, last = one_row(self.db, "SELECT min(__row), max(__row) + 1 FROM patients")
        (limit,) = one_row(self.db, "SELECT parse_formatted_bytes(current_setting('memory_limit'))")
        batches = math.ceil((last - first) * bytes_a_patient / min(0.55 * limit, _MOST_BYTES_IN_A_BATCH))
        size = math.ceil((last - first) / batches)
        for start in range(first, last, size):
            self.db.execute(plan.followed_table(start, start + size))
            if scheduled:
                self.db.execute(plan.schedule_table())
            yield

    def _check_rates_while_followed(self, *, from_diagnosis: bool) -> None:
        if self.rates and self.axis.rates_until is not None:
            until = literal(float(self.axis.rates_until))
            followed = f"FROM ({self.follow_up.sql(self.patients)}) WHERE __enters < {until} - {TOLERANCE}"
            end = "0" if self.follow_up.until == "for_ever" else f"least(__leaves, {until})"
            self.rates.check_continuous(followed, "0" if from_diagnosis else "__enters", end)

    def _check_rates(self, plan: Plan, rows: pl.DataFrame, *, from_diagnosis: bool) -> None:
        if not (self.rates and plan.keys and any(rows.select(pl.col(pl.Float64).is_nan().any()).row(0))):
            return
        query = plan.on_pieces(f"""
            SELECT patient, {plan.keys.population_sql("p.key")} AS population, {plan.keys.attained_sql("p.key")}
            FROM pieces p JOIN schedule USING (step) JOIN followed USING (patient)
            WHERE isnan(rate) AND ({from_diagnosis} OR touch_to > first)""")
        self.rates.refuse(pl.concat(_walk(self.db, query) for _ in self._batches(plan, self._bytes_a_patient())))


def _walk(db: Database, query: str) -> pl.DataFrame:
    """Fetch a query on one batch's pieces. Signals wait for it: DuckDB 2.0 can hang if a recursion is interrupted."""
    if threading.current_thread() is not threading.main_thread():
        return fetch(db, query)
    received: list[int] = []
    caught = [number for number in (signal.SIGINT, signal.SIGTERM) if callable(signal.getsignal(number))]
    handlers = {number: signal.signal(number, lambda number, _: received.append(number)) for number in caught}
    try:
        return fetch(db, query)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])
