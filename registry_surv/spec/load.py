"""From a pipeline file or a mapping to a checked `Pipeline`."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Any

from pydantic import TypeAdapter, ValidationError

from registry_surv.errors import PipelineError, suggest
from registry_surv.spec.analysis import Analysis
from registry_surv.spec.config_files import with_layout
from registry_surv.spec.exclusions import first_tumour_in_full, with_study_rules
from registry_surv.spec.patients import Patients
from registry_surv.spec.pipeline import AnyAnalysis, Kinds, Pipeline, problems_between_sections
from registry_surv.spec.problems import KeyPath, Origin, Problem, explain
from registry_surv.spec.protocol import Decisions, FromTheData, Protocol
from registry_surv.spec.with_protocol import ProtocolFiller
from registry_surv.spec.yaml_file import YamlDocument, read_yaml

_EXAMPLES: dict[KeyPath, str] = {
    ("popmort",): ". Write {table: NAME} or {path: FILE}",
    ("derive",): '. Name each one, as in {spread: "left(stage, 1)"}',
    ("exclusions",): ". Name each one, as in {children: age < 15}",
    ("analyses",): ". Name each one, as in by_site: {kind: life_table, ...}",
    ("report",): ". Write `report:` alone for the defaults, and leave it out for no report",
}

_PARTS = ("topography", "morphology", "behaviour")


def load_pipeline(path: Path, kinds: Kinds, parameters: Mapping[str, Any] | None = None) -> tuple[Pipeline, Origin]:
    """A protocol's keys are filled in as far as they can be without the data."""
    draft = Draft.read(path, kinds, parameters)
    return draft.checked()[0], draft.document.origin


@dataclass(frozen=True)
class Draft:
    """A pipeline as it is written. Paths start from `folder`."""

    document: YamlDocument
    kinds: Kinds
    folder: Path

    @classmethod
    def read(cls, path: Path, kinds: Kinds, parameters: Mapping[str, Any] | None = None) -> "Draft":
        document = read_yaml(path, parameters)
        document.content.setdefault("name", re.sub(r"\W+", "-", path.stem).strip("-_") or "pipeline")
        return cls(document, kinds, path.absolute().parent)

    @cached_property
    def protocol(self) -> Protocol | None:
        if not isinstance(name := self.document.content.get("protocol"), str):
            return None
        try:
            protocol = Protocol.read(name, self.folder)
        except PipelineError as error:
            raise self.document.origin.error(("protocol",), str(error)) from None
        for kind in (kind for kind in protocol.kinds if kind not in self.kinds):
            raise self.document.origin.error(("protocol",), f"it has keys for '{kind}'. {suggest(kind, self.kinds)}")
        return protocol

    @property
    def is_national(self) -> bool:
        """Whether the protocol gives the analyses."""
        has_none = self.document.content.get("analyses") in (None, {})
        return has_none and bool(self.protocol and self.protocol.national.analyses)

    def checked(self, findings: FromTheData | None = None) -> tuple[Pipeline, Decisions | None]:
        """The pipeline with what its protocol did to it, or one error with all its mistakes."""
        origin, problems, decisions = self.document.origin, list(self.document.problems), None
        content = _with_layout(self.document.content, self.folder, problems)
        if protocol := self.protocol:
            decisions = Decisions(PureWindowsPath(content["protocol"]).stem, protocol.source)
            origin.from_protocol.clear()
            given = (findings or FromTheData(), self.is_national, decisions, origin.from_protocol)
            content = ProtocolFiller(protocol, content, self.kinds, *given).filled()
        content = with_study_rules(with_tumour_columns(_without_empty(content)), self.folder, problems)
        return _validated(content, problems, origin, self.kinds, self.folder), decisions


def _validated(
    content: dict[str, Any], problems: list[Problem], origin: Origin, kinds: Kinds, folder: Path
) -> Pipeline:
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
    origin.refuse(problems)
    completed = {name: analysis.completed(pipeline.patients) for name, analysis in pipeline.analyses.items()}
    return pipeline.model_copy(update={"analyses": completed})


def _with_layout(content: dict[str, Any], folder: Path, problems: list[Problem]) -> dict[str, Any]:
    try:
        if isinstance(content.get("patients"), dict):
            return content | {"patients": with_layout(content["patients"], folder)}
    except PipelineError as error:
        problems.append(Problem(("patients", "layout"), str(error)))
    return content


def _without_empty(content: dict[str, Any]) -> dict[str, Any]:
    """A section with nothing under it takes its defaults."""
    kept = {key: value for key, value in content.items() if value is not None or key not in Pipeline.model_fields}
    return kept | ({"report": {}} if content.get("report", False) is None else {})


def _valid_parts(content: dict[str, Any], context: dict[str, Any]) -> tuple[Patients | None, dict[str, Analysis]]:
    """The `patients` section and the analyses that are valid alone, so that they can be checked against each other."""
    patients, analyses = None, {}
    with suppress(ValidationError):
        patients = Patients.model_validate(content.get("patients"), context=context)
    adapter: TypeAdapter[Analysis] = TypeAdapter(AnyAnalysis)
    for name, analysis in content["analyses"].items() if isinstance(content.get("analyses"), dict) else ():
        with suppress(ValidationError):
            analyses[name] = adapter.validate_python(analysis, context=context)
    return patients, analyses


def with_tumour_columns(content: dict[str, Any]) -> dict[str, Any]:
    """The pipeline with unnamed ICD-O-3 columns from `patients.icd_o3`. `first_tumour` prefers the first group's."""
    patients, groups, filled = content.get("patients"), content.get("groups"), dict(content)
    known = _parts(patients.get("icd_o3") if isinstance(patients, dict) else None)
    of_first_group: dict[str, Any] = {}
    if isinstance(groups, dict):
        filled["groups"] = dict(groups)
        for_groups = {part: column for part, column in known.items() if part != "topography"}
        for name, group in groups.items():
            if isinstance(group, dict) and group.get("icd_o3"):
                filled["groups"][name] = keys = for_groups | group
                of_first_group = of_first_group or _parts(keys | {"topography": keys.get("from")})
    rule = first_tumour_in_full(content.get("first_tumour"))
    if isinstance(rule, dict) and rule.get("multiple_primaries"):
        filled["first_tumour"] = (of_first_group or known) | rule
    return filled


def _parts(keys: Any) -> dict[str, Any]:
    return {part: keys[part] for part in _PARTS if keys.get(part)} if isinstance(keys, dict) else {}
