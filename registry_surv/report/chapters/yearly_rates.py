"""Incidence and mortality over the years: in their own section, and beside survival on a cancer's page."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from registry_surv.language import in_a_sentence, tr
from registry_surv.report.chapters.selection import Cancer, by_cancer
from registry_surv.report.charts import figure
from registry_surv.report.document import Block, Figure, Plot
from registry_surv.report.rows import series
from registry_surv.report.view import AnalysisView

_MOST_TICKS = 5
_MOST_STRATA_ON_A_PAGE = 2


@dataclass(frozen=True)
class YearlyRates:
    """What a kind's `yearly_rates` gives."""

    view: AnalysisView
    rows: pl.DataFrame
    """Published figures whose period is one year, each with the name of its `__series` and its `__ages`."""
    title: str
    what: str
    notes: Sequence[str]

    @cached_property
    def _by_cancer(self) -> dict[Cancer | None, pl.DataFrame]:
        return by_cancer(self.view, self.rows)

    def plot(self, title: str, rows: pl.DataFrame, keys: Sequence[str]) -> Plot:
        """A line for each series and stratum of `keys`. The sexes stand apart, without their total."""
        view, lines = self.view, []
        if "sex" in view.keys and not rows.filter(~view.is_total("sex")).is_empty():
            rows = rows.filter(~view.is_total("sex"))
        rows = rows.with_columns(__year=pl.col("period_start").dt.year())
        for (name,), own in rows.partition_by("__series", as_dict=True).items():
            for label, part in view.strata(own, keys):
                # A year may be in a period and in its total.
                years = part.sort(pl.col("estimate").is_null()).unique("__year", keep="first").sort("__year")
                lines.append(series(", ".join(filter(None, [str(name), in_a_sentence(label)])), years, "__year"))
        first, last, top = rows.select(pl.min("__year"), last=pl.max("__year"), top=pl.max("upper")).row(0)
        ticks = {float(year): str(year) for year in range(last, first - 1, -1 - (last - first) // _MOST_TICKS)}
        if (ages := rows["__ages"].unique().to_list()) != ["0+"] and len(ages) == 1:
            title = ", ".join(filter(None, [title, tr("ages {ages}", ages=ages[0])]))
        return Plot(
            title, lines, "", tr("Per 100,000"), y_range=(0, top) if top else None, x_ticks=dict(sorted(ticks.items()))
        )

    def figure_of(self, cancer: Cancer | None) -> Figure | None:
        """The small figure for a page, if the analysis has the whole of that cancer."""
        view, rows = self.view, self._by_cancer.get(cancer, self.rows.clear())
        fixed = [view.analysis.period, view.cancer if cancer else None]
        rows = view.pooled(rows, ["sex", *fixed])
        keys = [key for key in view.keys if key not in fixed and not rows.filter(~view.is_total(key)).is_empty()]
        if not _has_a_trend(rows) or (
            keys and rows.filter(~view.is_total("sex")).select(keys).n_unique() > _MOST_STRATA_ON_A_PAGE
        ):
            return None
        counted = tr("Incidence counts some records that survival leaves out.")
        return Figure(
            self.title, self.alt, [self.plot(self.what, rows, keys)], [*[counted] * self._adds_back, *self.notes]
        )

    @property
    def _adds_back(self) -> bool:
        return (
            not self.view.run.results.run_table("patient_flow")
            .filter(pl.col("rows") > 0, analysis=self.view.name, step="added back")
            .is_empty()
        )

    @property
    def alt(self) -> str:
        return tr("{rates} in each year, with confidence limits.", rates=self.title)


def _has_a_trend(rows: pl.DataFrame) -> bool:
    return rows.drop_nulls("estimate")["period"].n_unique() > 1


def yearly_figure(rates: YearlyRates) -> list[Block]:
    """A panel for each stratum, with the sexes and the periods together."""
    view = rates.view
    sexes = [key for key in view.keys if key == "sex"]
    panels = view.strata(rates.rows, [key for key in view.keys if key not in (*sexes, view.analysis.period)])
    plots = (
        [rates.plot(title, rows, sexes) for title, rows in panels if _has_a_trend(rows)] if rates.rows.height else []
    )
    return figure(f"{rates.title}. {rates.what}", rates.alt, plots, rates.notes)
