"""Sums without a row for each patient and interval.

Only the intervals in which a patient enters, leaves or changes rate become rows. Along the rest of a piece, expected
survival falls by one factor in each interval, so those intervals are summed in blocks.
"""

from collections.abc import Sequence

from registry_surv.lexis.plan import Fields, Plan, Sums, sql_file
from registry_surv.sql import literal

# Of 1, 3, 4, 6 and 12 intervals, 4 was quickest: longer blocks sum terms that no interval uses, shorter make more rows.
_SERIES_BLOCK = 4
# For whole.sql: a block's first term, the ratio of each term to the one before, and the factor in `v_factor`.
_SERIES = {
    "net": ("exp(hazard_at_j + hazard_within * (skipped + 0.5::DOUBLE))", "1 / survival", "rate"),
    "potential": ("exp(-hazard_at_j - hazard_within * skipped)", "survival", "1 - survival"),
}
_EITHER_END = """unnest([
    CASE WHEN touch_from < whole_from AND touch_from < touch_to THEN touch_from END,
    CASE WHEN whole_from <= whole_to AND whole_to < touch_to THEN whole_to END])"""


def sums_in_blocks(plan: Plan, sums: Sequence[Sums], cells: int) -> str:
    """Rows that add up to `plan.sums`."""
    kind = next((name for name in sums if name in _SERIES), None)
    longest = plan.axis.most_intervals_with_one_rate if plan.rates else plan.axis.intervals
    size = min(longest, _SERIES_BLOCK) if kind else longest
    blocks = cells * plan.axis.intervals * size
    # DuckDB groups by a key of 16 bits without hashing it.
    fields: Fields = {"block_size": size, "block_type": "USMALLINT" if 1000 < blocks < 2**16 else "BIGINT"}
    fields |= _series_fields(plan, kind, size) | _end_fields(plan)
    query = f""",
        blocks AS (
            SELECT length, skipped::DOUBLE AS skipped,
                (skipped * {size} + least(length - skipped, {size}) - 1)::INT AS block_shift
            FROM (SELECT length::SMALLINT AS length, unnest(range(0, length, {size})) AS skipped
                  FROM range(1, {longest + 1}) r(length))),
        whole AS (\n{plan.step("fast/whole", fields)}),
        whole_intervals AS (\n{plan.step("fast/whole_intervals", fields)})
        {with_whole_intervals(sums)}"""
    return plan.on_patient_intervals(query, plan.step("fast/end_parts", fields))


def with_whole_intervals(sums: Sequence[Sums]) -> str:
    """The sums over `patient_intervals`, and what `whole_intervals` adds to them."""
    files = (file for name in sums for file in (f"sql/sums_{name}", f"fast/whole_{name}"))
    return "FROM (" + "\nUNION ALL BY NAME\n".join(f"(\n{sql_file(file)})" for file in files) + ")"


def _series_fields(plan: Plan, kind: str | None, size: int) -> Fields:
    weighted, carried = "weight * " if plan.follow_up.weight else "", plan.fields["carried"]
    fields: Fields = {
        "weighted": weighted,
        "weights": "sum(weight)" if weighted else "count(*)::DOUBLE",
        "carried_patients": "0" if carried == "false" else f"sum(({carried})::INT)::BIGINT",
    }
    if kind is None:
        return fields | {"terms": "", "ratios": "", "series": "[]::DOUBLE[] AS v, []::DOUBLE[] AS v_factor"}
    first, ratio, factor = _SERIES[kind]
    v, v_factor = (", ".join(f"sum(v{n}{times})" for n in range(size)) for times in ("", " * factor"))
    return fields | {
        "ratios": f", {ratio} AS ratio, {factor} AS factor",
        "terms": f", {weighted}{first} AS v0" + "".join(f", v{n - 1} * ratio AS v{n}" for n in range(1, size)),
        "series": f"[{v}] AS v, [{v_factor}] AS v_factor",
    }


def _end_fields(plan: Plan) -> Fields:
    """An interval is not whole if the patient leaves in it, enters late inside it, or changes rate inside it."""
    axis = plan.axis
    late, ragged = plan.follow_up.may_enter_late(plan.patients), axis.rate_changes_inside_intervals
    years_to_j = ["years_to_whole"] * ragged + ["(j - whole_from) * width"] * late
    return {
        "width": literal(float(axis.breaks[1])) if len(axis.changes_of_width) == 1 else "width",
        "first_whole_here": "greatest(whole_from, first_whole)" if late else "whole_from",
        "hazard_at_j": f"hazard + rate * ({' + '.join(years_to_j)})" if years_to_j else "hazard",
        "has_ends": "whole_to > last"
        + " OR ragged" * ragged
        + " OR first_whole > whole_from AND first_whole <= whole_to" * late,
        "end_intervals": _EITHER_END if late or ragged else "last",
    }
