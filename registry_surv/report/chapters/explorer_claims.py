"""The tests of chance for every view of the explorer that the report's chapters could have shown."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from registry_surv.language import listed, tr
from registry_surv.report.chapters import chance
from registry_surv.report.chapters.overview import Overview, among
from registry_surv.report.chapters.survival import SurvivalResults
from registry_surv.report.claims import Claim
from registry_surv.report.view import MOST_SERIES, AnalysisView


def claims_of(overview: Overview, view: AnalysisView) -> list[Claim]:
    """About the first method's survival at the time of comparison. What the report has judged is judged alike."""
    own = (results for results in overview.analyses if results.view.name == view.name)
    return [claim for results in own for claim in _claims(overview, results)]


def _claims(overview: Overview, results: SurvivalResults) -> Iterator[Claim]:
    view, time = results.view, results.compare_at
    claim = partial(
        Claim,
        measure=results.measure,
        method=results.methods[0],
        is_standardised=results.standardised,
        time=time,
        error_rate=chance.error_rate(results),
    )
    # The men with prostate cancer are also both sexes, and one change must not get two verdicts.
    told = {_figures_of(change): change for own in overview.changes.values() for change in own.values()}
    for stratum, judged in overview.judged_changes(results).items():
        change = told.get(_figures_of(judged), judged)
        others = {key: value for key, value in zip(view.keys, stratum, strict=True) if key != results.period}
        name = among(results.name_at(time), ", ".join(view.standalone_label(*each) for each in others.items()))
        sentences = [change.sentence(name), *[chance.weighting_note()] * (not change.are_weighted_alike)]
        yield claim(str(results.period), others, text=" ".join(sentences))
    for key in (key for key in view.keys if key != results.period):
        rest, ranked = [other for other in view.keys if other != key], chance.ranked_rows(results, results.main, key)
        for rows in ranked.partition_by(rest) if rest else [ranked]:
            if rows.filter(chance.IS_TESTED).height > 1:
                yield claim(key, {other: rows[other][0] for other in rest}, text=" ".join(_ranking(results, key, rows)))


def _figures_of(change: chance.Change) -> tuple[str, ...]:
    return change.first_period, change.last_period, *(f"{x:.9g}" for x in (change.first, change.last, change.p_value))


def _ranking(results: SurvivalResults, key: str, rows: pl.DataFrame) -> Iterator[str]:
    """It opens by saying what was compared, since the reader may have ticked other boxes, or a total."""
    view, tested, beyond = results.view, rows.filter(chance.IS_TESTED), chance.differing(results, rows)
    differs = {view.standalone_label(key, row[key]): results.stratum_of(row) in beyond for row in tested.to_dicts()}
    if len(differs) <= MOST_SERIES:
        yield tr("The test compares {labels}.", labels=listed(list(differs)))
    else:
        yield tr(
            "The test compares {count} groups under “{heading}”, ticked or not, and no total.",
            count=len(differs),
            heading=view.run.heading(key),
        )
    yield from chance.ranking_sentences(tested, differs)
    shown = (view.standalone_label(key, value) for value in rows.drop_nulls("estimate")[key])
    if untested := [label for label in shown if label not in differs]:
        yield tr("Left out of the test: {labels}.", labels=listed(untested))
