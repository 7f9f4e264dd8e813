"""Which colour, dashes and marker each label gets."""

from collections.abc import Iterable, Sequence
from itertools import count

from registry_surv.report.document import Plot
from registry_surv.report.plots.sheet import MARKERS, MUTED, LineStyle
from registry_surv.spec.report import Colours

# Dashes and markers differ as well as colours, for printing in grey.
_DASHES = ("", "4.5 1.8", "1.3 1.5", "6 1.5 1.3 1.5", "9 2.5")


def styles_for(groups: Iterable[Sequence[Plot]], colours: Colours) -> dict[str, LineStyle]:
    """A label has one style in all the groups, and no other label of a group that it is in has the same."""
    met: dict[str, set[str]] = {}
    guides: dict[str, LineStyle] = {}
    for plots in groups:
        lines = [series for plot in plots for series in plot.series]
        labels = dict.fromkeys(series.label for series in lines if series.draw != "guide" and series.label)
        for label in labels:
            met.setdefault(label, set()).update(labels)
        for series in lines:
            if series.draw == "guide":
                guides.setdefault(series.label, LineStyle(MUTED, 0.7, _DASHES[(len(guides) + 1) % len(_DASHES)]))
    places: dict[str, int] = {}
    for label, others in met.items():
        taken = {places.get(other) for other in others}
        places[label] = next(place for place in count() if place not in taken)
    styles = {
        label: LineStyle(
            colours.series[n % len(colours.series)], 1.3, _DASHES[n % len(_DASHES)], MARKERS[n % len(MARKERS)]
        )
        for label, n in places.items()
    }
    return guides | {"": LineStyle(colours.main, 1.3)} | styles
