"""Patient layouts: files that fill in the `patients` section for a standard format."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from registry_surv.errors import PipelineError, suggest
from registry_surv.resources import bundled
from registry_surv.spec.config_files import read_config
from registry_surv.spec.patients import Patients, Roles

_MERGED_BY_KEY = ("columns", "aliases", "unknown", "suffixes")
# A role that the user maps replaces the layout's other way to the same fact, which might otherwise outrank it.
_REPLACES = {
    "age": "birth_date",
    "birth_date": "age",
    "diagnosis_date": "diagnosis_year",
    "exit_date": "survival_time",
    "survival_time": "exit_date",
}


def bundled_layouts() -> dict[str, Path]:
    return {path.stem: path for path in sorted((bundled("config") / "layouts").glob("*.yaml"))}


def _read_layout(name: str, folder: Path) -> dict[str, Any]:
    spelled = name.lower().replace("-", "_")
    document = read_config("layouts", spelled if spelled in bundled_layouts() else name, folder)
    path = document.origin.name
    layout, allowed = document.content, [key for key in Patients.model_fields if key not in ("layout", "path")]
    for key in _MERGED_BY_KEY:
        if not isinstance(layout.get(key, {}), dict):
            raise PipelineError(f"{path}, line {document.origin.lines[key,]}: '{key}' must hold keys with values.")
    places = [((key,), allowed) for key in layout]
    for place, valid in [
        *places,
        *((("columns", role), list(Roles.model_fields)) for role in layout.get("columns", {})),
    ]:
        if place[-1] not in valid:
            line = document.origin.lines[place]
            raise PipelineError(f"{path}, line {line}: a layout has no key '{place[-1]}'. {suggest(place[-1], valid)}")
    return layout


def with_layout(patients: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The `patients` section over the layout that it names. Its own keys win, and a role set to null is unmapped."""
    if not isinstance(name := patients.get("layout"), str):
        return dict(patients)
    layout = _read_layout(name, folder)
    mapped, roles = layout.get("columns", {}), patients.get("columns")
    if isinstance(roles, dict):
        own_time = mapped.get("survival_time")
        for role in (role for role, column in roles.items() if column is not None):
            mapped.pop(_REPLACES.get(role), None)
        if (mapped | roles).get("survival_time") != own_time:  # the layout's unit belongs to its own column
            layout.pop("time_unit", None)
            layout.pop("completed_units", None)
    merged = layout | dict(patients)
    for key in _MERGED_BY_KEY:
        if key in layout and isinstance(own := patients.get(key) or {}, dict):
            merged[key] = layout[key] | own
    if isinstance(layout.get("icd_o3"), dict) and isinstance(patients.get("icd_o3"), dict):  # null drops them all
        merged["icd_o3"] = layout["icd_o3"] | patients["icd_o3"]
    return merged
