"""The keywords of a kind's function, with their types, defaults and meanings, read from the pipeline file's models.

The types come from the models' JSON Schema, because that says what a user may give, and a field's own annotation only
what it becomes: `by` takes one name or several, and is kept as a list.
"""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import reduce
from inspect import Parameter
from operator import or_
from os import PathLike
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from registry_surv.run.machine import DEFAULT_MEMORY
from registry_surv.spec.base import Settings
from registry_surv.spec.counts import CountTable
from registry_surv.spec.field_docs import field_docs
from registry_surv.spec.patients import Patients
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.popmort import Popmort

SECTIONS = ("protocol", "derive", "groups", "study_rules", "exclusions", "first_tumour")
"""The sections of a pipeline file that are keywords under their own names."""
UNLISTED = ("kind", "path", "popmort", "export")
"""Keys that a call has no use for: it names its kind and its data otherwise, and writes no files."""

Schema = Mapping[str, Any]
_SIMPLE = {"string": str, "integer": int, "number": float, "boolean": bool, "null": NoneType}
_FORMATS = {"date": date | str, "path": str | PathLike[str]}


@dataclass(frozen=True)
class Keyword:
    name: str
    annotation: Any
    default: Any
    meaning: str

    @property
    def parameter(self) -> Parameter:
        return Parameter(self.name, Parameter.KEYWORD_ONLY, annotation=self.annotation, default=self.default)

    @property
    def description(self) -> str:
        """Its entry in a docstring, in NumPy's style."""
        default = ", required" if self.default in (Parameter.empty, ...) else f", default {self.default!r}"
        meaning = textwrap.fill(self.meaning, 110, initial_indent="    ", subsequent_indent="    ")
        return f"{self.name} : {type_text(self.annotation)}{default}\n{meaning}"


def keywords_of(spec: type[Settings]) -> list[Keyword]:
    """The kind's own keys first, then those that all kinds share, then those that say how to read the data."""
    popmort = f"How to read `popmort`. {_keys_text(list(Popmort.model_fields))}"
    population = (
        "The population's person-years: a frame, a path, or a mapping with one as `table` and how to read it. "
        + _keys_text(list(CountTable.model_fields))
    )
    found = [
        *_keywords(spec),
        *[Keyword("population", Any, None, population)] * ("case_exclusions" in spec.model_fields),
        *_keywords(Patients),
        *(keyword for keyword in _keywords(Pipeline) if keyword.name in SECTIONS),
        Keyword("popmort_keys", Mapping[str, Any] | None, None, popmort),
        Keyword("memory", str | None, None, f"The memory to stay within. Default: {DEFAULT_MEMORY}."),
        Keyword("threads", int | None, None, "The cores that DuckDB may use. Default: all."),
    ]
    # Where the analysis and the patients have a key of one name, it is the analysis's.
    first = {keyword.name: keyword for keyword in reversed(found)}
    return [keyword for keyword in found if first[keyword.name] is keyword and keyword.name not in UNLISTED]


def _keywords(model: type[Settings]) -> Iterator[Keyword]:
    schema, docs = model.model_json_schema(), field_docs(model)
    definitions = schema.get("$defs", {})
    declared = (name for each in model.__mro__ for name in vars(each).get("__annotations__", ()))
    for name in dict.fromkeys(name for name in declared if name in model.model_fields):
        field, own = model.model_fields[name], schema["properties"].get(name, {})
        default = Parameter.empty if field.is_required() else field.get_default(call_default_factory=True)
        sentences = [docs[name]] if name in docs else []
        if nested := next(_nested(own, definitions), None):
            sentences = [*(sentences or [nested.get("description", "")]), _keys_text(list(nested["properties"]))]
        meaning = " ".join(" ".join(sentences).split())
        if name == "breaks" and field.is_required():
            default, meaning = ..., f"{meaning} It is required, unless a protocol gives it."
        annotation = Any if name == "reference_population" else _type_of(own)  # it may be a frame
        yield Keyword(name, annotation, {} if isinstance(default, BaseModel) else default, meaning)


def _keys_text(names: Sequence[str]) -> str:
    return f"Keys: {', '.join(names)}."


def _nested(schema: Any, definitions: Mapping[str, Schema]) -> Iterator[Schema]:
    """The mappings of settings that a value may be, or hold."""
    if isinstance(schema, dict) and "$ref" in schema:
        yield definitions[schema["$ref"].rpartition("/")[2]]
    elif isinstance(schema, dict):
        for inner in (*schema.get("anyOf", ()), schema.get("items"), schema.get("additionalProperties")):
            yield from _nested(inner, definitions)


def _type_of(schema: Schema) -> Any:
    """The Python type of the values that a JSON Schema allows."""
    kind = schema.get("type")
    if kind == ["string", "number"]:  # a time, such as 1/12
        return str | float | Fraction
    if "anyOf" in schema:
        return reduce(or_, map(_type_of, schema["anyOf"]))
    if "enum" in schema or "const" in schema:
        return Literal[tuple(schema.get("enum") or [schema["const"]])]
    if kind == "array":
        return Sequence[_type_of(schema.get("items") or schema.get("prefixItems", [{}])[0])]  # type: ignore[misc]
    if kind == "object" or "$ref" in schema:
        values = schema.get("additionalProperties")
        return Mapping[str, _type_of(values if isinstance(values, dict) else {})]  # type: ignore[misc]
    return _FORMATS.get(schema.get("format", "")) or _SIMPLE.get(kind or "", Any)


def type_text(annotation: Any) -> str:
    """A type as a person would write it, with no module names."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return f"Literal[{', '.join(map(repr, parts))}]"
    if origin in (Union, UnionType):
        return " | ".join(map(type_text, parts))
    if origin:
        return f"{origin.__name__}[{', '.join(map(type_text, parts))}]"
    return "None" if annotation is NoneType else str(annotation.__name__)
