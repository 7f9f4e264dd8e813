"""The report's section for `standardised_ratio`."""

from pathlib import PureWindowsPath

from registry_surv.analyses.standardised_ratio.tables import INTERVALS, SITE_INTERVALS, SITES, WHOLE
from registry_surv.language import listed, tr
from registry_surv.report.charts import forest_chart, lines_chart
from registry_surv.report.document import Block
from registry_surv.report.names import given_time
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import AnalysisView
from registry_surv.spec.breaks import parse_breaks


def blocks(view: AnalysisView) -> list[Block]:
    name = tr("Standardised incidence ratio") if view.settings["second_cancers"] else tr("Standardised mortality ratio")
    by_site = tr("{measure}, by second cancer", measure=name)
    by_time, by_both = (tr("{measure}, by time since diagnosis", measure=each) for each in (name, by_site))
    notes, middles = _all_causes(view), tr("Each ratio is drawn at the middle of its interval.")
    to_the_end = notes + [
        tr("Follow-up was censored at {time}.", time=view.time_name(float(parse_breaks(breaks)[-1])))
        for breaks in filter(None, [view.settings["breaks"]])
    ]
    return [
        *figures_tables(view, WHOLE, title=name, counts=["patients"], notes=to_the_end),
        *forest_chart(view, WHOLE, "ratio", title=name),
        *figures_tables(view, INTERVALS, title=by_time, counts=["at_risk"], notes=notes),
        *lines_chart(view, INTERVALS, "ratio", title=by_time, draw="joined", notes=[middles]),
        *figures_tables(view, SITES, title=by_site, notes=to_the_end),
        *forest_chart(view, SITES, "ratio", title=by_site),
        *figures_tables(view, SITE_INTERVALS, title=by_both),
    ]


def _all_causes(view: AnalysisView) -> list[str]:
    """The pipeline's own table is of all deaths, whatever the event is."""
    differs = view.settings["event"] != "dead" and not view.settings["popmort"]
    return [tr("The expected number is the same as it would be for deaths from any cause.")] * differs


def methods(view: AnalysisView) -> str:
    settings = view.settings
    said = [
        tr(
            "The ratio is the observed number over that expected at the population's rates for the patients' sex, "
            "attained age and calendar year. Its exact Poisson limits take the expected number as known."
        ),
        *_all_causes(view),
    ]
    if view.run.manifest.get("has_repeated_patients") and not view.run.pipeline["patients"]["columns"]["entry_time"]:
        said.append(tr("A person with several tumours is followed once, from the first that the analysis selects."))
    if settings["second_cancers"]:
        time = settings["conditional_on"]
        said.append(
            tr(
                "Every further cancer diagnosed more than {time} later counts, until death or censoring.",
                time=given_time(view, time),
            )
            if time
            else tr("Every further cancer diagnosed on a later day counts, until death or censoring.")
        )
        if not (table := settings["reference_population"]):
            said.append(
                tr("The rates are the registry's own cases over the population, and include the second cancers.")
            )
        elif files := [PureWindowsPath(path).name for path in table["path"]]:
            said.append(tr("The rates are those in {files}.", files=listed(files)))
        if table and settings["second_site"]:
            said.append(tr("Only the sites that have rates are counted."))
    return " ".join(said)
