"""Sums without a row for each patient and interval.

Only the intervals in which a patient enters or leaves become rows, and with exact rates those in which their rate
changes. Along the rest, expected survival is an exponential function of time, and is summed as a power series.
"""

import math
from collections.abc import Sequence
from itertools import count

from registry_surv.lexis.plan import Fields, Plan, Sums, sql_file, sums_sql, union_all, weight_of
from registry_surv.sql import literal

_HIGHEST_RATE = 4  # above it, the series would lose digits
_PRECISION = 1e-9
_FIRST, _SECOND = "to_first_rate_change", "to_second_rate_change"
# For rate_changes.sql: when the weight is taken, the weight, and its factor in whole_*.sql.
_WEIGHTS: dict[str | None, dict[str, str]] = {
    "net": {"weight_time": "since + width * 0.5::DOUBLE", "weight_at": "exp(hazard)", "factor": "rate"},
    "potential": {"weight_time": "since", "weight_at": "exp(-hazard)", "factor": "(1 - exp(-hazard_within))"},
    None: {"weight_time": "0", "weight_at": "0", "factor": "0"},
}


def fast_sums(plan: Plan, sums: Sequence[Sums], cells: int, highest_rate: float) -> str:
    """Rows that add up to `plan.sums`. An interval wider than a year has no constant rate, and is summed by rows."""
    narrow = [number for number in range(len(plan.segments)) if number not in plan.wide_segments]
    if not narrow or (plan.rates and highest_rate > _HIGHEST_RATE):
        return plan.sums(sums)
    fast = _by_series(plan, narrow, sums, cells, highest_rate)
    return union_all([fast, plan.sums(sums, plan.wide_segments)]) if plan.wide_segments else fast


def _by_series(plan: Plan, segments: list[int], sums: Sequence[Sums], cells: int, highest_rate: float) -> str:
    kind = weight_of(sums)
    longest = max(year.end_j - year.first_j for year in plan.years)
    fields = _shared_fields(plan) | _series_fields(plan, kind, highest_rate)
    fields |= {"longest": longest, "key_type": _key_type(cells * plan.axis.intervals * longest)}
    fields |= {"slot_type": _key_type(cells * plan.axis.intervals), "wanted": plan.among(segments, "y.segment")}
    whole = [plan.step("fast/whole_intervals", fields)]
    if plan.rates and plan.axis.exact_rates:
        fields |= _WEIGHTS[kind] | {"opening": "exp(hazard_before)" if _opens(plan, kind) else "0"}
        places = {_FIRST: "true", _SECOND: f"{_SECOND} > {_FIRST}"}
        whole += [plan.step("fast/rate_changes", fields | {"place": at, "once": once}) for at, once in places.items()]
    steps = f"""
        years AS NOT MATERIALIZED (\n{plan.step("fast/years", fields)}),
        constant_rate AS ({union_all([plan.step("fast/constant_rate", each) for each in _stretches(plan)])}),
        series AS (\n{plan.step("fast/series", fields)}),
        whole_intervals AS (
            SELECT *, (slot // {plan.axis.intervals})::INT AS cell, t_end - t_start AS width
            FROM ({union_all(whole)}) JOIN intervals ON j = slot % {plan.axis.intervals}),"""
    files = [sql for each in sums for sql in (sums_sql(each), sql_file(f"fast/whole_{weight_of([each]) or each}"))]
    return plan.on_patient_intervals(f"FROM ({union_all(files)})", plan.at_the_ends(), steps, segments)


def _key_type(keys: int) -> str:
    """DuckDB groups by a key of 16 bits without hashing it."""
    return "USMALLINT" if 1000 < keys < 2**16 else "BIGINT"


def _stretches(plan: Plan) -> list[Fields]:
    """For constant_rate.sql: up to the first rate change, between a year's two, and on to the next year's first."""
    # With exact rates, a rate change's own interval is in rate_changes.sql.
    after = " + 1::SMALLINT" * plan.axis.exact_rates
    last_rate = "rate + first_rise + second_rise"
    to_second = "rate * second_rate_change + first_rise * (second_rate_change - first_rate_change)"
    rows = [
        ("0", "rate", "0", "0::SMALLINT", _FIRST, "years_into_segment = 0"),
        ("first_rate_change", "rate + first_rise", "rate * first_rate_change", _FIRST + after, _SECOND, "true"),
        ("second_rate_change", last_rate, to_second, _SECOND + after, f"per_year + {_FIRST}", "true"),
    ]
    names = ("since", "rate", "hazard", "opens", "closes", "which")
    return [dict(zip(names, row, strict=True)) for row in rows[: 3 if plan.rates else 1]]


def _shared_fields(plan: Plan) -> Fields:
    """The plain sums. Those that this split cannot need are constants, since each is paid for on millions of rows."""
    weighted = "weight * " if plan.follow_up.weight else ""
    may_carry = plan.rates and (plan.rates.carry_forward or plan.follow_up.until == "for_ever")
    sums = {
        "patients": "count(*)",
        "with_weight": "sum(sign(weight))" if weighted else "count(*)",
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


def _opens(plan: Plan, kind: str | None) -> bool:
    """Whether net_opening is needed, as it is in the product-limit form alone."""
    return kind == "net" and plan.axis.rates_until is not None


def _series_fields(plan: Plan, kind: str | None, highest_rate: float) -> Fields:
    if kind is None:
        return {"terms": "", "each_term": "", "v": "0", "v_factor": "0", "v_opening": "0"}
    # A stretch is a year long at most, so s is within half a year.
    size = next(n for n in count(2) if (highest_rate / 2) ** n / math.factorial(n) < _PRECISION) + 1
    sign = "" if kind == "net" else "-"
    terms = [
        f"{'weight * ' * bool(plan.follow_up.weight)}exp({sign}hazard_at_middle)",
        *(f"term{n} * rate" for n in range(size - 1)),
    ]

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
        "v_opening": at("at_start") if _opens(plan, kind) else "0",
        "v_factor": at("at_middle", skip=1) if kind == "net" else f"{at('at_start')} - {at('at_end')}",
    }
