"""Exclusions: named conditions, applied and counted in order; sets of them chosen by name; and first tumours."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ValidationInfo, model_validator

from registry_surv.errors import PipelineError
from registry_surv.resources import bundled
from registry_surv.spec.base import OneOrMore, Settings
from registry_surv.spec.config_files import config_content, read_config
from registry_surv.spec.icd_o3 import MultiplePrimaries, TumourColumns
from registry_surv.spec.problems import Problem
from registry_surv.spec.yaml_file import read_yaml


def _without_switched_off(exclusions: Any) -> Any:
    if not isinstance(exclusions, dict):
        return exclusions
    return {name: condition for name, condition in exclusions.items() if condition is not False}


Exclusions = Annotated[
    dict[str, str], BeforeValidator(_without_switched_off, json_schema_input_type=dict[str, str | Literal[False]])
]


IARC_RULES = "iarc_2004"


def _read_named_rules(rules: Any, info: ValidationInfo) -> Any:
    return config_content("multiple_primaries", rules, info) if isinstance(rules, str) else rules


_RulesOrName = Annotated[
    MultiplePrimaries, BeforeValidator(_read_named_rules, json_schema_input_type=MultiplePrimaries | str)
]


class FirstTumourSettings(Settings):
    """Keep one tumour for each patient_id, or for each of the patient's cancers, and exclude the later ones."""

    within: OneOrMore[str] = []
    """Groups or columns, such as a site group: the first tumour of each value is kept."""
    order: OneOrMore[str] = []
    """The columns that tell which is first, lowest first. Default: the date, or else the year, of diagnosis."""
    among: Literal["eligible", "all"] = "eligible"
    """Whether a tumour that is excluded or rejected still makes later ones later."""
    multiple_primaries: _RulesOrName | None = None
    """iarc_2004 or a .yaml file: keep the first record of each cancer. Any `within` is applied afterwards."""
    topography: str | None = None
    """For `multiple_primaries`, the column of topography. Default: that of the first ICD-O-3 group, or the layout's."""
    morphology: str | None = None
    """The column of morphology, likewise."""
    behaviour: str | None = None
    """The column of behaviour, likewise."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.multiple_primaries and not self.tumour_columns():
            raise ValueError(
                "the rule on multiple primaries needs ICD-O-3. Name its columns under 'patients', as in "
                "icd_o3: {topography: COLUMN, morphology: COLUMN, behaviour: COLUMN}"
            )
        if not self.multiple_primaries and (self.topography or self.morphology or self.behaviour):
            raise ValueError(f"the ICD-O-3 columns are for 'multiple_primaries: {IARC_RULES}'")
        return self

    @property
    def keeps_only_the_first(self) -> bool:
        """Whether later tumours are excluded. If not, only repeated records of one cancer are."""
        return bool(self.within) or not self.multiple_primaries

    def tumour_columns(self) -> TumourColumns | None:
        if not (self.topography and self.morphology):
            return None
        return TumourColumns(topography=self.topography, morphology=self.morphology, behaviour=self.behaviour)

    def columns(self) -> list[str]:
        """The roles, columns or groups that the rule names."""
        codes = self.tumour_columns()
        return [*self.within, *self.order, *(codes.names() if codes else [])]


def first_tumour_in_full(value: Any) -> Any:
    if isinstance(value, str) and (value == IARC_RULES or value.endswith((".yaml", ".yml"))):
        return {"multiple_primaries": value}
    return {} if value == "patient" else {"within": value} if isinstance(value, str) else value


FirstTumour = Annotated[
    FirstTumourSettings, BeforeValidator(first_tumour_in_full, json_schema_input_type=FirstTumourSettings | str)
]
"""`patient`, `iarc_2004`, the name of a site group, or the settings in full."""


def with_study_rules(content: dict[str, Any], folder: Path, problems: list[Problem]) -> dict[str, Any]:
    """The pipeline with the exclusions of its `study_rules` before its own. Its own replace those of the same name."""
    name, own, patients = content.get("study_rules"), content.get("exclusions", {}), content.get("patients")
    if not (isinstance(name, str) and isinstance(own, dict) and isinstance(patients, dict)):
        return content
    try:
        rules = read_config("study_rules", name, folder).content
    except PipelineError as error:
        problems.append(Problem(("study_rules",), str(error)))
        return content
    known = conditions_for(patients)
    resolved = {rule: known.get(rule) if condition is None else condition for rule, condition in rules.items()}
    unsettled = [rule for rule, condition in resolved.items() if condition is None and rule not in own]
    if unsettled:
        advice = f"as in '{unsettled[0]}: my_column = 0'; or write '{unsettled[0]}: false' to do without one"
        message = f"say under 'exclusions' how your file shows {', '.join(unsettled)}, {advice}"
        problems.append(Problem(("study_rules",), message))
    return content | {"exclusions": {rule: test for rule, test in resolved.items() if rule not in unsettled} | own}


def conditions_for(patients: dict[str, Any]) -> dict[str, str]:
    """The conditions of the study rules that can be derived from the mapped roles and the layout."""
    roles = patients["columns"] if isinstance(patients.get("columns"), dict) else {}
    conditions = {}
    if not (roles.get("survival_time") or roles.get("death_time")):
        conditions["zero_survival"] = "exit_date = diagnosis_date"
    elif not patients.get("completed_units"):  # 0 completed months is real follow-up
        conditions["zero_survival"] = "survival_time = 0"
    if layout := patients.get("layout"):
        by_layout = read_yaml(bundled("config") / "layout_exclusions.yaml").content
        conditions |= by_layout.get(Path(str(layout)).stem.lower().replace("-", "_"), {})
    return conditions
