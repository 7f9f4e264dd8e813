"""The report section of `reference_adjusted`."""

from registry_surv.analyses._shared.standards.words import further_sentences, standard_fields
from registry_surv.analyses.reference_adjusted.tables import CURVE, SUMMARY
from registry_surv.language import tr
from registry_surv.report.charts import lines_chart
from registry_surv.report.document import Block
from registry_surv.report.sections.methods import reference_sentence
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import AnalysisView


def blocks(view: AnalysisView) -> list[Block]:
    note = tr("These are not the patients' own chances, but those that they would have in the reference population.")
    title = tr("Reference-adjusted survival and probabilities of death")
    headings = {
        "all_cause_survival": tr("Alive"),
        "death_cancer": tr("Dead of the cancer"),
        "death_other": tr("Dead of other causes"),
    }
    return [
        *figures_tables(view, SUMMARY, title=title, counts=["at_risk"], notes=[note], headings=headings),
        *lines_chart(view, CURVE, "all_cause_survival", y_label=tr("Survival (%)")),
    ]


def methods(view: AnalysisView) -> str:
    sentences = [
        tr(
            "Each patient is weighted by their survival in the reference population over their own expected survival, "
            "so that strata differ only in their excess mortality (Rutherford et al. 2022)."
        ),
        reference_sentence(view.settings["reference_population"]),
        tr("The index is that of Sasieni and Brentnall, and is not net survival."),
    ]
    if standardise := view.settings["standardise"]:
        fields = standard_fields(view, standardise)
        sentences.append(tr("Patients are also weighted to standardise for {columns}, with {weights}.", **fields))
        sentences += further_sentences(view, standardise)
    if view.settings.get("robust"):
        sentences.append(tr("Standard errors are robust (sandwich) ones."))
    return " ".join(sentences)
