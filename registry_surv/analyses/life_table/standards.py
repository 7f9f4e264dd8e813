"""The standard of each stratum: its weights over the groups, from ICSS, the patients or the user."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

from registry_surv.analyses.life_table.spec import Standardise
from registry_surv.arrays import Floats, Integers
from registry_surv.codes import matching
from registry_surv.cohort.selection import Selection
from registry_surv.errors import PipelineError, count_of, suggest
from registry_surv.resources import bundled
from registry_surv.sql import identifier

Standard = str | dict[str, float]


@dataclass(frozen=True)
class Standards:
    """Arrays are strata by groups."""

    labels: list[str]
    shares: Floats
    patients: Integers
    entering: Floats
    """The summed weight of those followed from diagnosis, whose mix is the stratum's own."""

    def position(self, values: pl.Series) -> Integers:
        """Each value's place among the labels; one past the last for a patient in no group."""
        return _position(values, self.labels)


def _position(values: pl.Series, labels: list[str]) -> Integers:
    places = values.cast(pl.String).cast(pl.Enum(labels)).to_physical().cast(pl.Int64)
    return places.fill_null(len(labels)).to_numpy()


def standards_of(settings: Standardise, selection: Selection) -> Standards:
    study, over = selection.study, selection.study.spelling(settings.over)
    if over in study.patients.label_sets:
        raise _refusal(selection, f"the labels of {over} overlap, so nothing can be standardised over it")
    counts = selection.sum_by(over, "1")
    labels = study.levels.get(over) or counts["level"].drop_nulls().unique().sort().cast(pl.String).to_list()
    chosen, which = _chosen(settings, selection)
    if over not in study.levels:
        # A column may lack a value that the standard has, and its weight must not be lost.
        for weights in (standard for standard in chosen if isinstance(standard, dict)):
            used = {name for label in labels for name in matching(label, weights)[:1]}
            labels += [name for name in weights if name not in used]
    if not 0 < len(labels) <= 1000:
        raise _refusal(selection, f"{over} has {len(labels):,} values; standardise over a group of 1 to 1,000")

    def spread(rows: pl.DataFrame) -> Floats:
        table = np.zeros((selection.strata.height, len(labels) + 1))
        table[rows["stratum"].to_numpy(), _position(rows["level"], labels)] = rows["total"].fill_null(0).to_numpy()
        return table

    patients = spread(counts).astype(np.int64)
    entering = spread(selection.sum_by(over, "__weight * (__enters = 0)::INT", conditional_on=0))[:, :-1]
    plain = ~selection.labels["is_total"].to_numpy() if "is_total" in selection.labels.columns else slice(None)
    if ungrouped := selection.count_where(f"{identifier(over)} IS NULL"):
        selection.not_standardised = ungrouped
        selection.warn(f"Standardised figures leave out {count_of(ungrouped, 'patient')} with no {over}.")

    shares = np.zeros_like(entering)
    for index, standard in enumerate(chosen):
        rows = which == index
        if standard in ("internal", "pooled"):
            shares[rows] = entering[rows] if standard == "internal" else entering[plain].sum(axis=0)
        else:
            shares[rows] = (
                _given(standard, labels, over, selection)
                if isinstance(standard, dict)
                else _icss(standard, over, selection)
            )
    with np.errstate(invalid="ignore"):
        return Standards(labels, shares / shares.sum(axis=1, keepdims=True), patients[:, :-1], entering)


def _refusal(selection: Selection, message: str) -> PipelineError:
    return selection.study.origin.error(("analyses", selection.name, "standardise"), message)


def _chosen(settings: Standardise, selection: Selection) -> tuple[list[Standard], Integers]:
    """The standards in use, and each stratum's place among them."""
    chosen: list[Standard] = ["icss1" if settings.weights == "icss" else settings.weights]
    which = np.zeros(selection.strata.height, dtype=np.int64)
    groups = {name: selection.study.pipeline.groups.get(selection.study.spelling(name)) for name in selection.spec.by}
    exceptions: list[tuple[str, dict[str, Standard]]] = []
    if settings.weights == "icss":
        exceptions = [
            (name, {**group.standards}) for name, group in groups.items() if group and group.standards is not None
        ]
        if len(exceptions) != 1:
            raise _refusal(
                selection,
                "'weights: icss' needs exactly one group in 'by' that has 'standards'; or name icss1, icss2 or icss3",
            )
    exceptions += [
        (next(by for by in groups if by.lower() == name.lower()), values)
        for name, values in settings.weights_for.items()
    ]
    for column, values in exceptions:
        labels = selection.labels[column].cast(pl.String)
        known = [*(selection.study.levels.get(selection.study.spelling(column)) or []), *labels.drop_nulls().unique()]
        for value, standard in values.items():
            if standard == "icss" or not (same := matching(value, known)):
                raise _refusal(
                    selection, f"'weights_for' cannot give {standard} to {column} '{value}'. {suggest(value, known)}"
                )
            chosen.append(standard)
            which[labels.is_in(same).fill_null(False).to_numpy()] = len(chosen) - 1
    return chosen, which


def _given(weights: dict[str, float], labels: list[str], over: str, selection: Selection) -> list[float]:
    for label in weights:
        if not matching(label, labels):
            raise _refusal(
                selection, f"the weights name '{label}', which {over} does not have. {suggest(label, labels)}"
            )
    if lacking := [label for label in labels if not matching(label, weights)]:
        raise _refusal(
            selection, f"there is no weight for {over} {', '.join(lacking[:10])}; give 0 to leave a group out"
        )
    return [weights[matching(label, weights)[0]] for label in labels]


@cache
def _icss_table() -> pl.DataFrame:
    return pl.read_csv((bundled("reference_tables") / "icss.csv").read_bytes())


def _icss(standard: str, over: str, selection: Selection) -> Floats:
    """The five-year ICSS weights, summed over the group's bands. They start at age 15, so younger bands have none."""
    group, table = selection.study.pipeline.groups.get(over), _icss_table()
    ages = table["age_from"].to_numpy()
    breaks = group.breaks if group and group.source.lower() == "age" else None
    if not breaks or breaks[0] > ages[0] or any(edge > ages[0] and edge not in ages for edge in breaks):
        raise _refusal(
            selection,
            f"{standard} needs {over} to be a group from age whose breaks start by {ages[0]} and are multiples of 5 up "
            f"to {ages[-1]}, such as [15, 45, 55, 65, 75]; for other bands, give a map of weights",
        )
    band = np.searchsorted(breaks, ages, side="right") - 1
    return np.bincount(band, table[standard].to_numpy(), len(breaks)).astype(float)
