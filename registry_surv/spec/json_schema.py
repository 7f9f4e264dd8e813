"""The JSON Schema of a pipeline file, for editors. `python -m registry_surv.spec.json_schema` rewrites it."""

import json
from typing import Any

from pydantic.json_schema import models_json_schema

from registry_surv.resources import bundled
from registry_surv.spec.base import Settings
from registry_surv.spec.kinds import KINDS, model_of
from registry_surv.spec.pipeline import Pipeline

SCHEMA_FILE = bundled("config") / "pipeline.schema.json"
_PARAMETER = {"type": "string", "pattern": r"\$\{.+\}"}


def pipeline_schema() -> dict[str, Any]:
    kinds = [model_of(kind) for kind in KINDS]
    models: list[type[Settings]] = [Pipeline, *kinds]
    _, schema = models_json_schema([(model, "validation") for model in models])
    definitions = _as_typed(schema["$defs"])
    root = definitions.pop("Pipeline")
    root["required"].remove("name")
    for model in kinds:
        definitions[model.__name__]["required"] = sorted({"kind", *definitions[model.__name__].get("required", [])})
    one_of_the_kinds = {"oneOf": [{"$ref": f"#/$defs/{model.__name__}"} for model in kinds]}
    root["properties"]["analyses"] = {"type": "object", "additionalProperties": one_of_the_kinds}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **root, "$defs": definitions}


def _as_typed(schema: Any) -> Any:
    """Allow what the loader allows: a ${parameter} for a number, and a number for text."""
    if isinstance(schema, list):
        return [_as_typed(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    schema = {key: value if key == "default" else _as_typed(value) for key, value in schema.items()}
    if schema.get("type") in ("integer", "number", "boolean") or ("format" in schema and schema["format"] == "date"):
        notes = {key: schema.pop(key) for key in ("title", "description", "default") if key in schema}
        return {**notes, "anyOf": [schema, _PARAMETER]}
    if schema.get("type") == "string" and not {"enum", "const"} & set(schema):
        schema["type"] = ["string", "number"]
    return schema


if __name__ == "__main__":
    SCHEMA_FILE.write_text(json.dumps(pipeline_schema(), indent=1) + "\n", encoding="utf-8")
