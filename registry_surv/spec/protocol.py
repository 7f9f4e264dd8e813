"""A protocol file, and what only the patient file can tell about how it applies."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from fractions import Fraction
from pathlib import Path
from typing import Any

from pydantic import Field

from registry_surv.errors import suggest
from registry_surv.spec.base import OneOrMore, Settings
from registry_surv.spec.cancers import known_cancers
from registry_surv.spec.config_files import read_config
from registry_surv.spec.problems import Problem

Keys = dict[str, Any]
SITE = "site"
_OF_ONE_FILE = ("path", "layout", "columns", "link")


class Sections(Settings):
    """Sections of a pipeline file. They are checked once they are in one."""

    patients: Keys = {}
    popmort: Keys = {}
    exclusions: dict[str, str | None] = {}
    first_tumour: Keys | str | None = None
    groups: Keys = {}
    report: Keys = {}


class NationalAnalysis(Settings, extra="allow"):
    """An analysis's keys, with two of its own."""

    kind: str
    by: OneOrMore[str] = []
    totals: dict[str, str] = {}
    needs: str | None = None
    """The column without which it is left out; or `population`, for that section."""
    periods: int | None = Field(None, ge=1)
    """The most calendar periods that it has, counted back from the latest."""


class National(Sections):
    windows: Keys = {}
    analyses: dict[str, NationalAnalysis] = {}


class Protocol(Sections):
    source: str = ""
    kinds: dict[str, Keys] = {}
    standards: Keys = {}
    columns: dict[str, OneOrMore[str]] = {}
    national: National = Field(default_factory=National)

    @classmethod
    def read(cls, name: str, folder: Path) -> "Protocol":
        document = read_config("protocols", name, folder)
        protocol = document.origin.validated(cls, document.content)
        document.origin.refuse(list(protocol._problems()))
        return protocol

    def _problems(self) -> Iterator[Problem]:
        for place, sections in (((), self), (("national",), self.national)):
            for key in (key for key in _OF_ONE_FILE if key in sections.patients):
                yield Problem((*place, "patients", key), "this describes one file, so write it in the pipeline")
        for cancer in (cancer for cancer in self.standards if cancer not in known_cancers()):
            if close := get_close_matches(cancer, known_cancers(), 1, 0.85):
                yield Problem(("standards", cancer), f"no cancer has this name. Did you mean '{close[0]}'?")
        words = [*self.columns, *self.groups, *self.national.groups, "sex", "population"]
        for name, analysis in self.national.analyses.items():
            if analysis.needs and analysis.needs not in words:
                text = f"'{analysis.needs}' is not under 'columns' or 'groups'. {suggest(analysis.needs, words)}"
                yield Problem(("national", "analyses", name, "needs"), text)


@dataclass(frozen=True)
class Picked:
    """The patients whom one analysis picks."""

    longest: float | None = None
    """Their longest follow-up, in years."""
    is_of_some_ages: bool = False
    """Whether `where` leaves out the young or the old."""
    standards: Keys = field(default_factory=dict)
    """The keys of `standardise` that give their cancers the protocol's standards."""


@dataclass(frozen=True)
class FromTheData:
    """They are empty before the file is read, have `columns` once it is, and have all once it is validated."""

    columns: Mapping[str, str] | None = None
    """By the protocol's word, such as `stage`, the column or group that holds it."""
    groups: Keys = field(default_factory=dict)
    """A site group to make from the file's codes."""
    passed_over: Mapping[str, str] = field(default_factory=dict)
    """By the protocol's word, why a column that was found is not used."""
    only_site: str | None = None
    """The one value of the site's column, in a file of one cancer."""
    years: tuple[int, int, int] | None = None
    """The first and last year of diagnosis, and the last of follow-up."""
    picked: Mapping[str, Picked] = field(default_factory=dict)
    has_population: bool = False


@dataclass(frozen=True)
class Situation:
    """What a kind needs to know to say which of a protocol's keys suit an analysis."""

    has_popmort: bool
    has_age: bool
    in_years: bool
    age_columns: frozenset[str]
    """In lower case: age, and the groups that are made from it."""
    report_times: list[Fraction]
    compare_at: Fraction
    picked: Picked


@dataclass
class Decisions:
    """What a protocol did to a pipeline, by dotted key. It is stored in the manifest."""

    name: str
    source: str
    decided: Keys = field(default_factory=dict)
    not_applied: dict[str, str] = field(default_factory=dict)
    """With the reason."""
    replaced: list[str] = field(default_factory=list)
    """The protocol's keys to which the pipeline gives another value."""
    warnings: list[str] = field(default_factory=list)
