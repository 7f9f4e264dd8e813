"""What the report calls a method, a term and a level."""

from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

from registry_surv.language import listed
from registry_surv.publish.printing import time_text
from registry_surv.publish.view import AnalysisView
from registry_surv.spec.breaks import parse_breaks
from registry_surv.tables import Position

METHOD_NAMES = {
    "ederer1": "Ederer I",
    "ederer2": "Ederer II",
    "hakulinen": "Hakulinen",
    "pohar_perme": "Pohar Perme",
}


def method_words(view: AnalysisView, position: Position) -> str:
    method: str = position["method"]
    return METHOD_NAMES.get(method, method)


def term_name(view: AnalysisView, term: str) -> str:
    return " by ".join(part if "(" in part else view.run.heading(part) for part in term.split(":"))


def level_name(view: AnalysisView, term: str, level: str | None) -> str:
    """The level with each categorical part under its value label."""
    factors = [part for part in term.split(":") if not part.startswith(("linear(", "log("))]
    values = level.split(":", len(factors) - 1) if level else []
    return ", ".join(_level(view, factor, value) for factor, value in zip(factors, values, strict=False))


def _level(view: AnalysisView, factor: str, value: str) -> str:
    """An interval is named by its times, since a reader does not know the breaks."""
    if factor == "interval" and value.isdigit() and view.settings.get("breaks"):
        ends = parse_breaks(view.settings["breaks"])[int(value) - 1 : int(value) + 1]
        if len(ends) == 2:  # an earlier run may have had more intervals
            return " to ".join(time_text(float(time)) for time in ends) + " years" * view.in_years
    return view.run.label(factor, value)


def limits_words(limits: str, *, net: bool) -> str:
    """The scale of confidence limits. `net` is for an analysis that compares its patients with the population."""
    if limits != "auto":
        return f"the {limits} scale"
    return "the log-log scale" + (", which near 100% is that of all deaths and not only the excess" if net else "")


def reference_words(reference: Mapping[str, Any]) -> str:
    """From the settings of a `reference_population`."""
    paths = [*reference["path"], *(path for own in (reference["files"] or {}).values() for path in own)]
    source = listed([PureWindowsPath(path).name for path in paths]) if paths else f"the table '{reference['table']}'"
    year = f"the rates of {reference['year']} for all years" if reference["year"] else ""
    sex = f"{reference['only_sex']} rates for both sexes" if reference["only_sex"] else ""
    return f"that of {source}" + (f", with {listed([each for each in (year, sex) if each])}" if year or sex else "")
