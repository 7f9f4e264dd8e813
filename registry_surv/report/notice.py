"""What stands under a report's title: what the rules left out, or what the lack of them lets through."""

from collections.abc import Iterator

from registry_surv.disclosure.labels import single_patient_columns
from registry_surv.disclosure.primary import smallest_label
from registry_surv.language import listed, tr
from registry_surv.report.stored import StoredRun
from registry_surv.report.view import AnalysisView


def notice(run: StoredRun) -> str:
    return " ".join(_sentences(run))


def _sentences(run: StoredRun) -> Iterator[str]:
    titles = {name: tr("“{title}”", title=AnalysisView(run, name).title) for name in run.shown}
    if not (rules := run.report.rules):
        yield tr("No publication rules were applied: small counts and unreliable estimates are shown.")
        if own := [
            titles[name] for name, each in run.suppressions.items() if single_patient_columns(each.analysis, each.ids)
        ]:
            yield tr(
                "The results of {analyses} are in effect patient-level: do not share this report.", analyses=listed(own)
            )
        return
    if not rules.min_count:
        yield tr("Counts are exact, however small: check them before this report is shared.")
    if any(each.leaves_out_labels for each in run.suppressions.values()):
        yield tr("Groups of fewer than {least} patients are left out, and are not named.", least=smallest_label(rules))
    if emptied := [titles[name] for name, each in run.suppressions.items() if each.leaves_nothing]:
        yield tr("That leaves nothing of {analyses}.", analyses=listed(emptied))
