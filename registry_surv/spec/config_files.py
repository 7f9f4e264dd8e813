"""Parts of a pipeline, such as a patient file's layout, chosen by name from config/ or by the path of a copy."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationInfo

from registry_surv.errors import PipelineError, suggest
from registry_surv.resources import bundled
from registry_surv.spec.base import path_from
from registry_surv.spec.patients import Patients, Roles
from registry_surv.spec.yaml_file import YamlDocument, read_yaml

_MERGED_BY_KEY = ("columns", "aliases", "unknown", "suffixes")
# A role that the user maps replaces the layout's other way to the same fact, which might otherwise outrank it.
_ONE_EXIT, _TWO_DATES = ("exit_date", "survival_time"), ("death_date", "last_contact_date")
_TWO_TIMES = ("death_time", "last_contact_time")
_REPLACES = {
    "age": ("birth_date",),
    "birth_date": ("age",),
    "diagnosis_date": ("diagnosis_year",),
    "exit_date": ("survival_time", *_TWO_DATES, *_TWO_TIMES),
    "survival_time": ("exit_date", *_TWO_DATES, *_TWO_TIMES),
    "death_date": (*_ONE_EXIT, *_TWO_TIMES),
    "death_time": (*_ONE_EXIT, *_TWO_DATES),
}


def read_config(kind: str, name: str, folder: Path) -> YamlDocument:
    """config/`kind`/`name`.yaml or, for a name that ends in .yaml, that file from `folder`."""
    shipped = {path.stem: path for path in sorted((bundled("config") / kind).glob("*.yaml"))}
    try:
        path = path_from(folder, Path(name)) if name.lower().endswith((".yaml", ".yml")) else shipped.get(name.lower())
    except ValueError as error:
        raise PipelineError(str(error)) from None
    if path is None:
        raise PipelineError(f"config/{kind} has no '{name}'. {suggest(name, shipped)} Or give a .yaml file.")
    document = read_yaml(path)
    document.origin.refuse(document.problems)
    return document


def config_content(kind: str, name: str, info: ValidationInfo) -> dict[str, Any]:
    """The content of a config file, for a pydantic validator: errors are raised as ValueError."""
    try:
        return read_config(kind, name, (info.context or {}).get("folder", Path.cwd())).content
    except PipelineError as error:
        raise ValueError(str(error)) from error


def bundled_layouts() -> dict[str, Path]:
    return {path.stem: path for path in sorted((bundled("config") / "layouts").glob("*.yaml"))}


def _read_layout(name: str, folder: Path) -> dict[str, Any]:
    spelled = name.lower().replace("-", "_")
    document = read_config("layouts", spelled if spelled in bundled_layouts() else name, folder)
    path = document.origin.name
    layout, allowed = document.content, [key for key in Patients.model_fields if key not in ("layout", "path", "link")]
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
    """The `patients` section merged with its layout. Its own keys win, and a role set to null is unmapped."""
    if not isinstance(name := patients.get("layout"), str):
        return dict(patients)
    layout = _read_layout(name, folder)
    mapped, roles = layout.get("columns", {}), patients.get("columns")
    if isinstance(roles, dict):
        own_time = mapped.get("survival_time")
        for role in (role for role, column in roles.items() if column is not None):
            for other in _REPLACES.get(role, ()):
                mapped.pop(other, None)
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
