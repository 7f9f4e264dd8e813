"""The files for editors, which are written from the models. `make generated` runs this module."""

import json
import textwrap
from inspect import Parameter
from pathlib import Path

import registry_surv
from registry_surv.analyses import KINDS
from registry_surv.api.keywords import keywords_of, type_text
from registry_surv.api.kinds import function_for
from registry_surv.resources import bundled
from registry_surv.spec.json_schema import pipeline_schema

_OPENING = """# Written by `make generated`, from the models of the pipeline file. Do not edit.
from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from os import PathLike
from typing import Any, Literal

from registry_surv.api.result import AnalysisResult
"""


def generated_files() -> dict[Path, str]:
    return {
        bundled("config") / "pipeline.schema.json": json.dumps(pipeline_schema(KINDS), indent=1) + "\n",
        Path(registry_surv.__file__).with_suffix(".pyi"): _stub(),
    }


def _stub() -> str:
    homes = {name: getattr(registry_surv, name).__module__ for name in registry_surv.__all__ if name not in KINDS}
    imports = "".join(f"from {module} import {name} as {name}\n" for name, module in homes.items())
    return "\n".join(
        [_OPENING, imports, f"__all__ = {registry_surv.__all__}\n__version__: str\n", *map(_function, KINDS)]
    )


def _function(kind: str) -> str:
    keywords = "".join(
        f"    {each.name}: {type_text(each.annotation)}{_default(each.default)},\n"
        for each in keywords_of(KINDS[kind].spec)
    )
    docstring = textwrap.indent(f'r"""{function_for(kind).__doc__}\n"""', "    ")
    opening = f"def {kind}(\n    patients: Any,\n    popmort: Any = None,\n    *,\n"
    return f"{opening}{keywords}) -> AnalysisResult:\n{docstring}\n"


def _default(value: object) -> str:
    return "" if value is Parameter.empty else " = ..." if value is ... else f" = {value!r}"


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, encoding="utf-8", newline="\n")
