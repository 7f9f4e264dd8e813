"""How a life-table analysis was estimated, in words."""

from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

import polars as pl

from registry_surv.analyses._shared.regression.imputation_report import imputation_words
from registry_surv.analyses._shared.standards.words import further_sentences, standard_fields
from registry_surv.analyses.life_table.tables import CONDITIONAL, STANDARD_GROUPS
from registry_surv.estimates.schema import key_of
from registry_surv.language import listed, short_number, tr, tr_count, tr_later
from registry_surv.report.chapters.survival import SurvivalResults
from registry_surv.report.names import METHOD_NAMES, column_words, given_time, limits_words
from registry_surv.report.view import AnalysisView
from registry_surv.spec.breaks import parse_breaks, uniform_runs

_WIDTHS = {
    "1/12": tr_later("monthly intervals to {end}"),
    "1/4": tr_later("quarterly intervals to {end}"),
    "1/2": tr_later("half-yearly intervals to {end}"),
    "1": tr_later("yearly intervals to {end}"),
}


def methods(view: AnalysisView) -> str:
    settings, results = view.settings, SurvivalResults(view)
    scale = limits_words(settings["limits"], net=results.methods != ["observed"])
    standardise = settings["standardise"] if results.standardised else {}
    if settings["limits"] == "auto" and standardise.get("sparse") and standardise["method"] == "direct":
        scale = tr("the cube root of the cumulative hazard if standardised, and otherwise on {scale}", scale=scale)
    sentences = [
        tr("Life tables have {intervals}.", intervals=_intervals(view)),
        _interval_survival(view),
        *_estimators(results),
    ]
    if standardise:
        sentences += _standardisation(view, standardise)
    elif settings.get("standardise"):
        sentences.append(tr("The patients fill at most one group of the standard, so the figures are not adjusted."))
    sentences.append(tr("Confidence intervals ({limits}) are on {scale}.", limits=view.limits, scale=scale))
    if settings.get("crude_probabilities"):
        sentences.append(tr("Crude probabilities of death follow Cronin and Feuer."))
    return " ".join([*sentences, *_measures(view)])


def _measures(view: AnalysisView) -> Iterator[str]:
    if impute := view.settings.get("impute"):
        yield imputation_words(view, impute, column_words(view, _predictors(view)))
        yield tr("Estimates were pooled by Rubin's rules, and counts are means over the completed copies.")
    if view.has(CONDITIONAL):
        yield tr("Conditional survival is estimated in the same way, from the follow-up after each time survived.")
    if settings := view.settings.get("mean_survival"):
        count = settings["last_intervals"]
        later = short_number(settings["later_survival"] or 1)
        if count:
            later = tr_count(
                "that of the last interval, at most 1", "the mean of the last {count} intervals, at most 1", count
            )
        yield tr(
            "Mean survival is the area, to {horizon}, under Ederer II relative survival times the patients' expected "
            "survival (Hakama and Hakulinen). After the last interval, yearly relative survival is {later}. The "
            "population table's last year and highest age serve all later ones.",
            horizon=given_time(view, settings["horizon"]),
            later=later,
        )
        if settings.get("by_age"):
            yield tr("It is found within age groups, and averaged over the patients.")
    if view.settings.get("avoidable_deaths"):
        yield tr(
            "Avoidable deaths are the patients times their expected survival times the gap in Ederer II relative "
            "survival. A total is the sum of its strata."
        )
    if view.settings.get("annual_change"):
        yield tr(
            "The average annual change is the slope of survival on the periods' middle years, weighted by the inverse "
            "of its variance or, where a period has few deaths or survivors, by the numbers of patients. Its limits "
            "allow for deaths that cohorts share with later periods."
        )


def _predictors(view: AnalysisView) -> list[str]:
    """Of an imputation: those that the spec's `imputation_predictors` has, and the other `by` columns."""
    roles, settings = view.run.pipeline["patients"]["columns"], view.settings
    known = {
        "age": roles["age"] or roles["birth_date"],
        "sex": roles["sex"],
        "diagnosis_year": roles["diagnosis_year"] or roles["diagnosis_date"],
    }
    names = dict.fromkeys([*settings["by"], *(name for name, column in known.items() if column)])
    return [name for name in names if name not in settings["impute"]["variables"]]


def _intervals(view: AnalysisView) -> str:
    def run_of(width: Fraction, end: str) -> str:
        if not view.in_years:
            return tr("intervals of {width} to {end}", width=short_number(round(float(width), 4)), end=end)
        if str(width) in _WIDTHS:
            return tr(_WIDTHS[str(width)], end=end)
        return tr("intervals of {width} to {end}", width=view.time_name(float(width)), end=end)

    runs = uniform_runs(parse_breaks(view.settings["breaks"]))
    parts = [run_of(width, view.time_name(float(end))) for _, end, width in runs]
    return reduce(lambda first, second: tr("{first}, then {second}", first=first, second=second), parts)


def _interval_survival(view: AnalysisView) -> str:
    settings = view.settings
    if settings.get("interval_survival") == "product_limit":
        return tr("Survival is found from the exact times of death, by the product-limit method.")
    late = settings.get("window") or view.given or view.has(CONDITIONAL)
    if settings.get("interval_survival") == "hazard" or late:
        return tr("Survival in an interval is found from its death rate per person-year.")
    may_be_late = view.run.pipeline["patients"]["columns"].get("entry_time") or (
        settings.get("windows") and (view.analysis.strata["design"] != "cohort").any()
    )
    if may_be_late:
        return tr(
            "Survival in an interval is found by the actuarial method, or from its death rate per person-year if "
            "patients enter late."
        )
    return tr("Survival in an interval is found by the actuarial method.")


def _estimators(results: SurvivalResults) -> Iterator[str]:
    if "pohar_perme" in results.methods:
        yield tr("Net survival is estimated by the method of Pohar Perme.")
    if ratios := [METHOD_NAMES[method] for method in results.methods if method not in ("pohar_perme", "observed")]:
        yield tr_count(
            "Relative survival is observed survival divided by expected survival, which is found by the {names} "
            "method.",
            "Relative survival is observed survival divided by expected survival, which is found by the {names} "
            "methods.",
            len(ratios),
            names=listed(ratios),
        )
    if results.methods != ["observed"]:
        if results.view.settings.get("expected_rates") == "exact":
            yield tr("Population rates are updated at every birthday and New Year.")
        else:
            yield tr("Population rates are updated at the start of each interval, and at least yearly.")


def _standardisation(view: AnalysisView, standardise: Mapping[str, Any]) -> Iterator[str]:
    fields = standard_fields(view, standardise)
    if isinstance(over := standardise["over"], str) and (groups := _usual_groups(view, over)):
        fields["columns"] += f" ({groups})"
    if standardise["method"] == "direct":
        yield tr("Estimates are standardised for {columns} directly, with {weights}.", **fields)
    else:
        yield tr(
            "Estimates are standardised for {columns} by Brenner's weighting of patients, with {weights}.", **fields
        )
    yield from further_sentences(view, standardise)
    if standardise.get("sparse") and standardise["method"] == "direct":
        yield tr(
            "One that runs out takes its neighbour's survival, and the limits allow for one more death in each group."
        )


def _usual_groups(view: AnalysisView, over: str) -> str:
    stored = view.run.suppressions[view.name].published(STANDARD_GROUPS)
    # The values of a column of the file, unlike a group's labels, are not the user's own words.
    if (
        key_of(over) not in view.analysis.groups
        and stored.group_by("level").agg(pl.col("withheld").is_not_null().all())["withheld"].any()
    ):
        return ""
    by_stratum = stored.group_by(view.keys or pl.lit(0))
    sets = by_stratum.agg(pl.col("level").unique(maintain_order=True))["level"]
    labels = [view.label(over, value) for value in Counter(sorted(map(tuple, sets))).most_common(1)[0][0]]
    if not 0 < len(labels) <= 12:
        return ""
    groups = listed(labels)
    return tr("usually groups {groups}", groups=groups) if sets.n_unique() > 1 else tr("groups {groups}", groups=groups)
