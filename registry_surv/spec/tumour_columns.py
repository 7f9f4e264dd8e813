"""Fill in the ICD-O-3 columns that a group or the rule on multiple primaries leaves unnamed."""

from typing import Any

from registry_surv.spec.exclusions import first_tumour_in_full

_PARTS = ("topography", "morphology", "behaviour")


def with_tumour_columns(content: dict[str, Any]) -> dict[str, Any]:
    """They come from `patients.icd_o3`, which a layout sets. For the rule, those of the first such group win."""
    patients, groups, filled = content.get("patients"), content.get("groups"), dict(content)
    known = _parts(patients.get("icd_o3") if isinstance(patients, dict) else None)
    of_first_group: dict[str, Any] = {}
    if isinstance(groups, dict):
        filled["groups"] = dict(groups)
        for_groups = {part: column for part, column in known.items() if part != "topography"}
        for name, group in groups.items():
            if isinstance(group, dict) and group.get("icd_o3"):
                filled["groups"][name] = keys = for_groups | group
                of_first_group = of_first_group or _parts(keys | {"topography": keys.get("from")})
    rule = first_tumour_in_full(content.get("first_tumour"))
    if isinstance(rule, dict) and rule.get("multiple_primaries"):
        filled["first_tumour"] = (of_first_group or known) | rule
    return filled


def _parts(keys: Any) -> dict[str, Any]:
    return {part: keys[part] for part in _PARTS if keys.get(part)} if isinstance(keys, dict) else {}
