"""Primary suppression: the rule, if any, that a figure's own counts break, and each reason's code and words."""

import polars as pl

from registry_surv.estimates.schema import TESTED
from registry_surv.language import short_number, tr, tr_count, tr_later
from registry_surv.spec.report import Rules

NO_RULES = Rules(name="none", min_count=0)
SECONDARY, REVEALS_COUNTS, MAX_RISE = "secondary_suppression", "reveals_counts", "max_rise"
REVEALS_FEW = "reveals_few"
_PATIENTS, _AT_RISK = tr_later("fewer than {least} patients"), tr_later("fewer than {least} patients at risk")
_DEATHS = tr_later("fewer than {least} deaths")
_MINIMUMS = {
    "min_patients": ("patients", "min_patients", _PATIENTS),
    "min_group_patients": (
        "group_patients",
        "min_group_patients",
        tr_later("fewer than {least} patients in one group of the standard"),
    ),
    "min_at_risk": ("at_risk", "min_at_risk", _AT_RISK),
    "min_deaths": ("deaths", "min_deaths", _DEATHS),
    "min_interval_deaths": (
        "interval_deaths",
        "min_interval_deaths",
        tr_later("fewer than {least} deaths in the interval"),
    ),
    # An estimate from a handful of patients gives away their number and their fates.
    "min_count_patients": ("patients", "min_count", _PATIENTS),
    "min_count_at_risk": ("at_risk", "min_count", _AT_RISK),
    "min_count_deaths": ("deaths", "min_count", _DEATHS),
}
"""Each reason's code, in the order in which they are tried: the count that it tests, its threshold, and its words."""
OF_THE_COUNTS_BEHIND = (*_MINIMUMS, "max_se", MAX_RISE)


def smallest_label(rules: Rules) -> int:
    """The fewest patients whose stratum or level is named. Even where counts are exact, one is too few."""
    return max(rules.min_count, 2)


def least_counts(rules: Rules, *, limits_reveal_deaths: bool = False) -> dict[str, int]:
    """The counts that could disclose someone, each with the least that does not. Only these protect a second figure."""
    return dict.fromkeys(["patients", "at_risk", *["deaths"] * limits_reveal_deaths], rules.min_count)


def broken_rule(rules: Rules, *, limits_reveal_deaths: bool = False) -> pl.Expr:
    """The code of the first rule that a row of estimates breaks, or null."""
    breaks = {code: pl.col(TESTED[count]) < getattr(rules, least) for code, (count, least, _) in _MINIMUMS.items()}
    too_few_deaths = breaks.pop("min_count_deaths")
    if limits_reveal_deaths and rules.min_deaths <= rules.min_count:  # two reasons would narrow down the count
        del breaks["min_deaths"]
    breaks["max_se"] = pl.col("largest_se") > (rules.max_se or float("inf"))
    breaks["min_count_deaths"] = too_few_deaths & limits_reveal_deaths
    return pl.coalesce(pl.when(is_broken).then(pl.lit(code)) for code, is_broken in breaks.items())


def has_risen(rules: Rules, is_survival: pl.Expr) -> pl.Expr:
    """Whether survival lies further above its lowest earlier value than is allowed. A curve starts at 1."""
    lowest = pl.col("estimate").cum_min().over("__stratum", "__set", order_by="__time").clip(upper_bound=1)
    limit = float("inf") if rules.max_rise is None else rules.max_rise + 1e-9
    return (is_survival & (pl.col("estimate") - lowest > limit)).fill_null(False)


def reasons(rules: Rules, group: str = "", *, of_cases: bool = False) -> dict[str, str]:
    """The words of each code that these rules can give. `group` is what a standard's band is called."""
    words = {
        code: tr(text, least=least) for code, (_, name, text) in _MINIMUMS.items() if (least := getattr(rules, name))
    }
    for code, (count, name, _) in _MINIMUMS.items():
        if of_cases and code in words and count.endswith("deaths"):
            words[code] = tr("fewer than {least} cases", least=getattr(rules, name))
    if group and rules.min_group_patients:
        fields = {"least": rules.min_group_patients, "group": group}
        words["min_group_patients"] = tr("fewer than {least} patients in one {group}", **fields)
    if rules.max_se:
        words["max_se"] = tr("standard error above {points} percentage points", points=short_number(100 * rules.max_se))
    if rules.max_rise is not None:
        words[MAX_RISE] = tr_count(
            "the curve has risen by over {count} percentage point",
            "the curve has risen by over {count} percentage points",
            round(100 * rules.max_rise, 9),
        )
    if rules != NO_RULES:
        words[REVEALS_FEW] = tr("it could give away something about a few patients")
    if rules.min_count:
        words["min_count"] = tr("a count is too small to be shown")
        words[SECONDARY] = tr("with the other figures, it would give away one that is withheld")
        words[REVEALS_COUNTS] = tr("it would give away exact counts")
    return words
