"""Which rows of the table `patients` are cases, before the exclusions that belong to survival.

`__excluded` holds only a row's first reason, so the exclusions that define a case are tried afresh.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from registry_surv.errors import count_of, suggest
from registry_surv.spec.cases import CaseAnalysis
from registry_surv.spec.names import simplified
from registry_surv.spec.patients import TIME_ROLES
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.problems import Problem
from registry_surv.sql import ELIGIBLE, Database, literal
from registry_surv.validate.conditions import condition_sql, explaining_failed_conditions
from registry_surv.validate.exclusions import (
    LATER_TUMOUR,
    REPEATS,
    SAME_CANCER,
    conditions_of,
    exclusion_names,
    mark_later_tumours,
)
from registry_surv.validate.records import Check, lists_only_sql

FOLLOW_UP_FAULT = "rejected for its follow-up alone"
_OF_FOLLOW_UP = {
    *("exit_date", "death_date", "last_contact_date", "potential_end_date", *TIME_ROLES),
    *("years_followed", "status", "outcome"),
}
_SOUNDS_LIKE_SURVIVAL = re.compile(r"certificate|autops|surviv|follow|first|later|\b(dco|age[ds]?)\b")


@dataclass(frozen=True)
class Cases:
    """The cases under one choice of exclusions, and how the run's analysed rows lead to them."""

    sql: str
    """The condition for a row of `patients` to be one."""
    applied: list[str]
    added_back: dict[str, int]
    """For each exclusion that is not applied, and for faults of follow-up: the cases that the run lost to it first."""
    still_excluded: dict[str, int]
    """For each one that is applied, the rows that it takes from those that the run does not analyse."""
    excluded: dict[str, int]
    """Analysed rows that are no cases: a tumour may be the first that is analysed, and yet not the first case."""

    def doubts(self) -> Iterator[str]:
        """For an analysis that does not say which exclusions it wants."""
        for name, count in self.added_back.items():
            if count and not _SOUNDS_LIKE_SURVIVAL.search(simplified(name)):
                yield (
                    f"The exclusion {name} is taken to belong to survival, so this analysis counts its "
                    f"{count_of(count, 'row')}. If they are no cases, write 'case_exclusions: [{name}]'; "
                    "if they are, 'case_exclusions: []'."
                )


def case_problems(pipeline: Pipeline) -> Iterator[Problem]:
    names = exclusion_names(pipeline)
    for analysis, spec in pipeline.analyses.items():
        named = getattr(spec, "case_exclusions", None)
        for name in (name for name in named or [] if name not in names):
            hint = suggest(name, names) if names else "Define it under 'exclusions'."
            yield Problem(("analyses", analysis, "case_exclusions"), f"there is no exclusion '{name}'. {hint}")


def applied_exclusions(pipeline: Pipeline, spec: CaseAnalysis) -> list[str]:
    named = [SAME_CANCER, *(spec.case_exclusions or [])]
    return [name for name in exclusion_names(pipeline) if name in named or simplified(name) == "not malignant"]


def of_follow_up(checks: list[Check]) -> list[Check]:
    """Those that a row can fail and still be a case."""
    return [check for check in checks if check.field in _OF_FOLLOW_UP]


def mark_cases(db: Database, pipeline: Pipeline, applied: list[str], column: str, forgiven: list[Check]) -> Cases:
    """Add a hidden column to `patients`: NULL for a case, and otherwise the exclusion, or '' if the row is rejected."""
    tests = {"": f"__rejected NOT NULL AND NOT {lists_only_sql('__rejected', [check.reason for check in forgiven])}"}
    tests |= {name: condition_sql(test) for name, test in conditions_of(pipeline).items() if name in applied}
    tests |= {SAME_CANCER: REPEATS} if SAME_CANCER in applied else {}
    reason = " ".join(f"WHEN {test} THEN {literal(name)}" for name, test in tests.items())
    with explaining_failed_conditions("'exclusions'"):
        db.execute(f"""
            ALTER TABLE patients ADD COLUMN {column} VARCHAR;
            UPDATE patients SET {column} = CASE {reason} END WHERE NOT ({ELIGIBLE})""")
    is_case = f"{column} IS NULL"
    if LATER_TUMOUR in applied:
        mark_later_tumours(db, pipeline, column, is_case)
    added = dict.fromkeys((name for name in exclusion_names(pipeline) if name not in applied), 0)
    still, excluded = dict.fromkeys(applied, 0), dict[str, int]()
    query = f"SELECT {ELIGIBLE}, __excluded, {column}, count(*) FROM patients GROUP BY ALL ORDER BY ALL"
    for is_analysed, first, own, count in db.execute(query).fetchall():
        if own or (own is None and not is_analysed):
            counts, name = (excluded if is_analysed else still, own) if own else (added, first or FOLLOW_UP_FAULT)
            counts[name] = counts.get(name, 0) + count
    return Cases(is_case, applied, added, still, excluded)
