"""Pieces of a pipeline that are chosen by name from config/, or by the path of the user's own copy."""

from pathlib import Path
from typing import Any

from pydantic import ValidationInfo

from registry_surv.errors import PipelineError, suggest
from registry_surv.resources import bundled
from registry_surv.spec.yaml_file import YamlDocument, read_yaml


def read_config(kind: str, name: str, folder: Path) -> YamlDocument:
    """config/`kind`/`name`.yaml or, for a name that ends in .yaml, that file from `folder`."""
    shipped = {path.stem: path for path in sorted((bundled("config") / kind).glob("*.yaml"))}
    path = folder / Path(name).expanduser() if name.endswith((".yaml", ".yml")) else shipped.get(name.lower())
    if path is None:
        raise PipelineError(f"config/{kind} has no '{name}'. {suggest(name, shipped)} Or give a .yaml file.")
    document = read_yaml(path)
    document.origin.refuse(document.problems)
    return document


def config_content(kind: str, name: str, info: ValidationInfo) -> dict[str, Any]:
    """`read_config` for a validator, whose mistakes must be ValueErrors."""
    try:
        return read_config(kind, name, (info.context or {}).get("folder", Path.cwd())).content
    except PipelineError as error:
        raise ValueError(str(error)) from error
