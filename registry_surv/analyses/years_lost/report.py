"""The report section of `years_lost`."""

from registry_surv.analyses._shared.partial_likelihood.report import baseline_text, model_text
from registry_surv.analyses._shared.regression import report as regression
from registry_surv.analyses._shared.regression.tables import LEVELS
from registry_surv.analyses.years_lost.tables import YEARS_LOST
from registry_surv.codes import matching
from registry_surv.estimates.schema import key_of
from registry_surv.language import listed, number, tr
from registry_surv.report.charts import forest_chart
from registry_surv.report.document import Block
from registry_surv.report.names import column_words, terms_words
from registry_surv.report.rows import published
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import AnalysisView


def blocks(view: AnalysisView) -> list[Block]:
    lost = tr("Years lost") if view.in_years else tr("Time lost")
    return [
        *figures_tables(view, YEARS_LOST, title=lost, counts=["patients", "deaths"]),
        *forest_chart(view, YEARS_LOST, "time_lost", title=lost),
        *regression.model_blocks(view),
    ]


def _unless_rare(view: AnalysisView, column: str, value: object) -> str:
    """A level that the rules leave out of the tables is not named here either."""
    if not view.run.report.rules or key_of(column) not in map(key_of, view.settings["terms"]):
        return view.label(column, value)
    levels = published(view, LEVELS).select("term", "level").drop_nulls().rows() if view.has(LEVELS) else []
    is_shown = matching(value, [level for term, level in levels if key_of(term) == key_of(column)])
    return view.label(column, value) if is_shown else tr("one of its levels")


def methods(view: AnalysisView) -> str:
    settings = view.settings
    at = [f"{column_words(view, [name])} = {_unless_rare(view, name, value)}" for name, value in settings["at"].items()]
    sentences = [
        model_text(view, terms_words(view, dict.fromkeys([*settings["exposure"], *settings["terms"]]))),
        regression.errors_text(view),
        baseline_text(view),
        tr(
            "Expected time is the area under the curve of those free of the event at the start; time lost is the "
            "rest of the span."
        ),
    ]
    if at:
        sentences.append(tr("The curves are those at {values}.", values=listed(at)))
    if replicates := settings["replicates"]:
        drawn = number(replicates)
        sentences.append(
            tr("Limits of times are percentiles of {number} bootstrap samples of clusters.", number=drawn)
            if settings.get("cluster")
            else tr("Limits of times are percentiles of {number} bootstrap samples of patients.", number=drawn)
        )
    return " ".join(sentences)
