"""From a pipeline file or a mapping to a checked `Pipeline`."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from registry_surv.errors import PipelineError
from registry_surv.spec.analysis import Analysis
from registry_surv.spec.exclusions import with_study_rules
from registry_surv.spec.layouts import with_layout
from registry_surv.spec.patients import Patients
from registry_surv.spec.pipeline import AnyAnalysis, Kinds, Pipeline, problems_between_sections
from registry_surv.spec.problems import KeyPath, Origin, Problem, explain
from registry_surv.spec.tumour_columns import with_tumour_columns
from registry_surv.spec.yaml_file import YamlDocument, read_yaml

_EXAMPLES: dict[KeyPath, str] = {
    ("popmort",): ". Write {table: NAME} or {path: FILE}",
    ("exclusions",): ". Name each one, as in {children: age < 15}",
    ("analyses",): ". Name each one, as in by_site: {kind: life_table, ...}",
    ("report",): ". Write `report:` alone for the defaults, and leave it out for no report",
}


def load_pipeline(path: Path, kinds: Kinds, parameters: Mapping[str, Any] | None = None) -> tuple[Pipeline, Origin]:
    document = read_yaml(path, parameters)
    document.content.setdefault("name", re.sub(r"\W+", "-", path.stem).strip("-_") or "pipeline")
    return check_pipeline(document, kinds, path.absolute().parent), document.origin


def check_pipeline(document: YamlDocument, kinds: Kinds, folder: Path) -> Pipeline:
    """The pipeline in a document, or one error with all its mistakes. Paths start from `folder`."""
    problems = list(document.problems)
    content = _with_named_parts(document.content, folder, problems)
    context: dict[str, Any] = {"folder": folder, "kinds": kinds, "valid_keys": {}}
    try:
        pipeline = Pipeline.model_validate(content, context=context)
    except ValidationError as error:
        already = {problem.place for problem in problems}
        explained = explain(error.errors(), content, context["valid_keys"], _EXAMPLES)
        problems += [problem for problem in explained if problem.place not in already]
        patients, analyses = _valid_parts(content, context)
    else:
        patients, analyses = pipeline.patients, pipeline.analyses
    if patients:
        groups = list(map(str, content["groups"])) if isinstance(content.get("groups"), dict) else []
        problems += problems_between_sections(patients, content.get("popmort") is not None, groups, analyses)
    document.origin.refuse(problems)
    completed = {name: analysis.completed(pipeline.patients) for name, analysis in pipeline.analyses.items()}
    return pipeline.model_copy(update={"analyses": completed})


def _with_named_parts(content: dict[str, Any], folder: Path, problems: list[Problem]) -> dict[str, Any]:
    """Fill in what the pipeline names from config/. A section with nothing under it takes its defaults."""
    content = {
        key: value for key, value in content.items() if value is not None or key not in Pipeline.model_fields
    } | ({"report": {}} if content.get("report", False) is None else {})
    if isinstance(content.get("patients"), dict):
        try:
            content["patients"] = with_layout(content["patients"], folder)
        except PipelineError as error:
            problems.append(Problem(("patients", "layout"), str(error)))
    return with_study_rules(with_tumour_columns(content), folder, problems)


def _valid_parts(content: dict[str, Any], context: dict[str, Any]) -> tuple[Patients | None, dict[str, Analysis]]:
    """The parts that have no mistake of their own, so that their mistakes with each other are reported too."""
    patients, analyses = None, {}
    with suppress(ValidationError):
        patients = Patients.model_validate(content.get("patients"), context=context)
    adapter: TypeAdapter[Analysis] = TypeAdapter(AnyAnalysis)
    for name, analysis in content["analyses"].items() if isinstance(content.get("analyses"), dict) else ():
        with suppress(ValidationError):
            analyses[name] = adapter.validate_python(analysis, context=context)
    return patients, analyses
