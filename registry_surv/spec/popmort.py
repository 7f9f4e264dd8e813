"""The `popmort` section and an analysis's `reference_population`: which population table to read, and how."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, RootModel, field_validator, model_validator

from registry_surv.errors import suggest
from registry_surv.resources import bundled
from registry_surv.spec.base import InputPath, OneOrMore, Settings
from registry_surv.spec.names import repeated_name
from registry_surv.spec.source import Sex, SexCodes, Source

Quantity = Literal["prob", "qx", "rate"]
QUANTITIES: tuple[Quantity, ...] = ("prob", "qx", "rate")
NationalFormat = Literal["hmd", "eurostat", "ons", "destatis", "nchs", "ssa"]
FIRST_YEAR, LAST_YEAR, OLDEST_AGE = 1600, 2200, 130
Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]


def bundled_tables() -> dict[str, Path]:
    """The population tables that ship with the package, by name."""
    return {path.stem: path for path in sorted((bundled("reference_tables") / "popmort").glob("*.csv"))}


class PopmortColumns(Settings):
    """The heading of the column, or of the columns side by side, of each role.

    A role left out is looked for under its own name.
    """

    sex: str | None = None
    year: str | None = None
    """A calendar year, or a period such as 2018-2020."""
    last_year: str | None = None
    """The last year of the period that starts in `year`."""
    age: str | None = None
    """An age, a band such as 1-4, or an open age such as 85+."""
    age_width: str | None = None
    """The width of the band that starts at `age`; 99 or more, or -1, for an open age."""
    prob: str | None = None
    """The probability of surviving the year."""
    qx: str | None = None
    """The probability of dying within the year."""
    rate: str | None = None
    """Deaths per person-year."""

    @model_validator(mode="after")
    def _check_one_quantity(self) -> Self:
        if sum(getattr(self, quantity) is not None for quantity in QUANTITIES) > 1:
            raise ValueError("give only one of prob (survival), qx (death) and rate")
        return self


class FilesBySex(Settings):
    """Files that each hold one sex and do not say which."""

    male: OneOrMore[InputPath] = Field(default_factory=list)
    female: OneOrMore[InputPath] = Field(default_factory=list)


class LifeTableWords(Settings):
    """The words of one language, as in config/life_table_words.yaml."""

    male: OneOrMore[str] = Field(default_factory=list)
    """Men, as in a heading or a title."""
    female: OneOrMore[str] = Field(default_factory=list)
    """Women."""
    both: OneOrMore[str] = Field(default_factory=list)
    """Both sexes together."""
    total: OneOrMore[str] = Field(default_factory=list)
    """A total, which is left out."""
    sex: OneOrMore[str] = Field(default_factory=list)
    """The heading of a column of sexes."""
    year: OneOrMore[str] = Field(default_factory=list)
    """The heading of a column of years."""
    age: OneOrMore[str] = Field(default_factory=list)
    """The heading of a column of ages."""
    age_unit: OneOrMore[str] = Field(default_factory=list)
    """What may stand around an age, such as years."""
    under: OneOrMore[str] = Field(default_factory=list)
    """As in under 1."""
    and_over: OneOrMore[str] = Field(default_factory=list)
    """As in 100 and over."""
    through: OneOrMore[str] = Field(default_factory=list)
    """Joins two ages or years, of which the second is included."""
    until: OneOrMore[str] = Field(default_factory=list)
    """Joins two ages or years, of which the second is left out."""
    qx: OneOrMore[str] = Field(default_factory=list)
    """The heading of the probability of dying."""
    rate: OneOrMore[str] = Field(default_factory=list)
    """The heading of deaths per person-year."""
    per: OneOrMore[str] = Field(default_factory=list)
    """As in per 100,000."""
    per_thousand: OneOrMore[str] = Field(default_factory=list)
    """As per mille."""
    age_reached: OneOrMore[str] = Field(default_factory=list)
    """Marks a table by the age reached in the year."""
    cohort: OneOrMore[str] = Field(default_factory=list)
    """Marks a table by year of birth."""


class LifeTableLanguages(RootModel[dict[str, LifeTableWords]]):
    """config/life_table_words.yaml."""

    model_config = ConfigDict(defer_build=True)


class Popmort(Source):
    """Mortality in the general population by sex, year and age."""

    is_mortality: ClassVar[bool] = True

    table: str | None = None
    """A bundled table, in place of `path`. `registry-surv popmort list` shows them."""
    files: FilesBySex | None = None
    """One file for each sex, in place of `path`."""
    layout: Literal["auto", "long", "wide"] | NationalFormat = "auto"
    """A publisher's layout, long (one value a row) or wide (any other shape). By default it is recognised."""
    columns: PopmortColumns = Field(default_factory=PopmortColumns)
    quantity: Quantity | None = None
    """What the values are, where no heading says so: prob (survival), qx (death) or rate."""
    words: LifeTableWords | None = None
    """Words for sexes, ages and headings, beyond those in config/life_table_words.yaml."""
    sex: SexCodes | None = None
    match: OneOrMore[str] = Field(default_factory=list)
    """Further keys, which the patient file has too."""
    select: dict[str, OneOrMore[int | str]] = Field(default_factory=dict)
    """Keep only the rows with these values, such as {geo: PL}."""
    years: tuple[Year, Year] | None = None
    """The first and last year to keep. For a table with no year column, the years that it serves."""
    per: float = Field(default=1, gt=0)
    """The scale of the values, such as 100000 for rates per 100,000."""
    abridged: Literal["whole_band", "per_year"] | None = None
    """The ages are bands, and a probability covers the whole band or each year of it."""
    fill_years: bool = False
    """Let each year's table serve until the next one, where years are absent."""
    max_age: int | None = Field(default=None, ge=0, le=OLDEST_AGE)
    """Older patients take this age's rates. By default, the table's highest."""
    carry_forward: int = Field(default=0, ge=0, le=200)
    """The number of later years that the table's last year may serve."""
    check_plausibility: bool = True
    """Refuse values that no human population has."""

    def named_columns(self) -> list[str]:
        return [*self.columns.model_dump(exclude_none=True).values(), *self.match, *self.select]

    def keys_of_long_tables(self) -> list[str]:
        """The keys in use that only a long table takes."""
        reading = [key for key in ("column_names", "positions", "aliases", "suffixes", "unknown") if getattr(self, key)]
        return reading + [f"columns.{key}" for key in ("last_year", "age_width") if getattr(self.columns, key)]

    @field_validator("table")
    @classmethod
    def _check_bundled(cls, name: str | None) -> str | None:
        if name is not None and name not in bundled_tables():
            raise ValueError(f"there is no bundled table '{name}'. {suggest(name, bundled_tables())}")
        return name

    @field_validator("match", mode="before")
    @classmethod
    def _refuse_pairs(cls, given: Any) -> Any:
        if any(isinstance(each, Mapping) for each in (given if isinstance(given, list) else [given])):
            raise ValueError(
                "list the table's columns, as in `match: [region]`. If the patients' column has another name, "
                "give it the table's under 'derive', as in `derive: {region: county}`"
            )
        return given

    @field_validator("match")
    @classmethod
    def _check_further_keys(cls, names: list[str]) -> list[str]:
        if repeated_name(["sex", "year", "age", "rate", *names]):
            raise ValueError("name each further key once; sex, year and age are always matched, and rate is no key")
        return names

    @model_validator(mode="after")
    def _check_consistent(self) -> Self:
        if sum(map(bool, (self.path, self.table, self.files))) > 1:
            raise ValueError("give only one of path, files and table")
        if self.files and not (self.files.male or self.files.female):
            raise ValueError("files needs a file for male, for female or for both")
        if self.table and (
            self.columns != PopmortColumns() or self.sex or self.quantity or self.per != 1 or self.abridged
        ):
            raise ValueError("a bundled table takes no columns, sex, quantity, per or abridged")
        if self.layout not in ("auto", "long", "wide") and self.columns != PopmortColumns():
            raise ValueError(f"the {self.layout} layout takes no columns; they are for long and wide tables")
        if self.layout == "wide" and (keys := self.keys_of_long_tables()):
            raise ValueError(f"{keys[0]} is for long tables, and the layout is wide")
        if self.quantity and any(getattr(self.columns, other) for other in QUANTITIES if other != self.quantity):
            raise ValueError(f"quantity is {self.quantity}, but columns names another; give only one of them")
        if self.years and self.years[0] > self.years[1]:
            raise ValueError("years must be [first, last], in that order")
        return self


class ReferenceTable(Popmort):
    """The keys of `popmort`, for a table that need have no column for year or sex."""

    year: Year | None = None
    """The one year whose rates serve all years."""
    only_sex: Sex | None = None
    """The one sex whose rates serve all patients."""

    @model_validator(mode="after")
    def _check_one_year(self) -> Self:
        if self.year and (self.years or self.carry_forward):
            raise ValueError("'year' serves all years, so leave out 'years' and 'carry_forward'")
        return self


def _by_name(value: Any) -> Any:
    if isinstance(value, str | PathLike):
        return {"table" if value in bundled_tables() else "path": value}
    return value


ReferencePopulation = Annotated[ReferenceTable, BeforeValidator(_by_name, json_schema_input_type=ReferenceTable | str)]
"""The type of a spec's field `reference_population`. A bundled table's name, or a path, may stand alone."""
PopmortOrName = Annotated[Popmort, BeforeValidator(_by_name, json_schema_input_type=Popmort | str)]

POPMORT = "popmort"
"""The name in DuckDB of the pipeline's own table."""


def popmort_names(common: object, own: Mapping[str, object]) -> dict[str, str]:
    """By analysis, the name in DuckDB of its table, if it has one. Equal settings are one table, which is read once."""
    names = {}
    for analysis, settings in own.items():
        if settings and settings != common:
            names[analysis] = f"{POPMORT} of {next(name for name in own if own[name] == settings)}"
        elif common:
            names[analysis] = POPMORT
    return names
