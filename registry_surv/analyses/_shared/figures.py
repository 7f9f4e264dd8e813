"""Figures of many panels, as several kinds draw them."""

from collections.abc import Sequence

from registry_surv.language import number, tr
from registry_surv.report.document import Block, Figure, Forest, Plot, Series
from registry_surv.report.view import AnalysisView

MOST_PANELS = 60


def survival_plot(view: AnalysisView, title: str, lines: list[Series]) -> Plot:
    return Plot(title, lines, view.time_label, tr("Survival (%)"), percent=True, y_range=(0, 1))


def panels_note(count: int) -> list[str]:
    note = tr("The first {drawn} of {all} panels are drawn.", drawn=MOST_PANELS, all=number(count))
    return [note] if count > MOST_PANELS else []


def figure(title: str, alt: str, panels: Sequence[Plot] | Sequence[Forest], notes: Sequence[str] = ()) -> list[Block]:
    return [Figure(title, alt, panels[:MOST_PANELS], [*notes, *panels_note(len(panels))])] if panels else []
