"""Exclusions. A valid row is counted under the first one that it meets."""

from collections.abc import Callable, Iterator

from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.problems import Problem
from registry_surv.sql import literal
from registry_surv.validate.conditions import condition_sql
from registry_surv.validate.first_tumour import first_tumour_exclusions
from registry_surv.validate.records import Fault

AFTER_END = "diagnosed_after_follow_up_end"
# These are no faults in a row that is excluded. A case known only from a death certificate often has no follow-up,
# and an age such as 90+ is enough to tell that a patient is too old.
_FORGIVEN = [Fault.MISSING.reason("survival_time"), Fault.MISSING.reason("exit_date"), Fault.OPEN.reason("age")]


def _conditions_of(pipeline: Pipeline) -> dict[str, str]:
    """Each exclusion's condition, in order."""
    end = pipeline.patients.follow_up_end
    return ({AFTER_END: f"diagnosis_date > {literal(end)}"} if end else {}) | pipeline.exclusions


def exclusion_names(pipeline: Pipeline) -> list[str]:
    """In the order in which they are applied."""
    return [*_conditions_of(pipeline), *first_tumour_exclusions(pipeline)]


def exclusion_problems(pipeline: Pipeline, problem_of: Callable[[str], str | None]) -> Iterator[Problem]:
    for name, condition in pipeline.exclusions.items():
        if problem := f"the name '{name}' is taken" if name == AFTER_END else problem_of(condition):
            yield Problem(("exclusions", name), problem)


def with_exclusions_sql(pipeline: Pipeline, relation: str) -> str:
    """The relation with `__excluded`: the name of the exclusion that a row falls under, or NULL."""
    tests = (f"WHEN {condition_sql(test)} THEN {literal(name)}" for name, test in _conditions_of(pipeline).items())
    forgiven = f"list_has_all([{', '.join(map(literal, _FORGIVEN))}], string_split(__rejected, '; '))"
    invalid = f"__rejected IS NOT NULL AND NOT {forgiven}"
    return f"""
        SELECT * REPLACE (CASE WHEN __excluded IS NULL THEN __rejected END AS __rejected)
        FROM (SELECT *, CASE WHEN {invalid} THEN NULL::VARCHAR {" ".join(tests)} END AS __excluded FROM {relation})"""
