"""What every part of the pipeline file has in common."""

from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo

T = TypeVar("T")


class Settings(BaseModel):
    """A mapping in the pipeline file. A field's docstring becomes its description in the JSON Schema."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
        defer_build=True,  # a run builds only the models that it uses
    )


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _beside_pipeline_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    return folder / path.expanduser()


OneOrMore = Annotated[list[T], BeforeValidator(_as_list)]
"""A list, where `by: sex` means `by: [sex]`."""

InputPath = Annotated[Path, AfterValidator(_beside_pipeline_file)]
"""A path, made absolute from the folder of the pipeline file."""
