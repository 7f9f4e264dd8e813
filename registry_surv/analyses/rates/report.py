"""The report section of `rates`."""

from registry_surv.analyses.rates.tables import RATES
from registry_surv.language import number, short_number, tr
from registry_surv.report.charts import lines_chart
from registry_surv.report.document import Block
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import AnalysisView


def blocks(view: AnalysisView) -> list[Block]:
    label = _rate_label(view, view.settings["per"])
    chart = lines_chart(view, RATES, "rate", title=tr("Rates"), draw="joined", y_label=label)
    return [*chart, *figures_tables(view, RATES, title=tr("Rates"), counts=["deaths"], headings={"rate": label})]


def _rate_label(view: AnalysisView, per: float) -> str:
    amount = number(per) if per == int(per) else short_number(per)
    if view.in_years:
        return tr("Rate per person-year") if per == 1 else tr("Rate per {number} person-years", number=amount)
    return tr("Rate per unit of time") if per == 1 else tr("Rate per {number} units of person-time", number=amount)


def methods(view: AnalysisView) -> str:
    rate = tr(
        "A rate is the number of events over the person-time in an interval. Its limits are on the log scale, "
        "with the exact Poisson upper limit where there were no events."
    )
    return " ".join([rate, tr("Standard errors are robust (sandwich) ones.")]) if view.settings.get("robust") else rate
