"""Ages, years and exits that the file gives roughly: which they are, and where within its span each is taken to lie."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from registry_surv.ingest.dates.precision import Unit
from registry_surv.spec.patients import WHOLE_ROLES, Patients, WholeRole
from registry_surv.sql import ELIGIBLE, TOLERANCE, Database, column_types, literal, one_row
from registry_surv.validate.exits import EXIT_BETWEEN, drawn_share_sql

_YEARS = {"days": 1 / 365.25, "month": 1 / 12, "months": 1 / 12, "year": 1.0, "years": 1.0}
UNSURE_UNITS = 3
"""For this many months or years after diagnosis, deaths come too unevenly to be placed within one."""


@dataclass(frozen=True)
class Rounding:
    """It is stored in the manifest."""

    whole: list[WholeRole] = field(default_factory=list)
    """The roles that are in whole years."""
    half_year_added: list[WholeRole] = field(default_factory=list)
    dates_to: Unit | None = None
    """The unit to which many of the dates behind the survival times are known."""
    times_to: str | None = None
    """The unit of survival times that are rounded down."""
    exits_spread: bool = False

    def cannot_give(self, time: float) -> bool:
        """Whether the times are too rough for survival at this time. Completed units are exact at whole ones."""
        if not (unit := self.dates_to or self.times_to):
            return False
        units = time / _YEARS[unit]
        return 0 < units < UNSURE_UNITS + 1e-6 and bool(self.dates_to or abs(units - round(units)) > 1e-3)

    def applied_to(self, patients: Patients) -> Patients:
        """With `completed_years` for the roles that are in fact whole."""
        roles = self.half_year_added
        if not patients.completed_years:
            return patients
        return patients.model_copy(update={"completed_years": roles[0] if len(roles) == 1 else bool(roles)})


def settle_rounding(db: Database, patients: Patients, units: Mapping[str, Unit]) -> Rounding:
    """Move `__time` and `__year` in the table `patients` as the keys ask. `units` are those of the date roles."""
    roles = patients.columns
    exits_spread = EXIT_BETWEEN[0] in column_types(db, "patients") and _spread_exit_dates(db, patients)
    whole = [role for role in WHOLE_ROLES if getattr(roles, role) and _is_whole(db, role)]
    added = [role for role in whole if patients.is_completed(role)]
    if "diagnosis_year" in added:
        _move_to_mid_year(db, patients)
    if not patients.has_time:
        return Rounding(whole, added)
    if roles.exit_is_time:
        is_rounded = patients.completed_units and patients.time_unit != "as_is"
        return Rounding(whole, added, None, patients.time_unit if is_rounded else None, patients.spreads_times)
    timed = [units[role] for role in ("diagnosis_date", "exit_date", "death_date") if role in units]
    return Rounding(whole, added, max(timed, key=_YEARS.__getitem__, default=None), None, exits_spread)


def _is_whole(db: Database, role: str) -> bool:
    """Whether whole values are far commoner than any other fraction, as they are not among ages with one decimal."""
    value = "age::DOUBLE" if role == "age" else "__year"
    parts = f"SELECT round({value} % 1, 4) AS part, count(*) AS n FROM patients WHERE {ELIGIBLE} GROUP BY 1"
    whole, other, rows = one_row(
        db, f"SELECT sum(n) FILTER (part = 0), max(n) FILTER (part > 0), sum(n) FILTER (part >= 0) FROM ({parts})"
    )
    return bool(whole and whole > max(3 * (other or 0), rows / 4))


def _move_to_mid_year(db: Database, patients: Patients) -> None:
    """A patient is not moved so far that they would leave after the last year that anyone reaches."""
    shift = "0.5"
    if patients.has_time:
        (end,) = one_row(db, f"SELECT ceil(max(__year + __time) - {TOLERANCE}) FROM patients WHERE {ELIGIBLE}")
        shift = f"least(0.5, greatest(greatest({literal(end)}, __year + 1) - __year - __time, 0))"
    db.execute(f"UPDATE patients SET __year = __year + {shift} WHERE {ELIGIBLE} AND __year = floor(__year)")


def _spread_exit_dates(db: Database, patients: Patients) -> bool:
    """Diagnoses stay at the middle of their months, so an exit that is spread over its own falls between the breaks.

    Those alive in the month in which follow-up closes were at risk for all of it, since its deaths are counted.
    """
    (first, last), end = EXIT_BETWEEN, patients.follow_up_end
    rough = f"{ELIGIBLE} AND {first} < {last}" + (f" AND exit_date <= {literal(end)}" if end else "")
    if patients.presumed_alive:
        rough += " AND __ended <> 'alive'"
    living = f"FROM patients WHERE {ELIGIBLE} AND __ended = 'alive'"
    commonest = f"SELECT {last}, count(*) / sum(count(*)) OVER () {living} GROUP BY 1 ORDER BY 2 DESC, 1 DESC LIMIT 1"
    closings = [day for day, share in db.execute(commonest).fetchall() if day and share > 1 / 3] + [end] * bool(end)
    is_closing = " OR ".join([*(f"{literal(day)} BETWEEN {first} AND {last}" for day in closings), "false"])
    start = f"(greatest({first}, diagnosis_date) - diagnosis_date)"
    stop = f"(least({last}, {literal(end) if end else last}) - diagnosis_date)"
    drawn = f"{start} + floor({drawn_share_sql(patients)} * ({stop} - {start} + 1))"
    days = f"CASE WHEN __ended = 'alive' AND ({is_closing}) THEN {stop} ELSE {drawn} END"
    return bool(
        one_row(db, f"UPDATE patients SET __time = ({days}) / {literal(patients.days_per_year)} WHERE {rough}")[0]
    )
