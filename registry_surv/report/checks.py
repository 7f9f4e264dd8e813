"""Checks of the report's settings against the analyses, which need no results and so come before any work."""

from collections.abc import Mapping, Sequence

from registry_surv.catalogues.choice import chosen_language, is_own_catalogue
from registry_surv.errors import PipelineError, suggest
from registry_surv.spec.report import Report


def check_report(report: Report, by: Mapping[str, Sequence[str]]) -> None:
    """`by` maps each analysis's name to its `by` columns."""
    for name in report.analyses or []:
        if name not in by:
            raise PipelineError(f"report.analyses: there is no analysis '{name}'. {suggest(name, by)}")
    columns = {column.lower() for names in by.values() for column in names} | {"calendar_window"}
    for key, names in (
        ("strata", report.strata),
        ("funnel", report.funnel or []),
        ("cancer", [report.cancer] if report.cancer else []),
    ):
        for name in names:
            if name.lower() not in columns:
                raise PipelineError(f"report.{key}: no analysis has '{name}' in `by`. {suggest(name, sorted(columns))}")
    if report.font and not report.font.is_file():
        raise PipelineError(f"report.font: there is no file {report.font}")
    if report.font:
        from registry_surv.report.fonts import family_of

        family_of(report.font)
    if report.logo:
        from registry_surv.report.logo import read_logo

        read_logo(report.logo)
    if is_own_catalogue(report.language):
        chosen_language(report.language)
