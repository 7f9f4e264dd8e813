"""Labels that `where` has cut down: what is recorded of one, and which columns of a condition can do the cutting."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from registry_surv.language import tr
from registry_surv.spec.groups import Group
from registry_surv.spec.patients import Roles

LabelKind = Literal["total", "overlapping", "plain"]
SAYS_SO = "selected"
"""A total with this word in its label claims no more than it holds."""


class CutLabel(NamedTuple):
    """A label of which `where` keeps only a part, so that its figures are not those of its name."""

    column: str
    label: str
    kind: LabelKind

    @property
    def is_published(self) -> bool:
        """What is left of an overlapping label was not asked for, and is in the narrower labels already."""
        return self.kind != "overlapping"

    def renamed(self, name: str) -> str:
        """What to call it in place of `name`."""
        names = {"total": tr("all selected"), "overlapping": tr("part of a wider group")}
        return names.get(self.kind) or tr("part of {label}", label=name)


def related_columns(column: str, others: Sequence[str], groups: Mapping[str, Group], roles: Roles) -> list[str]:
    """Those of `others` that come from a column of the file that `column` comes from too."""
    origins: dict[str, set[str]] = {}
    for role, given in roles:
        if given is not None:
            origins[role] = {name.lower() for name in ([given] if isinstance(given, str) else given.names())}
    dated = origins.get("diagnosis_date", set()) | origins.get("diagnosis_year", set())
    if dated:
        origins["diagnosis_year"] = dated

    def origin(name: str) -> set[str]:
        return origins.get(name.lower(), {name.lower()})

    for name, group in groups.items():
        origins[name.lower()] = set().union(*map(origin, group.columns()))
    return [name for name in others if origin(name) & origin(column)]
