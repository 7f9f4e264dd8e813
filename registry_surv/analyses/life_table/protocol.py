"""Which of a protocol's keys suit a life table, and how far its breaks go."""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

from registry_surv.spec.breaks import A_WEEK, NARROWEST, as_ranges, parse_breaks, parse_time_or_times
from registry_surv.spec.protocol import Keys, Situation


def fitted(offered: Keys, own: Keys, situation: Situation) -> tuple[Keys, dict[str, str]]:
    """The keys that apply, and why each of the others does not."""
    by, standardise = {str(name).lower() for name in _listed(own.get("by"))}, own.get("standardise")
    reasons = {}
    if own.get("event", "dead") != "dead":
        reasons["methods"] = "population rates are for deaths from all causes"
    elif not situation.has_popmort:
        reasons["methods"] = "there is no popmort, so survival is observed survival"
    if not standardise and not situation.has_age:
        reasons["standardise"] = "the patients have no age"
    elif not standardise and (by & situation.age_columns or situation.picked.is_of_some_ages):
        reasons["standardise"] = "the figures are for some ages only"
    keys = {key: value for key, value in offered.items() if key not in reasons}
    if isinstance(keys.get("standardise"), dict):
        chooses = isinstance(standardise, dict) and standardise.keys() & {"weights", "over"}
        keys["standardise"] = keys["standardise"] | ({} if chooses else situation.picked.standards)
    if "breaks" in keys:
        with suppress(ValueError):
            keys["breaks"] = as_ranges(_breaks(parse_breaks(keys["breaks"]), own, situation))
    return keys, {key: reason for key, reason in reasons.items() if key in offered}


def _breaks(offered: list[Fraction], own: Keys, situation: Situation) -> list[Fraction]:
    """With the times that the pipeline names, and as far as anyone is followed."""
    starts = list(_times(own.get("conditional_on")))
    compared = [
        t for each in _listed(own.get("contrasts")) if isinstance(each, dict) for t in _times(each.get("times"))
    ]
    wanted = {*starts, *compared, *situation.report_times, *(start + situation.compare_at for start in starts)}
    # 1/12 can only be typed as 0.083.
    added = {time for time in wanted if all(abs(time - end) > 5 * NARROWEST for end in offered)} | {*starts, *compared}
    breaks = sorted({*offered, *added, *map(Fraction, range(math.ceil(offered[-1]), math.ceil(max(added, default=0))))})
    reach = math.inf if situation.picked.longest is None else situation.picked.longest + A_WEEK
    needed = [*compared, *(end for end in breaks if end > max(starts, default=0))][: len(compared) + 1]
    return [end for end in breaks if end <= reach or end <= max(needed, default=0)]


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value] * (value is not None)


def _times(value: Any) -> Iterator[Fraction]:
    if value is not None:
        yield from _listed(parse_time_or_times(value))
