"""What a life-table analysis offers to the explorer: each method's survival, and the crude probabilities of death."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.names import METHOD_NAMES
from registry_surv.analyses._shared.survival import estimate_of
from registry_surv.analyses.life_table.report.results import Results
from registry_surv.analyses.life_table.report.tables import design_notes
from registry_surv.analyses.life_table.tables import CRUDE_PROBABILITIES
from registry_surv.language import tr
from registry_surv.report.document import Explorable
from registry_surv.report.explorer.offer import Offer, Row, offered
from registry_surv.report.view import AnalysisView


class _NotStandardised(Results):
    @property
    def standardised(self) -> bool:
        return False


def explorable(view: AnalysisView) -> Explorable | None:
    results = Results(view)
    if not results.methods:
        return None
    offers = list(_offers(results))
    if results.standardised:
        crude = _offers(_NotStandardised(view))
        offers += [replace(each, name=tr("{measure}, not standardised", measure=each.name)) for each in crude]
    return offered(
        view,
        offers,
        "t_end",
        cancer=results.cancer,
        period=results.period,
        periods=results.periods,
        patients_heading=results.patients_heading,
    )


def _offers(results: Results) -> Iterator[Offer]:
    view, period = results.view, results.period
    start = results.life_table["t_start"][0]
    parts = results.main.partition_by(period, as_dict=True) if period else {(None,): results.main}
    notes = {value: design_notes(results, part, counted=True) for (value,), part in parts.items()}

    def notes_of(row: Row) -> Sequence[str]:
        return notes.get(row[period] if period else None, ())

    def offer(name: str, frame: pl.DataFrame, column: str, at_start: float = 1.0) -> Offer:
        return Offer(name, frame, column, (start, at_start), results.patients, notes_of)

    for method in results.methods:
        name = results.name(method) + (f" ({METHOD_NAMES[method]})" if method in METHOD_NAMES else "")
        yield offer(name, results.estimates.filter(method=method), estimate_of(method))
    if results.standardised:
        return
    if "observed" not in results.methods:
        yield offer(results.name("observed"), results.life_table.filter(method=results.methods[0]), "observed")
    if view.has(CRUDE_PROBABILITIES):
        crude = view.screened(CRUDE_PROBABILITIES)
        yield offer(tr("Probability of death from the cancer"), crude, "death_cancer", 0.0)
        yield offer(tr("Probability of death from other causes"), crude, "death_other", 0.0)
