"""A whole pipeline, and the checks that span its sections."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Protocol, Self, get_args

from pydantic import AfterValidator, Field, PlainValidator, SerializeAsAny, ValidationInfo, model_validator

from registry_surv import disk
from registry_surv.errors import suggest
from registry_surv.spec.analysis import Analysis, Need
from registry_surv.spec.base import Settings
from registry_surv.spec.cases import CaseAnalysis
from registry_surv.spec.counts import Counted, CountTableOrPath
from registry_surv.spec.exclusions import Exclusions, FirstTumour
from registry_surv.spec.groups import Group
from registry_surv.spec.patients import Patients
from registry_surv.spec.popmort import POPMORT, Popmort, popmort_names
from registry_surv.spec.problems import Problem
from registry_surv.spec.report import Report

# Schemas and catalogues that results.duckdb already has.
_TAKEN = {"run", "main", "results", "temp", "system", "information_schema", "pg_catalog"}
# Pipelines of version 0.1.0 may have groups of these names.
_FREE_UNLESS_MAPPED = {"death_date", "last_contact_date", "death_time", "last_contact_time", "cause_of_death"}


class _HasSpec(Protocol):
    @property
    def spec(self) -> type[Analysis]: ...


Kinds = Mapping[str, _HasSpec]
"""The kinds of analysis, by name. The caller gives them, as `kinds` in the context of validation."""


def _check_name(name: str) -> str:
    # Names become folders, files and schemas.
    if not re.fullmatch(r"[^\W_](?:[\w .-]{0,98}\w)?", name):
        raise ValueError(f"'{name}' cannot be a name: use up to 100 letters, digits, spaces, '_', '-' and '.'")
    if disk.ON_WINDOWS and (reason := disk.why_windows_refuses(name)):
        raise ValueError(f"'{name}' cannot be a name: {reason}. Choose another")
    return name


def _as_its_kind(value: Any, info: ValidationInfo) -> Analysis:
    kinds: Kinds = (info.context or {})["kinds"]
    kind = value.get("kind") if isinstance(value, dict) else None
    if kind is None:
        raise ValueError(f"an analysis needs a 'kind'. {suggest('', kinds)}")
    if kind not in list(kinds):
        raise ValueError(f"there is no kind '{kind}'. {suggest(str(kind), kinds)}")
    return kinds[kind].spec.model_validate(value, context=info.context)


Name = Annotated[str, AfterValidator(_check_name)]
AnyAnalysis = SerializeAsAny[Annotated[Analysis, PlainValidator(_as_its_kind)]]


class Pipeline(Settings):
    """A registry-surv pipeline file."""

    name: Name
    """Runs go to runs/NAME/. Default: the file's name."""
    parameters: dict[str, bool | int | float | str | None] = {}
    """Values used as ${name}. `--set name=value` overrides them."""
    protocol: str | None = None
    """recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here and,
    without `analyses`, gives a national report."""
    patients: Patients
    popmort: Popmort | None = None
    population: CountTableOrPath | None = None
    """The population's person-years by sex, year and age, for incidence and the like. A path may stand alone."""
    deaths: CountTableOrPath | None = None
    """The population's deaths from cancer, read in the same way, for rates of mortality."""
    derive: dict[str, str] = Field({}, max_length=100)
    """Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}."""
    study_rules: str | None = Field(None, exclude=True)  # a resolved pipeline holds them as exclusions
    """A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`."""
    exclusions: Exclusions = {}
    """Name: condition. They are applied and counted in order."""
    first_tumour: FirstTumour | None = None
    """Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by `iarc_2004`."""
    groups: dict[str, Group] = {}
    """Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}."""
    analyses: dict[Name, AnyAnalysis] = Field({}, max_length=500)
    report: Report | None = None
    """There is no report without this key."""
    keep_private: bool = True
    """Keep private/, with the staged patients and the rejected rows, in the run folder."""

    @model_validator(mode="after")
    def _settle_counts(self) -> Self:
        self._resolve(**{key: None for key in get_args(Counted) if (table := getattr(self, key)) and table.is_absent})
        for analysis in self.analyses.values():
            if hasattr(analysis, "also_read"):
                analysis.also_read(self.matched_columns())
        return self

    def matched_columns(self) -> list[str]:
        """The patient columns that the tables of counts have too."""
        return [name for table in (self.population, self.deaths) if table for name in table.match]

    def population_problems(self) -> Iterator[Problem]:
        for name, analysis in self.analyses.items():
            if "population" in analysis.needs() and not self.population:
                advice = "the person-years by sex, year and age, as in `population: population.csv`"
                yield Problem(("analyses", name), f"this analysis needs a population section: {advice}")
            elif self.population and isinstance(analysis, CaseAnalysis) and not self.patients.columns.sex:
                yield Problem(("analyses", name), "the population is by sex, so this needs sex in patients.columns")

    def popmort_names(self) -> dict[str, str]:
        return popmort_names(self.popmort, {name: analysis.popmort for name, analysis in self.analyses.items()})

    def popmorts(self) -> dict[str, Popmort]:
        """Every population table, by its name in DuckDB."""
        own = {table: self.analyses[name].popmort for name, table in self.popmort_names().items()}
        return {table: settings for table, settings in (own | {POPMORT: self.popmort}).items() if settings}


def problems_between_sections(
    patients: Patients, has_popmort: bool, groups: list[str], analyses: dict[str, Analysis]
) -> Iterator[Problem]:
    """Mistakes that span sections: roles or a popmort that an analysis lacks, and names that are taken."""
    if (has_popmort or any(analysis.popmort for analysis in analyses.values())) and (
        lacking := _lacking_for_popmort(patients)
    ):
        yield Problem(("patients", "columns"), f"population rates need {lacking}")
    seen = {role for role, column in patients.columns if column or role not in _FREE_UNLESS_MAPPED}
    for name in groups:
        if name.lower() in seen or name.startswith("__"):
            yield Problem(("groups", name), f"the name '{name}' is taken; give the group another")
        seen.add(name.lower())
    seen = set(_TAKEN)
    for name, analysis in analyses.items():
        place, unmet = ("analyses", name), _unmet_needs(patients, has_popmort or bool(analysis.popmort))
        if name.lower() in seen:
            yield Problem(place, f"the name '{name}' is taken; give the analysis another")
        seen.add(name.lower())
        yield from (
            Problem(place, f"this analysis needs {unmet[need]}") for need in sorted(analysis.needs() & set(unmet))
        )
        yield from (Problem((*place, *own.place), own.message) for own in analysis.problems_with(patients))


def _unmet_needs(patients: Patients, has_popmort: bool) -> dict[Need, str]:
    roles, mapped = patients.columns, "in patients.columns"
    needs: dict[Need, tuple[object, str]] = {
        "time": (patients.has_time, f"status, and survival_time or both diagnosis_date and exit_date, {mapped}"),
        "popmort": (has_popmort, "a popmort section"),
        "age": (patients.has_age, f"age, or both birth_date and diagnosis_date, {mapped}"),
        "diagnosis_date": (roles.diagnosis_date, f"diagnosis_date {mapped}, to place follow-up in calendar time"),
        "diagnosis_year": (patients.has_year, f"diagnosis_date or diagnosis_year {mapped}"),
        "follow_up_end": (patients.follow_up_end, "patients.follow_up_end, to tell which cohorts are complete"),
        "potential_end": (
            patients.follow_up_end or roles.potential_end_date,
            f"a closing date for hakulinen: patients.follow_up_end, or potential_end_date {mapped}",
        ),
    }
    return {need: what for need, (met, what) in needs.items() if not met}


def _lacking_for_popmort(patients: Patients) -> str:
    needs = {
        "sex": patients.columns.sex,
        "age (or birth_date with diagnosis_date)": patients.has_age,
        "diagnosis_date or diagnosis_year": patients.has_year,
        "a time_unit other than as_is": patients.time_unit != "as_is",
    }
    return "; ".join(what for what, met in needs.items() if not met)
