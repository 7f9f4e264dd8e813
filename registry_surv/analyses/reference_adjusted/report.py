"""The report section of `reference_adjusted`."""

from registry_surv.analyses._shared.figures import figure, survival_plot
from registry_surv.analyses._shared.names import reference_sentence
from registry_surv.analyses._shared.standards.words import further_sentences, standard_fields
from registry_surv.analyses.reference_adjusted.tables import CURVE, SUMMARY
from registry_surv.language import tr
from registry_surv.report.document import Block, Column, Explorable
from registry_surv.report.explorer.offer import Offer, offered
from registry_surv.report.view import AnalysisView, CellSource, series, with_limits


def blocks(view: AnalysisView) -> list[Block]:
    shares = {
        "all_cause_survival": tr("Alive"),
        "death_cancer": tr("Dead of the cancer"),
        "death_other": tr("Dead of other causes"),
    }
    columns: dict[CellSource, Column] = {
        "t": Column(tr("Years"), "time"),
        "at_risk": Column(tr("At risk"), "count"),
        **{with_limits(name): Column(words, "percent", over=f"% ({view.limits})") for name, words in shares.items()},
        with_limits("index"): Column(tr("Index, % ({limits})", limits=view.limits), "percent"),
    }
    note = tr("These are not the patients' own chances, but those that they would have in the reference population.")
    curve = view.screened(CURVE)
    panel_keys, line_keys = view.facets(curve)
    drawn: CellSource = "all_cause_survival" if line_keys else with_limits("all_cause_survival")
    plots = [
        survival_plot(view, name, [series(label, part, "t", drawn) for label, part in view.strata(rows, line_keys)])
        for name, rows in view.strata(curve, panel_keys)
    ]
    title = tr("Reference-adjusted all-cause survival")
    return [
        view.tabulate(
            tr("Reference-adjusted survival and probabilities of death"), view.screened(SUMMARY), columns, [note]
        ),
        *figure(title, tr("{measure} against time.", measure=title), plots),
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
