"""The `report` key of a pipeline file, and the publication rules that it names."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, ValidationInfo, field_validator

from registry_surv.errors import PipelineError
from registry_surv.spec.base import InputPath, OneOrMore, Settings, beside_pipeline_file
from registry_surv.spec.config_files import config_content

SectionName = Literal[
    "key_findings",
    "cancers",
    "headline",
    "curves",
    "components",
    "trends",
    "comparison",
    "analyses",
    "changes",
    "life_tables",
    "patient_flow",
    "data_quality",
    "methods",
]
Format = Literal["html", "pdf", "xlsx", "docx", "svg", "png", "explorer"]


class Rules(Settings):
    """When a figure is withheld from the report. A minimum of 0 is no rule."""

    name: str = "custom"
    """What the report calls these rules."""
    source: str = ""
    """Where the thresholds come from."""
    min_patients: int = Field(0, ge=0)
    """Least patients in a stratum."""
    min_at_risk: int = Field(0, ge=0)
    """Least patients at risk at the figure's own time."""
    min_deaths: int = Field(0, ge=0)
    """Least deaths up to a time point."""
    min_interval_deaths: int = Field(0, ge=0)
    """In a life table, least deaths in the interval that ends at a time point."""
    min_group_patients: int = Field(0, ge=0)
    """Least patients in each group (usually of age) behind a standardised estimate."""
    max_se: float | None = Field(None, gt=0, le=1)
    """Largest standard error of a survival estimate, as a proportion."""
    max_rise: float | None = Field(None, ge=0, le=1)
    """How far survival may lie above an earlier value on its curve, or above 1, as a proportion. 0 allows no rise."""
    min_count: int = Field(5, ge=0)
    """Counts below this are withheld, and all others are rounded to the nearest 10. 0 prints exact counts."""


def _read_rules(value: Any, info: ValidationInfo) -> Any:
    """Replace a name by the thresholds in its file, so that a stored run does not depend on the file."""
    return {"name": Path(value).stem, **config_content("publication", value, info)} if isinstance(value, str) else value


def _find_language(choice: str, info: ValidationInfo) -> str:
    """A catalogue is read later, so that a stored run's settings are valid wherever the file has gone."""
    from registry_surv.catalogues.choice import is_own_catalogue, shipped_locale

    if is_own_catalogue(choice):
        return str(beside_pipeline_file(Path(choice), info))
    try:
        return str(shipped_locale(choice)).replace("_", "-")
    except PipelineError as error:
        raise ValueError(str(error)) from error


def _as_colour(value: Any) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"#([0-9a-fA-F]{3}){1,2}", value):
        raise ValueError('write a colour as "#0b4f7c", with the quotes: without them, YAML takes # for a comment')
    return value.lower() if len(value) == 7 else "#" + "".join(2 * digit for digit in value[1:].lower())


Colour = Annotated[str, BeforeValidator(_as_colour)]


class Colours(Settings):
    """The report's colours, each written as "#0b4f7c"."""

    main: Colour = "#0b4f7c"
    """The colour of the cover, the headings and the bars. It must be dark enough to be read on white."""
    # Okabe and Ito's colours for colour-blind readers, with a brown for their faint yellow.
    series: OneOrMore[Colour] = Field(
        ["#0072b2", "#d55e00", "#3a3a3a", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6d31"], min_length=1
    )
    """The colours of the lines in a figure, in order. More lines use them again, with other dashes."""

    @field_validator("main")
    @classmethod
    def _can_be_read(cls, colour: str) -> str:
        """WCAG 2 defines the contrast, and asks for 3 to 1 in large text."""
        parts = [part / 255 for part in bytes.fromhex(colour[1:])]
        red, green, blue = (part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in parts)
        contrast = 1.05 / (0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05)
        if contrast < 3:
            raise ValueError(
                f"{colour} is too light for headings: its contrast with white is {contrast:.2f} to 1, "
                "and 3 to 1 is needed. Choose a darker shade"
            )
        return colour


def _keys_as_text(value: Any) -> Any:
    return {str(key): label for key, label in value.items()} if isinstance(value, dict) else value


class Report(Settings):
    """What to publish, and in which formats."""

    title: str = "Cancer survival"
    """The title of the report."""
    subtitle: str = ""
    """A line under the title, such as the registry's name."""
    registry: str | None = None
    """The registry's name in published/datapackage.json. By default, the subtitle."""
    language: Annotated[str, AfterValidator(_find_language)] = "en"
    """en, de, fr or es, with a region if you like (de-CH, en-US), or the path of your own .po catalogue."""
    introduction: OneOrMore[str] = Field(default_factory=list)
    """Paragraphs that come before the first table."""
    sections: OneOrMore[SectionName] | None = Field(None, min_length=1)
    """The sections, in order. By default, all that the run has results for."""
    analyses: OneOrMore[str] | None = Field(None, min_length=1)
    """The analyses to show, in order. By default, all."""
    strata: dict[str, OneOrMore[str]] = Field(default_factory=dict)
    """For a `by` column or calendar_window, the values to show, in order. By default, all."""
    times: OneOrMore[PositiveFloat] = Field([1.0, 5.0, 10.0], min_length=1)
    """The times of the headline table and the trends."""
    compare_at: PositiveFloat = 5.0
    """The time at which strata are compared. An analysis without it uses its last earlier time."""
    cancer: str | None = None
    """The `by` column whose values are the cancers. By default, one that holds sites or is named like a site."""
    funnel: OneOrMore[str] | None = None
    """The `by` columns whose values get a funnel plot. By default, those named like a region or a hospital."""
    headings: dict[str, str] = Field(default_factory=dict)
    """What to call a column, such as `dep: Deprivation`."""
    labels: dict[str, Annotated[dict[str, str], BeforeValidator(_keys_as_text)]] = Field(default_factory=dict)
    """What to call a column's values, such as `sex: {male: Men}`. These win over the file's value labels."""
    formats: OneOrMore[Format] = Field(["html", "pdf", "xlsx", "svg"], min_length=1)
    """The files to write. svg and png write each figure to figures/, and explorer writes explorer.html."""
    paper: Literal["a4", "letter"] = "a4"
    """The page size of the PDF and the Word file."""
    logo: InputPath | None = None
    """A PNG, JPEG or SVG file for the cover."""
    colours: Colours = Field(default_factory=Colours)
    """The main colour, and those of the lines in figures."""
    footer: str = ""
    """A line at the foot of every page. By default, the title."""
    font: InputPath | None = None
    """A TrueType or OpenType file for the PDF and PNG files, for a script that the built-in fonts lack."""
    rules: Annotated[Rules, BeforeValidator(_read_rules)] | None = None
    """Publication rules: a name in config/publication, a .yaml file, or the thresholds. By default, none."""
    frequencies: bool = False
    """Whether a `weight` is the number of patients in a row, so that the rules may count it. Not with `robust`."""

    @field_validator("sections", "analyses", "times", "formats")
    @classmethod
    def _once_each(cls, values: list[Any] | None) -> list[Any] | None:
        return None if values is None else list(dict.fromkeys(values))
