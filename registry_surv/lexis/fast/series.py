"""Sums without a row for each patient and interval.

Only the intervals in which a patient enters or leaves become rows, and with exact rates those with a turn in them.
Along the rest, expected survival is an exponential function of time, and is summed as a power series.
"""

import math
from collections.abc import Sequence
from itertools import count

from registry_surv.lexis.plan import Fields, Plan, Sums, sql_file
from registry_surv.sql import literal

_HIGHEST_RATE = 4  # above it, the series would lose digits
_PRECISION = 1e-9
_FIRST, _SECOND = "to_first_turn", "to_second_turn"
# For turns.sql: when the weight is taken, the weight, and its factor in whole_*.sql.
_WEIGHTS = {
    "net": {"weighed_at": "since + width * 0.5::DOUBLE", "weight_at": "exp(hazard)", "factor": "rate"},
    "potential": {"weighed_at": "since", "weight_at": "exp(-hazard)", "factor": "(1 - exp(-hazard_within))"},
    None: {"weighed_at": "0", "weight_at": "0", "factor": "0"},
}


def quick_sums(plan: Plan, sums: Sequence[Sums], cells: int, highest_rate: float) -> str:
    """Rows that add up to `plan.sums`. An interval wider than a year has no steady rate, and is summed by rows."""
    narrow = [number for number in range(len(plan.runs)) if number not in plan.wide_runs]
    if not narrow or (plan.rates and highest_rate > _HIGHEST_RATE):
        return plan.sums(sums)
    quick = _by_series(plan, narrow, sums, cells, highest_rate)
    return _all([quick, plan.sums(sums, plan.wide_runs)]) if plan.wide_runs else quick


def _by_series(plan: Plan, runs: list[int], sums: Sequence[Sums], cells: int, highest_rate: float) -> str:
    kind = next((name for name in sums if name != "observed"), None)
    longest = max(year.end_j - year.first_j for year in plan.years)
    fields = _shared_fields(plan) | _series_fields(kind, highest_rate, weighted=bool(plan.follow_up.weight))
    fields |= {"longest": longest, "key_type": _key_type(cells * plan.axis.intervals * longest)}
    fields |= {"slot_type": _key_type(cells * plan.axis.intervals), "in_these_runs": plan.among(runs, "y.run")}
    whole = [plan.step("fast/whole_intervals", fields)]
    if plan.rates and plan.axis.exact_rates:
        fields |= _WEIGHTS[kind]
        turns = {_FIRST: "true", _SECOND: f"{_SECOND} > {_FIRST}"}
        whole += [plan.step("fast/turns", fields | {"turn": turn, "once": once}) for turn, once in turns.items()]
    steps = f"""
        years AS NOT MATERIALIZED (\n{plan.step("fast/years", fields)}),
        steady AS ({_all([plan.step("fast/steady", each) for each in _stretches(plan)])}),
        series AS (\n{plan.step("fast/series", fields)}),
        whole_intervals AS (
            SELECT *, (slot // {plan.axis.intervals})::INT AS cell, t_end - t_start AS width
            FROM ({_all(whole)}) JOIN intervals ON j = slot % {plan.axis.intervals}),"""
    files = [sql_file(file) for name in sums for file in (f"sql/sums_{name}", f"fast/whole_{name}")]
    return plan.on_patient_intervals(f"FROM ({_all(files)})", plan.at_the_ends(), steps, runs)


def _all(queries: list[str]) -> str:
    return " UNION ALL BY NAME ".join(f"(\n{query})" for query in queries)


def _key_type(keys: int) -> str:
    """DuckDB groups by a key of 16 bits without hashing it."""
    return "USMALLINT" if 1000 < keys < 2**16 else "BIGINT"


def _stretches(plan: Plan) -> list[Fields]:
    """For steady.sql: up to a run's first turn, between a year's two turns, and on to the next year's first."""
    # With exact rates, a turn's own interval is in turns.sql.
    after = " + 1::SMALLINT" * plan.axis.exact_rates
    to_second = "rate * second_turn + first_rise * (second_turn - first_turn)"
    rows = [
        ("0", "rate", "0", "0::SMALLINT", _FIRST, "years_into_run = 0"),
        ("first_turn", "rate + first_rise", "rate * first_turn", _FIRST + after, _SECOND, "true"),
        ("second_turn", "rate + first_rise + second_rise", to_second, _SECOND + after, f"per_year + {_FIRST}", "true"),
    ]
    names = ("since", "rate", "hazard", "opens", "closes", "which")
    return [dict(zip(names, row, strict=True)) for row in rows[: 3 if plan.rates else 1]]


def _shared_fields(plan: Plan) -> Fields:
    """They leave out what this split cannot need, since every expression is paid for on millions of rows."""
    weighted = "weight * " if plan.follow_up.weight else ""
    may_carry = plan.rates and (plan.rates.carry_forward or plan.follow_up.until == "for_ever")
    sums = {
        "patients": "count(*)",
        "weighing": "sum(sign(weight))" if weighted else "count(*)",
        "weight": "sum(weight)" if weighted else "count(*)::DOUBLE",
        "rate": f"sum({weighted}rate)",
        # The product-limit form has no use for the mean p*.
        "survival": f"sum({weighted}exp(-hazard_within))" if plan.axis.rates_until is None else "0",
        "carried": "sum(carried::DOUBLE)" if may_carry else "0",
    }
    late = plan.follow_up.may_enter_late(plan.patients)
    return {
        "weighted": weighted,
        "sums": ", ".join(f"{sql} AS {name}" for name, sql in sums.items()),
        # A year's last stretch reaches into the next year.
        "not_too_early": "f.first < y.end_j + (y.end_j - y.first_j)" if late else "true",
    }


def _series_fields(kind: Sums | None, highest_rate: float, *, weighted: bool) -> Fields:
    if kind is None:
        return {"terms": "", "each_term": "", "v": "0", "v_factor": "0"}
    # A stretch is a year long at most, so s is within half a year.
    size = next(n for n in count(2) if (highest_rate / 2) ** n / math.factorial(n) < _PRECISION) + 1
    sign = "" if kind == "net" else "-"
    terms = [f"{'weight * ' * weighted}exp({sign}hazard_at_middle)", *(f"term{n} * rate" for n in range(size - 1))]

    def at(time: str, skip: int = 0) -> str:
        """The series at a time, by Horner's rule. With one term skipped, it is that of the weight times the rate."""
        value = "0"
        for n in reversed(range(size - skip)):
            value = f"term{n + skip} + {sign}{time} * {literal(1 / (n + 1))} * ({value})"
        return f"({value})"

    return {
        "each_term": "".join(f", {term} AS term{n}" for n, term in enumerate(terms)),
        "terms": "".join(f", sum(term{n}) AS term{n}" for n in range(size)),
        "v": at("at_middle" if kind == "net" else "at_start"),
        "v_factor": at("at_middle", skip=1) if kind == "net" else f"{at('at_start')} - {at('at_end')}",
    }
