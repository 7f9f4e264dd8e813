"""The report section of `reference_adjusted`."""

from registry_surv.analyses._shared.figures import figure, survival_plot
from registry_surv.analyses._shared.names import reference_words
from registry_surv.analyses._shared.standards.words import over_words, weights_sentences
from registry_surv.analyses.reference_adjusted.tables import CURVE, SUMMARY
from registry_surv.language import tr
from registry_surv.publish.document import Block, Column, Explorable
from registry_surv.publish.explorer.offer import Offer, offered
from registry_surv.publish.view import AnalysisView, CellSource, series, with_limits


def blocks(view: AnalysisView) -> list[Block]:
    shares = {
        "all_cause_survival": "Alive",
        "death_cancer": "Dead of the cancer",
        "death_other": "Dead of other causes",
    }
    columns: dict[CellSource, Column] = {
        "t": Column("Years", "time"),
        "at_risk": Column("At risk", "count"),
        **{with_limits(name): Column(words, "percent", over=f"% ({view.limits})") for name, words in shares.items()},
        with_limits("index"): Column(f"Index, % ({view.limits})", "percent"),
    }
    note = "These are not the patients' own chances, but those that they would have in the reference population."
    curve = view.screened(CURVE)
    panel_keys, line_keys = view.facets(curve)
    drawn: CellSource = "all_cause_survival" if line_keys else with_limits("all_cause_survival")
    plots = [
        survival_plot(view, name, [series(label, part, "t", drawn) for label, part in view.strata(rows, line_keys)])
        for name, rows in view.strata(curve, panel_keys)
    ]
    title = "Reference-adjusted all-cause survival"
    return [
        view.tabulate(
            "Reference-adjusted survival and probabilities of death", view.screened(SUMMARY), columns, [note]
        ),
        *figure(title, f"{title} against time.", plots),
    ]


def explorable(view: AnalysisView) -> Explorable | None:
    summary = view.screened(SUMMARY)
    names = {
        "all_cause_survival": tr("Reference-adjusted all-cause survival"),
        "death_cancer": tr("Reference-adjusted probability of death from the cancer"),
        "death_other": tr("Reference-adjusted probability of death from other causes"),
    }
    return offered(view, [Offer(name, summary, column) for column, name in names.items()], "t")


def methods(view: AnalysisView) -> str:
    sentences = [
        "Each patient is weighted by their survival in the reference population over their own expected survival, "
        "so that strata differ only in their excess mortality (Rutherford et al. 2022).",
        f"The reference population is {reference_words(view.settings['reference_population'])}.",
        "The index is that of Sasieni and Brentnall, and is not net survival.",
    ]
    if standardise := view.settings["standardise"]:
        lead = f"Patients are also weighted to standardise for {over_words(view, standardise)}"
        sentences += weights_sentences(view, standardise, lead)
    return " ".join(sentences)
