"""The columns of the long tables."""

import polars as pl

WINDOW = "calendar_window"
MISSING = "(missing)"
"""The label of a stratum whose value is missing. Null says that the analysis is not split by the column."""
UNNAMED = "(withheld)"
"""Stands for a reference level that too few patients have."""

Columns = dict[str, tuple[type[pl.DataType], str]]
BEFORE_STRATA: Columns = {
    "analysis": (pl.String, "The analysis's name in the pipeline file"),
    "measure": (pl.String, "What the figure is, as a code such as net_survival"),
    "of_measure": (pl.String, "For a difference, ratio, change, quantile or mean: the measure that it is of"),
    "method": (pl.String, "The estimator, test or distribution; otherwise the kind of analysis"),
    "standard": (pl.String, "The standard that the figure is standardised to; null if it is not standardised"),
    "event": (
        pl.String,
        "What counts as the event: dead (of any cause), lost, second_cancer, or a cause such as cancer_death",
    ),
}
AFTER_STRATA: Columns = {
    "is_total": (pl.Boolean, "True for a total or an overlapping label, whose patients are in other strata too"),
    "period": (pl.String, "The calendar period, such as 2009-2013; null if the analysis has none"),
    "period_start": (pl.Date, "The first day of a window or of a year of diagnosis"),
    "period_end": (pl.Date, "Its last day"),
    "design": (pl.String, "cohort, period or hybrid"),
    "time_start": (pl.Float64, "Where the figure's span starts: 0, the time already survived, or an interval's start"),
    "time": (pl.Float64, "The time at which the figure holds or its span ends, on its analysis's time scale"),
    "probability": (pl.Float64, "For a quantile, the share that has had the event: 0.5 is the median"),
    "term": (pl.String, "The model's term or the column that is compared; profile for a prediction"),
    "level": (pl.String, "The term's level, the compared group, or the profile's name"),
    "reference": (pl.String, "The level that it is compared with"),
    "detail": (pl.String, "Whatever else tells the figure from others, as name=value"),
    "estimate": (pl.Float64, "The figure, in its measure's unit. Survival is a proportion, not a percentage"),
    "se": (pl.Float64, "Its standard error, in the same unit"),
    "lower": (pl.Float64, "Its lower confidence limit"),
    "upper": (pl.Float64, "Its upper confidence limit"),
    "p_value": (pl.Float64, "The p-value of a test, or of no difference"),
    "patients": (pl.Float64, "The patients behind the figure, or their weights; for a comparison, on its smaller side"),
    "at_risk": (pl.Float64, "Those at risk at `time`; in a life table, in the interval that ends there"),
    "deaths": (pl.Float64, "The events behind the figure: up to `time` in a life table or curve, and all in a model"),
    "notes": (pl.String, "Why the figure is null or is to be read with care, as codes with spaces between them"),
    "table_name": (pl.String, "The analysis's wide table that has the figure"),
}
WITHHELD: Columns = {"withheld": (pl.String, "The publication rule that withholds the figure, as a code; or null")}
FIXED = BEFORE_STRATA | AFTER_STRATA
VALUES = ("estimate", "se", "lower", "upper", "p_value")
COUNTS = ("patients", "at_risk", "deaths")

# In memory the rows have further columns, which are never written.
ROW, ESTIMAND, DECIMALS = "__row", "__estimand", "__decimals"
"""A figure's row in its wide table, its name among that table's estimands, and the decimals that it is given to."""
TESTED = {name: f"least_{name}" for name in ("patients", "at_risk", "deaths", "interval_deaths", "group_patients")}
"""The column of each count that the rules test. It is null where the figure has no such count."""

_RESERVED = {*FIXED, *WITHHELD, *TESTED.values(), "largest_se", "run"}


def key_of(column: str) -> str:
    """The one name by which a patient column is known once a run is read, however the pipeline spells it."""
    name = column.lower()
    return f"__by_{name}" if name in _RESERVED else name


def column_names(spellings: dict[str, str]) -> dict[str, str]:
    """What the long tables call each key: its spelling, with `by_` in front if a fixed column has that name."""
    names = {}
    for key, name in spellings.items():
        while key != name.lower() and (name.lower() in _RESERVED or name.lower() in spellings):
            name = f"by_{name}"
        names[key] = name
    return names
