"""The base model and the field types that all sections of the pipeline file share."""

import os
import re
from datetime import date
from functools import reduce
from pathlib import Path, PurePath, PureWindowsPath
from typing import Annotated, Any, TypeVar
from unicodedata import normalize

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetJsonSchemaHandler,
    ValidationInfo,
    model_validator,
)

from registry_surv.spec.field_docs import field_docs
from registry_surv.spec.written_dates import read_date

T = TypeVar("T")
P = TypeVar("P", bound=PurePath)

WINDOWS_PATH_ADVICE = "Put a Windows path in single quotes, or write it with /."


class Settings(BaseModel):
    """A mapping in the pipeline file. A field's docstring becomes its description in the JSON Schema."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        serialize_by_alias=True,
        defer_build=True,  # a run builds only the models that it uses
    )

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        # pydantic's use_attribute_docstrings would read the source of every model at every start.
        schema = handler(core_schema)
        properties = handler.resolve_ref_schema(schema).get("properties", {})
        for name, text in field_docs(cls).items():
            if name in cls.model_fields and (key := cls.model_fields[name].alias or name) in properties:
                properties[key]["description"] = text
        return schema

    @model_validator(mode="before")
    @classmethod
    def _note_valid_keys(cls, data: Any, info: ValidationInfo) -> Any:
        # pydantic's error for an unknown key does not say which keys the mapping takes.
        if isinstance(data, dict) and info.context and "valid_keys" in info.context:
            valid = [field.alias or name for name, field in cls.model_fields.items()]
            info.context["valid_keys"].update({key: valid for key in data if key not in valid})
        return data

    def _resolve(self, **keys: Any) -> None:
        """For a validator, while the model is being made: replace keys by the same with their column names resolved."""
        vars(self).update(keys)


def _as_iso_date(value: Any) -> Any:
    # Left alone, pydantic would read a bare year as seconds since 1970.
    return value if isinstance(value, date) else read_date(str(value))


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def ordinary_path(path: P) -> P:
    """A Windows path without the prefix for long paths. DuckDB takes its question mark for a pattern or a query."""
    if not isinstance(path, PureWindowsPath):
        return path
    text = re.sub(r"(?i)^\\\\\?\\UNC\\", r"\\\\", str(path))
    return type(path)(re.sub(r"^\\\\\?\\(?=[A-Za-z]:)", "", text))


def beside_pipeline_file(path: Path, info: ValidationInfo) -> Path:
    return path_from((info.context or {}).get("folder", Path.cwd()), path)


def path_from(folder: Path, written: Path) -> Path:
    """A path of the pipeline file, as the disk spells it. Raises ValueError."""
    path = ordinary_path(folder / written.expanduser())
    # In double quotes, YAML reads the \n of C:\new as a line break, and \_ as a space that does not break.
    if re.search(r"[\x00-\x1f\x85\xa0\u2028\u2029]", str(written)) and not os.path.lexists(path):
        raise ValueError(f"{str(written)!r} has a control character. {WINDOWS_PATH_ADVICE}")
    return path if str(written).isascii() else reduce(_as_on_disk, path.parts, Path())


def _as_on_disk(folder: Path, name: str) -> Path:
    """The pipeline file is read with each accent joined to its letter, and a name from a Mac has the two apart."""
    try:
        alike = [] if name.isascii() else [path for path in folder.iterdir() if normalize("NFC", path.name) == name]
    except OSError:
        alike = []
    if len(alike) > 1:
        raise ValueError(f"{folder} has {len(alike)} names that look like '{name}', in different Unicode. Rename one")
    return alike[0] if alike else folder / name


class _OrOneItem:
    """Tells the JSON Schema that one item may stand for the list."""

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        as_list = handler(schema)
        return {"anyOf": [as_list, as_list["items"]]}


OneOrMore = Annotated[list[T], BeforeValidator(_as_list), _OrOneItem]
"""A list, where `by: sex` means `by: [sex]`."""

InputPath = Annotated[Path, AfterValidator(beside_pipeline_file)]
"""A path, made absolute from the folder of the pipeline file."""

IsoDate = Annotated[date, BeforeValidator(_as_iso_date)]
"""A date written as 2013-12-31, or in another way that has only one reading."""


def check_no_repeats(spec: Settings, *keys: str) -> None:
    for key in keys:
        if len(set(values := getattr(spec, key))) < len(values):
            raise ValueError(f"'{key}' has a value twice")


def from_flag(value: Any) -> Any:
    """For a key that holds optional settings: `true` takes their defaults, and `false` leaves them out."""
    return ({} if value else None) if isinstance(value, bool) else value
