"""The result table of `prevalence`."""

import polars as pl

from registry_surv.estimates.counts import Rows, whole_follow_up
from registry_surv.estimates.measures import Measure
from registry_surv.estimates.tables import Estimand, Key, ResultTable
from registry_surv.language import tr_later

MEASURES = {
    "prevalence": Measure(
        tr_later("Prevalence"), "count", 1, "The people alive at `period_end` who were diagnosed within `time` years."
    ),
    "prevalence_per_100000": Measure(
        tr_later("Per 100,000"), "rate", 1, "The prevalence in 100,000 of the population on the day."
    ),
    "known_alive": Measure(tr_later("Known to be alive"), "count", 0, "Those of them who were followed until the day."),
    "lost_before_the_day": Measure(
        tr_later("Lost to follow-up"),
        "count",
        0,
        "Those diagnosed within `time` years who were last seen alive earlier.",
    ),
}
_COUNTS = whole_follow_up("alive", None)


def _added(rows: Rows) -> pl.Series:
    """Those whom a span has beyond the nearest that has fewer. The proportions of the two would give their number."""
    step = pl.col("alive").diff().replace(0, None).forward_fill()
    return rows.in_each_stratum(step, ())


PREVALENCE = ResultTable(
    "prevalence",
    "One row for each stratum and span of years",
    {
        "date": "The day on which people are counted",
        "years": "They were diagnosed within so many years before it",
        "people": "All who were diagnosed in that time, each once",
        "alive": "Those of them who are known to be alive at the end of the day",
        "lost": "Those who were last seen alive before it",
        "prevalence": "alive, and for each of the lost their chance of having lived until the day",
        "prevalence_lower": "Its Poisson lower limit",
        "prevalence_upper": "Its Poisson upper limit",
        "population": "The population on the day, interpolated between the middles of the years",
        "per_100000": "100,000 prevalence / population; null if that is 0",
        "per_100000_lower": "Its Poisson lower limit; null likewise",
        "per_100000_upper": "Its Poisson upper limit; null likewise",
    },
    keys=[Key("years", "time", tr_later("Diagnosed within, years"))],
    figures={
        "alive": "known_alive",
        "lost": "lost_before_the_day",
        "prevalence": "prevalence",
        "per_100000": Estimand("prevalence_per_100000", counts_behind=_COUNTS, reveals=_added),
    },
    parts={"period": pl.col("date").cast(pl.String), "period_end": "date"},
    is_headline=True,
    counts_behind=_COUNTS,
    counted=["people"],
    compared={"prevalence": False, "per_100000": False},
)
TABLES = [PREVALENCE]
