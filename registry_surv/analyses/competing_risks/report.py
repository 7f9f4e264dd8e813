"""The report section of `competing_risks`."""

from registry_surv.analyses._shared.groups.report import compared
from registry_surv.analyses._shared.regression import report as regression
from registry_surv.analyses._shared.standards.words import further_sentences, standard_fields
from registry_surv.analyses.competing_risks.tables import CURVE, INCIDENCE, PREDICTED, TEST
from registry_surv.language import tr
from registry_surv.report.charts import stacked_chart
from registry_surv.report.document import Block
from registry_surv.report.names import given_time
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import AnalysisView


def blocks(view: AnalysisView) -> list[Block]:
    shown = stacked_chart(view, CURVE, "cumulative_incidence")
    shown += figures_tables(view, INCIDENCE, counts=["at_risk", "deaths"])
    if view.has(TEST):
        title = tr("Gray's test of {column}", column=compared(view))
        notes = [tr("A test is withheld unless two of the groups each have enough patients and deaths.")]
        notes *= bool(view.run.rules.min_count)
        shown += figures_tables(view, TEST, title=title, counts=["patients", "deaths"], notes=notes)
    return [
        *shown,
        *(regression.model_blocks(view) if view.settings["terms"] else []),
        *figures_tables(view, PREDICTED),
    ]


def methods(view: AnalysisView) -> str:
    settings = view.settings
    sentences = [
        tr(
            "The cumulative incidence of each cause of death is the Aalen-Johansen estimate, with confidence limits on "
            "the log-log scale. The other causes compete, and are not censored."
        )
    ]
    if standardise := settings["standardise"]:
        sentences.append(
            tr("It is standardised directly for {columns}, with {weights}.", **standard_fields(view, standardise))
        )
        sentences += further_sentences(view, standardise)
    if settings["compare"]:
        sentences.append(tr("Groups of {column} are compared by Gray's test.", column=compared(view)))
    if settings["terms"]:
        terms = regression.terms_text(view)
        sentences.append(
            tr("Fine and Gray's model on {terms} was fitted, with sandwich standard errors.", terms=terms)
            if settings["model"] == "fine_gray"
            else tr(
                "A Cox model on {terms} was fitted to the hazard of each cause, with Breslow's method for ties.",
                terms=terms,
            )
        )
    if settings["terms"] and settings["censor_at"]:
        sentences.append(tr("The models use follow-up up to {time}.", time=given_time(view, settings["censor_at"])))
    if settings["terms"] or settings["compare"]:
        sentences.append(
            tr("Tests and models are not standardised, and leave out patients who lack a value that they need.")
        )
    return " ".join(sentences)
