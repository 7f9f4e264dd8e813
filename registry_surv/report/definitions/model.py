"""The `definition` of an analysis in datapackage.json. A run writes these models, and `combine` reads them."""

from typing import Literal

from pydantic import BaseModel, JsonValue

VERSION = 2
"""It changes when the same analysis would get other facts."""
Topic = Literal["method", "standard", "ages", "period", "sites", "groups", "selection", "exclusions", "event"]
Scope = dict[str, list[str]]
"""The rows that have one of the listed values in each of these columns."""


class Fact(BaseModel):
    """One thing that must be the same for two figures to be alike."""

    topic: Topic
    name: str
    value: JsonValue
    """Null if it is not published, since it could name a patient."""
    rows: Scope = {}
    after: float | None = None
    """It does not bear on a figure whose `time` is at most this."""
    is_own: bool = False
    """It comes from the registry's own patients, and so is like no other's."""


class ByValue(BaseModel):
    code: str
    label: str
    holds: str | None = ""
    """The codes, ages or years that it stands for. Empty for a value of the patient file; null if not published."""
    is_total: bool = False
    within: list[str] = []
    """The codes of the wider labels that hold all of it."""
    spans: list[tuple[float, float]] = []
    """Its ages, years or numbered ICD-10 codes, each from a start to before an end, to show which labels overlap."""


class ByColumn(BaseModel):
    """A `by` column, with its published values."""

    column: str
    common_name: str
    title: str
    topic: Topic
    is_universal: bool = False
    """Whether `holds` means the same in every registry, as ICD codes and ages do."""
    is_place: bool = False
    """Whether its values are the registry's own regions or hospitals."""
    derivation: str | None = ""
    """The expression under `derive` that it comes from. Empty if there is none; null if it is not published."""
    values: list[ByValue]


class Definition(BaseModel):
    splits: list[ByColumn]
    facts: list[Fact]
    common_names: dict[str, str] = {}
    """For the columns that its terms name."""
    merged_bands: list[Scope] = []
    """The strata in which bands of the standard were joined."""
