"""The report's tables and figure for a test between groups."""

from registry_surv.analyses._shared.groups.tables import GROUPS, PERMUTATION, STRATUM_TESTS, TEST
from registry_surv.language import tr
from registry_surv.report.charts import forest_chart
from registry_surv.report.document import Block
from registry_surv.report.names import column_words, given_time
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import AnalysisView


def compared(view: AnalysisView) -> str:
    """Such as 'stage (within strata of sex)'."""
    compare, strata = column_words(view, [view.settings["compare"]]), view.settings["strata"]
    limits = [tr("within strata of {columns}", columns=column_words(view, strata))] if strata else []
    if end := view.settings["censor_at"]:
        limits.append(tr("up to {time}", time=given_time(view, end)))
    return f"{compare} ({', '.join(limits)})" if limits else compare


def blocks(view: AnalysisView) -> list[Block]:
    counts = ("patients", "deaths")
    # Grafféo's test has weighted excess deaths, whose ratio says little.
    groups = ["z"] if "graffeo" in view.settings.get("methods", []) else ["z", "ratio"]
    permutations = tr("Exact permutation tests") if view.settings.get("permutation") == "exact" else ""
    z = tr("z (above 0: more events than expected)")
    return [
        *figures_tables(view, TEST, title=tr("Tests"), counts=counts),
        *figures_tables(view, GROUPS, *groups, title=tr("Groups"), counts=counts),
        *forest_chart(view, GROUPS, "z", title=tr("Each group against the rest"), reference=0, x_label=z),
        *figures_tables(view, STRATUM_TESTS, title=tr("Tests within each stratum"), counts=counts, in_appendix=True),
        *figures_tables(view, PERMUTATION, title=permutations or tr("Randomisation tests")),
    ]
