"""What the publisher of a report should know before it goes out. A run stores these among its warnings."""

from collections.abc import Iterator

from registry_surv.report.chapters.pages import MOST_PAGES
from registry_surv.report.stored import StoredRun
from registry_surv.report.view import AnalysisView
from registry_surv.spec.report import Report


def report_warnings(run: StoredRun) -> Iterator[tuple[str, str]]:
    """Each with its analysis."""
    views = [AnalysisView(run, name) for name in run.shown]
    yield from ((view.name, message) for view in views for message in _unnamed_patients(view))
    yield from _too_many_pages(views)
    yield from _nearly_alike(run)


def _unnamed_patients(view: AnalysisView) -> Iterator[str]:
    """Under rules a condition with a rare value is not printed, so only a title can say who the patients are."""
    report = view.run.report
    is_titled = report.subtitle or report.title != Report().title or view.settings.get("title")
    if not is_titled and view.selects_beyond(view.keys) and not view.may_quote(view.settings["where"]):
        yield (
            "the report does not say who its patients are, since the rules keep the values in `where` out of it. "
            "Say so in the analysis's `title`, or in the report's."
        )


def _too_many_pages(views: list[AnalysisView]) -> Iterator[tuple[str, str]]:
    leading = (view for view in views if any(table.leads for table in view.analysis.tables) and not view.given)
    if not ((lead := next(leading, None)) and (key := lead.cancer)):
        return
    count = len(lead.run.strata.get(key) or lead.run.values(key, [lead.name]))
    if count > MOST_PAGES and "cancers" in (lead.run.report.sections or ["cancers"]):
        advice = "Group them, or choose some with report.strata."
        yield lead.name, f"{key} has {count:,} values, and the report has pages for at most {MOST_PAGES}. {advice}"


def _nearly_alike(run: StoredRun) -> Iterator[tuple[str, str]]:
    """The counts behind a figure can be had from its limits, so two figures give their difference."""
    for name, other, rows, events in (run.manifest.get("overlaps") or {}).get("nearly_alike", []):
        few = [
            what for what, count in (("patients", rows), ("events", events)) if count and count < run.rules.min_count
        ]
        if few and name in run.shown and other in run.shown:
            yield (
                name,
                f"it differs from {other} by fewer than {run.rules.min_count} {few[0]}, in all or in a stratum, and a "
                "reader of both could work out what became of those few. Leave one out with report.analyses, or give "
                "both the same patients and event.",
            )
