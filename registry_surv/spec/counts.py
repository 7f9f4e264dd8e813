"""The sections `population` and `deaths`: tables of counts by sex, year and age, which are read as `popmort` is."""

from os import PathLike
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from registry_surv.spec.base import OneOrMore, Settings
from registry_surv.spec.names import repeated_name
from registry_surv.spec.popmort import FilesBySex, LifeTableWords, Year
from registry_surv.spec.source import SexCodes, Source

Counted = Literal["population", "deaths"]


class CountColumns(Settings):
    """The heading of each role. A role left out is looked for under its usual names."""

    sex: str | None = None
    year: str | None = None
    age: str | None = None
    """An age, a band such as 5-9, or an open age such as 85+."""
    count: str | None = None
    """The person-years (a year's mean or mid-year population), or the deaths."""


class CountTable(Source):
    """Counts by sex, calendar year, age and any further columns."""

    files: FilesBySex | None = None
    """One file for each sex, in place of `path`."""
    columns: CountColumns = Field(default_factory=CountColumns)
    sex: SexCodes | None = None
    words: LifeTableWords | None = None
    """Words for sexes, ages and headings, beyond those in config/life_table_words.yaml."""
    match: OneOrMore[str] = Field(default_factory=list)
    """Further columns, such as a region, which the patients have too."""
    select: dict[str, OneOrMore[int | str]] = Field(default_factory=dict)
    """Keep only the rows with these values, such as {geo: PL}."""
    years: tuple[Year, Year] | None = None
    """The first and last year to keep. For a table with no year column, its one year, twice."""
    unit: float = Field(1, gt=0)
    """What a count of 1 stands for: 1000 for a table in thousands."""
    optional: bool = False
    """Go on without the table if its file is not there."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.path and self.files:
            raise ValueError("give only one of path and files")
        if self.files and not (self.files.male or self.files.female):
            raise ValueError("files needs a file for male, for female or for both")
        if repeated_name(["sex", "year", "age", "diagnosis_year", "rate", *self.match]):
            raise ValueError("name each further column in 'match' once; sex, year and age are always matched")
        if self.years and self.years[0] > self.years[1]:
            raise ValueError("years must be [first, last], in that order")
        return self

    @property
    def is_absent(self) -> bool:
        """Whether it is optional, and none of its files is there."""
        paths = [*self.path, *((*self.files.male, *self.files.female) if self.files else ())]
        return self.optional and bool(paths) and not any(p.exists() or any(p.parent.glob(p.name)) for p in paths)


def _from_path(value: Any) -> Any:
    return {"path": value} if isinstance(value, str | PathLike | list) else value


CountTableOrPath = Annotated[CountTable, BeforeValidator(_from_path, json_schema_input_type=CountTable | str)]
