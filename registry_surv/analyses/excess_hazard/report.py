"""The report section of `excess_hazard`."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.figures import figure
from registry_surv.analyses._shared.intervals.report import residual_figure
from registry_surv.analyses._shared.names import hazard_ratio, profile_name
from registry_surv.analyses._shared.regression import imputation_report as imputation
from registry_surv.analyses._shared.regression import report as regression
from registry_surv.analyses._shared.regression.tables import TERM_TESTS
from registry_surv.analyses.excess_hazard.tables import PREDICTIONS, STANDARDISED
from registry_surv.language import tr, tr_later, with_colon
from registry_surv.report.document import Block, Column, Plot
from registry_surv.report.view import AnalysisView, with_limits

_LIKELIHOODS = {
    "poisson": tr_later("a Poisson likelihood on exact person-time, pooled within each pattern of the covariates"),
    "poisson_grouped": tr_later("a Poisson likelihood on grouped life-table data"),
    "esteve": tr_later("the full likelihood of Estève and others (1990) on each patient's follow-up"),
    "hakulinen_tenkanen": tr_later(
        "the binomial likelihood of Hakulinen and Tenkanen (1987) on grouped life-table data"
    ),
}


def blocks(view: AnalysisView) -> list[Block]:
    found = regression.ratio_blocks(view, hazard_ratio(excess=True))
    found += [*regression.tests_table(view, TERM_TESTS, tr("Tests of each term")), regression.fit_table(view)]
    if view.has(PREDICTIONS):
        frame = regression.in_report_words(view.screened(PREDICTIONS), {"profile": profile_name})
        frame = frame.with_columns(line="profile")
        reasons = view.screened(PREDICTIONS, "excess_hazard")["withheld"]
        middle = frame.with_columns(
            middle=(pl.col("t_start") + pl.col("t_end")) / 2, withheld=pl.coalesce("withheld", reasons)
        )
        template = Plot("", [], view.time_label, tr("Excess deaths per person-year"), log_y=True)
        plots = regression.curve_plots(view, middle, "middle", "excess_hazard", "line", template)
        found += _survival(view, frame, tr("Predicted relative survival"), tr("Profile"))
        found += figure(tr("Predicted excess hazard"), tr("Each profile's excess hazard against time."), plots)
    if view.has(STANDARDISED):
        frame = view.screened(STANDARDISED)
        names = [
            tr("The patients as they are")
            if column is None
            else with_colon(view.run.heading(column), view.run.label(column, level))
            for column, level in frame.select("set_column", "set_level").rows()
        ]
        frame = frame.with_columns(line=pl.Series(names, dtype=pl.String))
        found += _survival(view, frame, tr("Relative survival standardised over the patients"), tr("Covariates"))
    return [*found, *residual_figure(view), *imputation.blocks(view)]


def _survival(view: AnalysisView, frame: pl.DataFrame, title: str, heading: str) -> list[Block]:
    curve = [*view.keys, "line"]
    origins = frame.filter(pl.int_range(pl.len()).over(curve) == 0).with_columns(
        pl.when(pl.col("withheld").is_null()).then(1.0).alias(name) for name in with_limits("relative")
    )
    drawn = pl.concat([origins.with_columns(t_end="t_start"), frame])
    template = Plot("", [], view.time_label, tr("Relative survival (%)"), percent=True, y_range=(0, 1))
    plots = regression.curve_plots(view, drawn, "t_end", "relative", "line", template)
    last = pl.col("t_end") == pl.col("t_end").max().over(curve)
    shown = frame.filter(last | pl.col("t_end").round(9).is_in([float(time) for time in view.run.report.times]))
    columns = {
        "line": Column(heading),
        "t_end": Column(tr("Years"), "time"),
        with_limits("relative"): Column(tr("Relative survival, % ({limits})", limits=view.limits), "percent"),
    }
    table = replace(view.tabulate(title, shown, columns), split_by=len(view.keys))
    return [*figure(title, tr("{measure} against time, with confidence limits.", measure=title), plots), table]


def methods(view: AnalysisView) -> str:
    model = tr(
        "The log of the excess hazard, constant within each interval, was modelled on {terms}, by {likelihood}.",
        terms=regression.terms_text(view),
        likelihood=tr(_LIKELIHOODS[view.settings["likelihood"]]),
    )
    errors = [regression.errors_text(view), tr("Errors of predicted survival are by the delta method.")]
    return " ".join([model, *errors, imputation.methods(view)]).strip()
