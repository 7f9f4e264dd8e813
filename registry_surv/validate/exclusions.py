"""Exclusions. A valid row is counted under the first one that it meets."""

from collections.abc import Callable, Iterator

from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.problems import Problem
from registry_surv.sql import literal
from registry_surv.validate.conditions import condition_sql
from registry_surv.validate.first_tumour import LATER_TUMOUR
from registry_surv.validate.records import Fault

AFTER_END = "diagnosed_after_follow_up_end"
# A case known only from a death certificate often has no follow-up. That is no fault in a row that is excluded.
_NO_FOLLOW_UP = [Fault.MISSING.reason(role) for role in ("survival_time", "exit_date")]


def _conditions_of(pipeline: Pipeline) -> dict[str, str]:
    """Each exclusion's condition, in order."""
    end = pipeline.patients.follow_up_end
    return ({AFTER_END: f"diagnosis_date > {literal(end)}"} if end else {}) | pipeline.exclusions


def exclusion_names(pipeline: Pipeline) -> list[str]:
    """In the order in which they are applied."""
    return [*_conditions_of(pipeline), *([LATER_TUMOUR] if pipeline.first_tumour else [])]


def exclusion_problems(pipeline: Pipeline, problem_of: Callable[[str], str | None]) -> Iterator[Problem]:
    for name, condition in pipeline.exclusions.items():
        if problem := f"the name '{name}' is taken" if name == AFTER_END else problem_of(condition):
            yield Problem(("exclusions", name), problem)


def with_exclusions_sql(pipeline: Pipeline, relation: str) -> str:
    """The relation with `__excluded`: the name of the exclusion that a row falls under, or NULL."""
    tests = (f"WHEN {condition_sql(test)} THEN {literal(name)}" for name, test in _conditions_of(pipeline).items())
    invalid = f"__rejected NOT IN ({', '.join(map(literal, _NO_FOLLOW_UP))})"
    return f"""
        SELECT * REPLACE (CASE WHEN __excluded IS NULL THEN __rejected END AS __rejected)
        FROM (SELECT *, CASE WHEN {invalid} THEN NULL::VARCHAR {" ".join(tests)} END AS __excluded FROM {relation})"""
