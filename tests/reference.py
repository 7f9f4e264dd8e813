"""Life tables done the slow, plain way: one patient and one interval at a time, with times as exact fractions.

It shares no code with the package, and follows docs/methods.md line by line.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from itertools import pairwise

YEAR = Fraction("365.25")
MAX_AGE = 99


def rate(sex, region, year, age):
    """A made-up population. Every key has its own rate, so that a wrong look-up shows."""
    age = min(age, MAX_AGE)
    return math.exp(-8 + 0.07 * age) * (1 + 0.11 * ((age * 7 + year * 3) % 5)) * (1.3 if sex == 1 else 1) * region


@dataclass(frozen=True)
class Patient:
    sex: int
    born: date
    diagnosed: date
    exit: date
    dead: bool
    region: int = 1
    weight: float = 1.0
    group: str = "a"

    @property
    def age(self):
        def birthday(year):
            try:
                return self.born.replace(year=year)
            except ValueError:
                return date(year, 3, 1)

        year = self.diagnosed.year - (birthday(self.diagnosed.year) > self.diagnosed)
        part = Fraction((self.diagnosed - birthday(year)).days, (birthday(year + 1) - birthday(year)).days)
        return year - self.born.year + part

    @property
    def year(self):
        new_year = date(self.diagnosed.year, 1, 1)
        days = (new_year.replace(year=new_year.year + 1) - new_year).days
        return new_year.year + Fraction((self.diagnosed - new_year).days, days)

    def time_of(self, day):
        return (day - self.diagnosed).days / YEAR


@dataclass(frozen=True)
class Design:
    breaks: tuple
    end: date
    window: tuple | None = None
    recent_from: date | None = None
    conditional_on: Fraction = Fraction(0)
    exact: bool = False
    hazard: bool = False

    def follow_up(self, patient, potential=False):
        """Entry, exit and whether the patient dies then; None for one who contributes nothing."""
        last = min(self.end, self.window[1]) if self.window else self.end
        entry = self.conditional_on
        if self.window and not (self.recent_from and patient.diagnosed >= self.recent_from):
            entry = max(entry, patient.time_of(self.window[0]))
        leaves = patient.time_of(last if potential and patient.dead else min(patient.exit, last))
        if leaves < 0 or 0 < entry >= leaves:
            return None
        return entry, leaves, patient.dead and patient.exit <= last and not potential

    def hazard_between(self, patient, start, stop):
        """The population's hazard, summed over the times at which the rate is looked up."""
        age, year = patient.age, patient.year
        if self.exact:
            looks = {0} | {n - origin % 1 for origin in (age, year) for n in range(1, math.ceil(stop) + 2)}
        else:
            looks = {a + n for a, b in pairwise(self.breaks) for n in range(math.ceil(b - a))}
        total = 0.0
        for look, next_look in pairwise([*sorted(t for t in looks if t < stop), stop]):
            if next_look > start:
                here = rate(patient.sex, patient.region, math.floor(year + look), math.floor(age + look))
                total += here * float(next_look - max(look, start))
        return total


def sums_by_interval(patients, design):
    """For each interval, from the first that can have anyone in it, the sums that the formulas need."""
    rows = []
    for start, end in pairwise(design.breaks):
        s, k = defaultdict(float), float(end - start)
        for patient in patients:
            weight = patient.weight
            p_star = math.exp(-design.hazard_between(patient, start, end))
            alive = weight * math.exp(-design.hazard_between(patient, 0, start))
            if design.follow_up(patient):
                s["cohort"] += alive
                s["cohort_after"] += alive * p_star
            if (times := design.follow_up(patient)) and times[0] < end and times[1] >= start:
                entry, leaves, dies = max(times[0], start), *times[1:]
                d, w = leaves < end and dies, leaves < end and not dies
                v = weight * math.exp(design.hazard_between(patient, 0, (start + end) / 2))
                h, mean_rate = 0.5 if leaves < end else 1, -math.log(p_star) / k
                u = v * h * float(end - entry)
                terms = {
                    **{"at_risk": 1, "deaths": d, "withdrawn": w, "n": weight, "d": weight * d, "w": weight * w},
                    **{"dd": weight**2 * d, "y": weight * float(min(leaves, end) - entry), "p_star": weight * p_star},
                    "d_star": weight * design.hazard_between(patient, entry, min(leaves, end)),
                    **{"v": v, "vd": v * d, "vw": v * w, "vvd": v * v * d, "vh": v * h, "vhl": v * h * mean_rate},
                    **{"u": u, "ul": u * mean_rate},
                }
                for name, value in terms.items():
                    s[name] += value
            if (times := design.follow_up(patient, potential=True)) and times[0] < end and times[1] >= start:
                inside = times[1] < end
                f = 0.5 ** (inside + (times[0] > start))
                s["L"] += alive
                s["W"] += inside * alive * math.sqrt(p_star)
                s["D"] += inside * alive * (1 - math.sqrt(p_star))
                s["F"] += (not inside) * alive * p_star
                s["lost"] += alive * (1 - p_star**f)
                s["unseen"] += (1 - f) * alive * p_star**f
        if start >= design.conditional_on:
            rows.append((k, s))
    return rows


def observed_interval(k, s, hazard):
    """Interval survival and its variance term; None where it is undefined."""
    if not s["n"] or (hazard and not s["y"] and not s["d"]):
        return None
    if hazard:
        return (math.exp(-k * s["d"] / s["y"]), k * k * s["dd"] / s["y"] ** 2) if s["y"] else (0, 0)
    effective = s["n"] - s["w"] / 2
    if s["deaths"] == s["at_risk"]:
        return 0, 0
    return 1 - s["d"] / effective, s["dd"] / (effective * (effective - s["d"]))


def net_interval(k, s, hazard):
    if not s["n"]:
        return None
    if hazard:
        return math.exp(-k * (s["vd"] - s["ul"]) / s["u"]), k * k * s["vvd"] / s["u"] ** 2
    effective = s["v"] - s["vw"] / 2
    if s["deaths"] == s["at_risk"]:
        return 0, 0
    return (1 - s["vd"] / effective) * math.exp(s["vhl"] * k / s["vh"]), s["vvd"] / (effective - s["vd"] / 2) ** 2


def expected_interval(s, method, hazard):
    if method == "ederer2":
        return s["p_star"] / s["n"]
    if method == "ederer1":
        return s["cohort_after"] / s["cohort"]
    if hazard:
        return 1 - s["lost"] / (s["L"] - s["unseen"])
    effective = s["L"] - (s["W"] + s["D"]) / 2
    return ((-s["D"] / 2 + math.sqrt(s["D"] ** 2 / 4 + 4 * effective * (s["F"] + s["W"] / 2))) / (2 * effective)) ** 2


def enters_late(patients, design):
    return any(times and times[0] > 0 for times in map(design.follow_up, patients))


def life_table(rows, method, hazard):
    """One dict for each interval. `relative` and `relative_se` are None after a gap."""
    table, survival, variance, expected = [], 1.0, 0.0, 1.0
    for k, s in rows:
        if survival:
            step = (net_interval if method == "pohar_perme" else observed_interval)(k, s, hazard)
            survival = step and survival * step[0]
            variance += step[1] if step else 0
            if survival and method != "pohar_perme":
                expected *= expected_interval(s, method, hazard)
        counts = {name: s[name] for name in ("at_risk", "deaths", "withdrawn")}
        relative = survival and survival / expected
        se = relative and relative * math.sqrt(variance)
        table.append(
            {**counts, "person_years": s["y"], "expected_deaths": s["d_star"], "relative": relative, "relative_se": se}
        )
    return table


def steps_of(design):
    """The product-limit form divides each interval into equal steps of a month or less."""
    counts = {(a, b): math.ceil(12 * (b - a)) for a, b in pairwise(design.breaks)}
    return sorted({a + (b - a) * step / count for (a, b), count in counts.items() for step in range(count + 1)})


def product_limit_table(patients, design, method):
    """`relative` and `relative_se` at each break: one step, one time of death and one patient at a time."""
    followed = [(patient, *times) for patient in patients if (times := design.follow_up(patient))]
    edges = [edge for edge in steps_of(design) if edge >= design.conditional_on]
    fine = replace(design, breaks=tuple(steps_of(design)))
    potential = sums_by_interval(patients, fine) if method in ("ederer1", "hakulinen") else None

    def weight(patient, start, end):
        hazard = design.hazard_between(patient, 0, (start + end) / 2) if method == "pohar_perme" else 0
        return patient.weight * math.exp(hazard)

    table, survival, variance = [], 1.0, 0.0
    for step, (start, end) in enumerate(pairwise(edges)):
        years = expected = 0
        for patient, entry, leaves, _ in followed:
            if max(entry, start) < min(leaves, end):
                v = weight(patient, start, end)
                years += v * float(min(leaves, end) - max(entry, start))
                expected += v * design.hazard_between(patient, max(entry, start), min(leaves, end))
        for time in sorted({t for _, _, t, dies in followed if dies and (start < t <= end or t == start == 0)}):
            span = (start, end) if time < end else (end, end)  # a death on a break has the weights of that moment
            at_risk = [
                (weight(p, *span), t == time and dies)
                for p, e, t, dies in followed
                if (e < time or not e) and t >= time
            ]
            total, dead = sum(v for v, _ in at_risk), sum(v for v, dies in at_risk if dies)
            if survival and all(dies for _, dies in at_risk):
                survival = 0
            elif survival:
                survival *= 1 - dead / total
                variance += sum(v * v for v, dies in at_risk if dies) / (total * (total - dead))
        if survival and not years:
            survival = None
        elif survival and potential:
            survival /= expected_interval(potential[step][1], method, hazard=True)
        elif survival:
            survival *= math.exp(float(end - start) * expected / years)
        if end in design.breaks:
            table.append({"relative": survival, "relative_se": survival and survival * math.sqrt(variance)})
    return table
