"""The labels that `where` cut down in a finished run."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from registry_surv.estimates.schema import key_of
from registry_surv.spec.groups import Group
from registry_surv.spec.patients import Roles
from registry_surv.sql import connect
from registry_surv.validate.conditions import columns_in
from registry_surv.validate.partial_totals import SAYS_SO, CutLabel, related_columns


def inferred_cut_labels(pipeline: Mapping[str, Any], analysis: str, strata: pl.DataFrame) -> Iterator[CutLabel]:
    """For a run of an earlier release, which did not record them, and whose `where` left somebody out.

    Without the patients, a total counts as cut if the condition could have cut it. Plain labels cannot be judged.
    """
    settings = pipeline["analyses"][analysis]
    groups = {name.lower(): Group.model_validate(group) for name, group in pipeline["groups"].items()}
    with connect() as db:
        roles, named = Roles.model_validate(pipeline["patients"]["columns"]), columns_in(db, settings["where"])
    totals = {name.lower(): label for name, label in settings["totals"].items() if SAYS_SO not in label.lower()}
    for column in map(str.lower, settings["by"]):
        if not (related := related_columns(column, named, groups, roles)):
            continue
        if total := totals.get(column):
            yield CutLabel(column, total, "total")
        if group := groups.get(column):
            members, wide, present = group.members(), group.overlapping(), set(strata[key_of(column)])
            # A condition on the labels alone keeps each plain one whole.
            whole = present - set(wide) if related == [column] else set()
            kept = frozenset().union(*(members[label] for label in whole if label in members))
            yield from (CutLabel(column, label, "overlapping") for label in wide if not members[label] <= kept)
