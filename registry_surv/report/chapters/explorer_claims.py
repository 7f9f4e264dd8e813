"""The tests of chance for every view of the explorer that the report's chapters could have shown."""

from collections.abc import Iterator
from functools import partial

from registry_surv.report.chapters import chance
from registry_surv.report.chapters.overview import Overview, among
from registry_surv.report.chapters.survival import SurvivalResults
from registry_surv.report.claims import Claim
from registry_surv.report.view import AnalysisView


def claims_of(overview: Overview, view: AnalysisView) -> list[Claim]:
    """About the first method's survival at the time of comparison. What the report has judged is judged alike."""
    own = (results for results in overview.analyses if results.view.name == view.name)
    return [claim for results in own for claim in _claims(overview, results)]


def _claims(overview: Overview, results: SurvivalResults) -> Iterator[Claim]:
    view, time = results.view, results.compare_at
    claim = partial(
        Claim, measure=results.measure, method=results.methods[0], is_standardised=results.standardised, time=time
    )
    for stratum, change in overview.judged_changes(results).items():
        others = {key: value for key, value in zip(view.keys, stratum, strict=True) if key != results.period}
        name = among(results.name_at(time), ", ".join(view.standalone_label(*each) for each in others.items()))
        sentences = [change.sentence(name), *[chance.weighting_note()] * (not change.are_weighted_alike)]
        yield claim(str(results.period), others, text=" ".join(sentences))
    for key in (key for key in view.keys if key != results.period):
        rest, ranked = [other for other in view.keys if other != key], chance.ranked_rows(results, results.main, key)
        for rows in ranked.partition_by(rest) if rest else [ranked]:
            if len(known := rows.drop_nulls("estimate").to_dicts()) > 1:
                beyond = chance.differing(results, rows)
                differs = {view.standalone_label(key, row[key]): results.stratum_of(row) in beyond for row in known}
                text = " ".join([*chance.ranking_sentences(rows, differs), chance.error_rate(results)])
                yield claim(key, {other: known[0][other] for other in rest}, text=text)
