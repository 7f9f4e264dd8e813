"""The keys that patient files and population tables share: which files to read, how, and their codes for sex."""

import codecs
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from registry_surv.codes import matching
from registry_surv.spec.base import InputPath, OneOrMore, Settings
from registry_surv.sql import literal

DAY_NUMBER_SYSTEMS = ("stata", "sas", "excel", "r")
_DATE_FIELD = re.compile(r"%-?([a-zA-Z])|(?i:(d+|m+(?:on(?:th)?)?|y+))")

Sex = Literal["male", "female"]


def field_order(pattern: str) -> str:
    """The order of day, month and year in a date pattern: '%d.%m.%Y' and 'DD/MM/YYYY' give 'dmy'."""
    directives = {"d": "d", "e": "d", "m": "m", "b": "m", "B": "m", "y": "y", "Y": "y", "F": "ymd", "a": "", "A": ""}
    date_only = re.split(r"[ T]*(?:%-?[HITp]|[hH]{2})", pattern)[0]
    if "%" in date_only:  # then any other letters are words of the date, as in '%d.%m.%Y r.'
        date_only = "".join(re.findall("%-?.", date_only))
    order = "".join(
        directives.get(code, "?") if code else word[0].lower() for code, word in _DATE_FIELD.findall(date_only)
    )
    if order not in ("dmy", "mdy", "ymd", "ym", "my", "y") or re.search("[a-zA-Z]", _DATE_FIELD.sub("", date_only)):
        raise ValueError(f"give a pattern such as '%d/%m/%Y' or MM/DD/YYYY, or one of {', '.join(DAY_NUMBER_SYSTEMS)}")
    return order


def _known_date_format(text: str) -> str:
    if text.lower() in DAY_NUMBER_SYSTEMS:
        return text.lower()
    field_order(text)
    return text


DateFormat = Annotated[str, AfterValidator(_known_date_format)]
"""A pattern, or the name of the program whose day numbers the file holds."""


def _first_and_last(span: object) -> object:
    text = "-".join(map(str, span)) if isinstance(span, list | tuple) else str(span)
    found = re.fullmatch(r" *(\d{1,7}) *(?:[-:\u2013] *(\d{1,7}) *)?", text)
    if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
        raise ValueError("give the first and the last character, counted from 1, such as 9-16, or one such as 17")
    return int(found[1]), int(found[2] or found[1])


Span = Annotated[tuple[int, int], BeforeValidator(_first_and_last, json_schema_input_type=tuple[int, int] | str | int)]


class DateParts(Settings):
    """A date that is spread over several columns. A part that is left out is imputed."""

    year: str
    month: str | None = None
    day: str | None = None


DateColumn = str | DateParts
"""Where a date is: one column, or its year, month and day."""


def names_in(*columns: DateColumn | None) -> list[str]:
    """The file's columns behind some roles: one for each, several for a date in parts, and none for None."""
    parts = ([each.year, each.month, each.day] if isinstance(each, DateParts) else [each] for each in columns)
    return [name for names in parts for name in names if name is not None]


class Source(Settings):
    """One table, in one file or several."""

    path: OneOrMore[InputPath] = Field(default_factory=list)
    """A file, a glob or a list of them, read as one table."""
    encoding: str | None = None
    """The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised."""
    delimiter: str | None = None
    """The character between cells, or tab, or space. By default it is found from the file."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. By default it is found from the numbers."""
    header_line: int | None = Field(default=None, ge=1, le=1000)
    """The line, or the row of a sheet, that holds the column names. By default it is found below any titles."""
    footer_lines: int | None = Field(default=None, ge=0, le=1000)
    """How many lines or rows at the end are not data, not counting blank ones. By default they are found."""
    column_names: list[str] | None = None
    """The names of all columns, for a file that has no header."""
    positions: dict[str, Span] = Field(default_factory=dict)
    """For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}."""
    sheet: str | None = None
    """The name of the sheet, in a workbook that has several tables."""
    db_table: str | None = None
    """The table, in a DuckDB, SQLite, R or SAS transport file that has several."""
    catalog: InputPath | None = None
    """A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file."""
    missing: OneOrMore[str] = Field(default=["NA", "N/A", "#N/A", "<NA>", "NULL", "NaN", ".", "\\N"])
    """The text that means a missing value in any column, in any letter case. An empty cell always does."""
    unknown: dict[str, OneOrMore[str]] = Field(default_factory=dict)
    """For each column, further codes that mean a missing value, such as {age: 999}."""
    suffixes: dict[str, str] = Field(default_factory=dict)
    """For each column, a word to drop from the end of its cells, such as {age: years}."""
    aliases: dict[str, OneOrMore[str]] = Field(default_factory=dict)
    """For a column name that the file lacks, the headers that may stand for it. The first that is present does."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError("this is not an encoding; common ones are utf-8, cp1252, cp1250 and cp1251") from None
        return name and codecs.lookup(name).name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, text: str | None) -> str | None:
        words = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "bar": "|"}
        character = text and words.get(text.lower(), text)
        if character is not None and (len(character) != 1 or character in '"\r\n\0' or character.isalnum()):
            raise ValueError("give one character such as ';', or tab, or space")
        return character

    @field_validator("decimal", mode="before")
    @classmethod
    def _decimal_by_name(cls, mark: object) -> object:
        return {"point": ".", "comma": ","}.get(mark, mark) if isinstance(mark, str) else mark

    @model_validator(mode="after")
    def _check_positions(self) -> Self:
        if self.positions and (self.delimiter or self.column_names):
            raise ValueError("'positions' names and places the columns, so leave out 'delimiter' and 'column_names'")
        return self

    def named_columns(self) -> list[str]:
        """Columns that the table must have. They help to find its header and its sheet."""
        return []


class SexCodes(Settings):
    """The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female."""

    male: OneOrMore[int | str]
    female: OneOrMore[int | str]

    @model_validator(mode="after")
    def _check_distinct(self) -> Self:
        if both := {str(code) for code in self.female if matching(code, self.male)}:
            raise ValueError(f"{', '.join(sorted(both))} cannot mean both male and female")
        return self


def sex_mapping(codes: SexCodes | None) -> dict[int | str, str]:
    """Each code with the SQL for its sex, as `RawTable.code_sql` takes it."""
    male = codes.male if codes else (1, "m", "male", "males")
    female = codes.female if codes else (2, "f", "female", "females")
    return {**dict.fromkeys(male, literal("male")), **dict.fromkeys(female, literal("female"))}
