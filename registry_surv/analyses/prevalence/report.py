"""The report's section for `prevalence`."""

from registry_surv.analyses.prevalence.tables import PREVALENCE
from registry_surv.language import day, tr
from registry_surv.report.document import Block
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import AnalysisView


def blocks(view: AnalysisView) -> list[Block]:
    title = tr("People living with a diagnosis of cancer on {date}", date=day(view.settings["date"]))
    return [*figures_tables(view, PREVALENCE, title=title, notes=[_who(view)])]


def _who(view: AnalysisView) -> str:
    lost = tr("Prevalence is those known to be alive, and those of the lost who are likely to be.")
    if not view.run.pipeline["patients"]["columns"]["patient_id"]:
        return f"{lost} {tr('Each record is taken to be one person.')}"
    return f"{lost} {tr('A person counts once in each row, so a total can be less than the sum of its parts.')}"


def methods(view: AnalysisView) -> str:
    said = [
        _who(view),
        tr(
            "Someone who was lost counts as their chance of having lived until the day, from the observed survival of "
            "their stratum, by sex and age at diagnosis where those are known. Limits are Poisson limits."
        ),
        tr("Cases are counted before the exclusions that belong to survival."),
    ]
    if "population" in view.analysis.rows(PREVALENCE).frame:
        said.append(tr("The population is interpolated to the day, or is that of its year if no other is known."))
    return " ".join(said)
