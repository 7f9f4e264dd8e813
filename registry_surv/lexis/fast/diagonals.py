"""Sums under exact rates, with no walk: a patient's hazard at any time comes from a few look-ups."""

from collections.abc import Sequence

from registry_surv.lexis.fast.blocks import with_whole_intervals
from registry_surv.lexis.plan import Fields, Plan, Sums
from registry_surv.sql import TOLERANCE, literal

# For inner_intervals.sql: v, what it is multiplied by, and the sum of that as whole_*.sql take it.
_WEIGHTS = {
    "net": ("exp(hazard_before + hazard_to_middle)", "hazard_within", "v_times_factor / width"),
    "potential": ("exp(-hazard_before)", "(1 - exp(-hazard_within))", "v_times_factor"),
}
_TIMES = {
    "start": "from_start",
    "middle": "from_middle",
    "end": "from_end",
    "entry": "(greatest(t_start, enters) - i.year)",
    "exit": "(least(t_end, leaves) - i.year)",
}


def applies_to(plan: Plan) -> bool:
    axis = plan.axis
    return bool(plan.rates and axis.exact_rates and axis.rates_until is not None and axis.has_every_year_end)


def small_tables(plan: Plan) -> str:
    return f"""
        CREATE OR REPLACE TEMP TABLE lines AS {plan.step("fast/lines", _key_fields(plan))};
        CREATE OR REPLACE TEMP TABLE intervals_by_year AS
        SELECT *, floor(t_start)::SMALLINT AS year, t_start - year AS from_start, t_end - year AS from_end,
            (from_start + from_end) / 2 AS from_middle
        FROM intervals"""


def sums_on_diagonals(plan: Plan, sums: Sequence[Sums], cells: int) -> str:
    """Rows that add up to `plan.sums`, but for Ederer II's mean p*, which no form with `rates_until` uses."""
    assert plan.rates
    every_year = f"range({_year_of('enters')}, {_year_of(f'least(leaves, {_last_start(plan)})')} + 1)"
    v, factor, v_factor = next((_WEIGHTS[name] for name in sums if name in _WEIGHTS), ("0", "0", "0"))
    weighted = "weight * " if plan.follow_up.weight else ""
    may_carry = plan.rates.carry_forward or plan.follow_up.until == "for_ever"
    fields: Fields = {
        "rows": _intervals(plan, every_year, "j >= first_inner AND j < last"),
        # DuckDB groups by a key of 16 bits without hashing it.
        "slot_type": "USMALLINT" if cells * plan.axis.intervals < 2**16 else "BIGINT",
        "weighted": weighted,
        "weights": "sum(weight)" if weighted else "count(*)::DOUBLE",
        "carried_years": "sum(positive(t_end - greatest(t_start, carried_from)))" if may_carry else "0",
        "v": v,
        "factor": factor,
        "v_factor": v_factor,
    }
    inner = plan.step("fast/inner_intervals", fields)
    return f"{_with_ends(plan)}, whole_intervals AS (\n{inner})\n{with_whole_intervals(sums)}"


def times_on_diagonals(plan: Plan, *, net: bool) -> str:
    return f"{_with_ends(plan)}\n{plan.times(net=net)}"


def _with_ends(plan: Plan) -> str:
    """`patient_intervals` for just the interval that each patient enters late in, and the one that they leave in."""
    rows = [_intervals(plan, f"[{_year_of('leaves')}]", "j = last")]
    if plan.follow_up.may_enter_late(plan.patients):
        rows.append(_intervals(plan, f"[{_year_of('enters')}]", "j = first AND j < first_inner AND j < last"))
    return f"WITH patient_intervals AS ({' UNION ALL '.join(f'({each})' for each in rows)})"


def _intervals(plan: Plan, years: str, which: str) -> str:
    patient_years = plan.step("fast/patient_years", _key_fields(plan) | {"years": years})
    hazards: Fields = {f"to_{name}": _hazard_in_year(time) for name, time in _TIMES.items()}
    return plan.step("fast/year_intervals", hazards | {"patient_years": patient_years, "which": which})


def _hazard_in_year(time: str) -> str:
    """From the start of a year of follow-up to a time within it."""
    return f"rate * {time} + first_rise * positive({time} - first_turn) + second_rise * positive({time} - second_turn)"


def _year_of(time: str) -> str:
    return f"least(floor({time} + {TOLERANCE}), 1000)::INT"


def _last_start(plan: Plan) -> str:
    return literal(float(plan.axis.breaks[-2]))


def _key_fields(plan: Plan) -> Fields:
    assert plan.keys and plan.rates
    keys = plan.keys
    return {
        "population_of_key": keys.population_sql("key"),
        "year_of_key": f"({keys.year_sql('key')})",
        "last_year": plan.rates.last_year,
    }
