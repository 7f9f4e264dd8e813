"""The JSON Schema of a pipeline file, for editors."""

from typing import Any

from pydantic.json_schema import models_json_schema

from registry_surv.spec.base import Settings
from registry_surv.spec.pipeline import Kinds, Pipeline

_PARAMETER = {"type": "string", "pattern": r"\$\{.+\}"}


def pipeline_schema(by_name: Kinds) -> dict[str, Any]:
    kinds = [kind.spec for kind in by_name.values()]
    models: list[type[Settings]] = [Pipeline, *kinds]
    _, schema = models_json_schema([(model, "validation") for model in models])
    definitions = _as_typed(schema["$defs"])
    root = definitions.pop("Pipeline")
    root["required"].remove("name")
    for model in kinds:
        definitions[model.__name__]["required"] = sorted({"kind", *definitions[model.__name__].get("required", [])})
    with_breaks = [model for model in kinds if "breaks" in definitions[model.__name__]["required"]]
    for model in with_breaks:
        definitions[model.__name__]["required"].remove("breaks")
    is_such = {"properties": {"kind": {"enum": [model.model_fields["kind"].default for model in with_breaks]}}}
    needs_breaks = {"additionalProperties": {"if": is_such, "then": {"required": ["breaks"]}}}
    root |= {"if": {"required": ["protocol"]}, "else": {"properties": {"analyses": needs_breaks}}}
    one_of_the_kinds = {"oneOf": [{"$ref": f"#/$defs/{model.__name__}"} for model in kinds]}
    root["properties"]["analyses"] = {"type": "object", "additionalProperties": one_of_the_kinds}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **root, "$defs": definitions}


def _as_typed(schema: Any) -> Any:
    """The schema widened to what the loader accepts: a ${parameter} for a number, and a number for text."""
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
