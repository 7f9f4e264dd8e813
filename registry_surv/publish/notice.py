"""What stands under a report's title: what the rules left out, or what the lack of them lets through."""

from collections.abc import Iterator

from registry_surv.language import listed
from registry_surv.publish.labels import PATIENT_LEVEL
from registry_surv.publish.rules import smallest_label
from registry_surv.publish.stored import StoredRun
from registry_surv.publish.view import AnalysisView


def notice(run: StoredRun) -> str:
    return " ".join(_sentences(run))


def _sentences(run: StoredRun) -> Iterator[str]:
    titles = {name: f"“{AnalysisView(run, name).title}”" for name in run.shown}
    if not (rules := run.report.rules):
        yield "No publication rules were applied: small counts and unreliable estimates are shown."
        if own := [titles[name] for name, screen in run.screens.items() if screen.analysis.single_patient_columns()]:
            yield f"The results of {listed(own)} are {PATIENT_LEVEL}: do not share this report."
        return
    if not rules.min_count:
        yield "Counts are exact, however small: check them before this report is shared."
    if any(screen.leaves_out_labels for screen in run.screens.values()):
        yield f"Strata and levels of fewer than {smallest_label(rules)} patients are left out, and are not named."
    if emptied := [titles[name] for name, screen in run.screens.items() if screen.leaves_nothing]:
        yield f"That leaves nothing of {listed(emptied)}."
