"""The page of key findings: sentences and a ranked chart, written only from figures that the rules let through."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import polars as pl

from registry_surv.estimates.analysis import stratum_of
from registry_surv.language import in_a_sentence, listed, number, percent, sentence_case, tr, tr_count
from registry_surv.report.chapters import chance
from registry_surv.report.chapters.chance import Change
from registry_surv.report.chapters.curves import bands_note
from registry_surv.report.chapters.headline import above_100_note
from registry_surv.report.chapters.overview import Overview, among, estimate_sentence, limits_text
from registry_surv.report.chapters.selection import Cancer, LabelledCells, breakdowns, labelled_cells, ranked
from registry_surv.report.chapters.survival import SurvivalResults, with_years
from registry_surv.report.charts import forest_alt
from registry_surv.report.counts import public_count
from registry_surv.report.document import (
    Block,
    Estimate,
    Figure,
    Findings,
    Forest,
    KeyFigure,
    KeyFigures,
    Paragraph,
    Section,
)
from registry_surv.report.names import has_internal_weights, internal_weights_note

_MOST_NAMED = 3
_MOST_RANKED = 26
_MOST_TILES = 4


@dataclass(frozen=True)
class _Ranking:
    """The values of `key` from high to low. `shared` names the subgroup that they are all of, if there is one."""

    results: SurvivalResults
    key: str
    cells: LabelledCells
    rows: pl.DataFrame
    shared: str
    keys: list[str]

    @property
    def tested(self) -> pl.DataFrame:
        return chance.ranked_rows(self.results, self.rows, self.key)

    @property
    def beyond_chance(self) -> set[str]:
        """The labels that lie further from the average than chance would explain."""
        view, beyond = self.results.view, chance.differing(self.results, self.tested)
        rows = (row for row in self.tested.to_dicts() if self.results.stratum_of(row) in beyond)
        return {", ".join(view.standalone_label(key, row[key]) for key in self.keys) for row in rows}

    @property
    def known(self) -> list[tuple[str, Estimate]]:
        return [(label, cell) for label, cell in self.cells if isinstance(cell, Estimate)]

    @property
    def survival(self) -> str:
        return among(self.results.name_at(self.results.compare_at), self.shared)


def key_findings(overview: Overview) -> Section:
    blocks: list[Block] = []
    if overview.from_diagnosis:
        rankings = list(islice(_rankings(overview), _MOST_NAMED))
        findings = [*_overall(overview), *_extremes(overview, rankings), *_changes(overview)]
        if findings:
            tiles = _tiles(overview, rankings)
            blocks = [KeyFigures(tiles)] * bool(tiles)
            blocks += [Findings([*findings, _meaning(overview, rankings)]), *map(_chart, rankings[:1])]
    return Section(tr("Key findings"), blocks, own_page=True)


def _everyone(overview: Overview) -> pl.DataFrame:
    """The lead's rows for all its cancers in the last period. Empty if it has no total over them."""
    lead = overview.lead
    rows = lead.main.clear() if overview.cancers and not overview.total else overview.rows(lead, overview.total)
    return lead.in_last_period(rows)


def _overall_cells(overview: Overview, time: float) -> LabelledCells:
    """One figure, or one for each sex. None where other strata have no total."""
    lead, rows = overview.lead, overview.lead.view.pooled(_everyone(overview))
    if rows.is_empty() or set(lead.view.varying(rows)) - {"sex"}:
        return []
    return labelled_cells(lead, rows, lead.partial_keys(rows), time)


def _tiles(overview: Overview, rankings: list[_Ranking]) -> list[KeyFigure]:
    lead, tiles = overview.lead, []
    cells = {time: _overall_cells(overview, time) for time in lead.times}
    if len(_overall_cells(overview, lead.compare_at)) > 1:
        cells = {lead.compare_at: _overall_cells(overview, lead.compare_at)}
    rows = [(time, label, cell) for time, labelled in cells.items() for label, cell in labelled]
    if not rows and rankings:
        ranking = rankings[0]
        # The highest of many is often that of a few patients, and one above 100% is no headline.
        lead, ends = ranking.results, (ranking.known[0], ranking.known[-1])
        named = [end for end in ends if end[1].value <= 1 and end[0] in ranking.beyond_chance]
        rows = [(lead.compare_at, ", ".join(filter(None, [label, ranking.shared])), cell) for label, cell in named]
    for time, label, cell in rows:
        if isinstance(cell, Estimate) and not cell.caution:
            name = among(sentence_case(lead.name_at(time)), label)
            tiles.append(KeyFigure(name, percent(cell.value, 1), limits_text(lead, cell)))
    return [*tiles[: _MOST_TILES - 1], *_patients_tile(overview)] if tiles else []


def _patients_tile(overview: Overview) -> Iterator[KeyFigure]:
    lead, rows = overview.lead, overview.lead.view.pooled(_everyone(overview))
    if lead.one_row_each(rows).height != 1 or not lead.counts_the_diagnosed or lead.partial_keys(rows):
        return
    count = lead.patients(rows.row(0, named=True))
    if isinstance(count, int | float) and isinstance(shown := public_count(count, lead.view.run.rules), int | float):
        is_hybrid = lead.view.settings.get("recent_from") or (
            lead.view.settings.get("windows") and "hybrid" in rows["design"]
        )
        when = "" if is_hybrid else lead.when(rows)
        people = lead.view.analysis.people.get(stratum_of(lead.stratum_of(rows.row(0, named=True))), count)
        name = tr("Records") if people < count else tr("Patients")
        yield KeyFigure(name, number(shown), tr("diagnosed in {period}", period=when) if when else "")


def _overall(overview: Overview) -> Iterator[Paragraph]:
    lead, rows = overview.lead, _everyone(overview)
    cells = [(label, cell) for label, cell in _overall_cells(overview, lead.compare_at) if isinstance(cell, Estimate)]
    sentences = [estimate_sentence(lead, label, cell, lead.when(rows)) for label, cell in cells]
    if len(cells) == 1 and lead.view.varying(sexes := lead.by_sex(rows)) == ["sex"]:
        by_code = {
            stratum[lead.view.keys.index("sex")]: cell
            for stratum, cell in lead.cells_at(sexes, lead.compare_at).items()
        }
        men, women = by_code.get("male"), by_code.get("female")
        if isinstance(men, Estimate) and isinstance(women, Estimate) and not (men.caution or women.caution):
            sentences.append(
                tr(
                    "It was {men} for men and {women} for women.",
                    men=percent(men.value, 1),
                    women=percent(women.value, 1),
                )
            )
    if sentences:
        yield Paragraph(" ".join(sentences), overview.total.label if overview.total else tr("Overall"))


def _rankings(overview: Overview) -> Iterator[_Ranking]:
    """The cancers from high to low; or, in a report on one cancer, the values of each other column."""
    for results in [overview.lead] if overview.cancers else overview.from_diagnosis:
        view, frame = results.view, results.in_last_period(results.main)
        parts = list(breakdowns(results, frame, None))
        for key, rows in [part for part in parts if not overview.cancers or part[0] == view.cancer]:
            rows = rows.filter(~view.overlaps_others(key), pl.col(key).is_not_null())
            if rows.is_empty():
                continue
            keys, shared = results.keys_to_name(rows, key)
            cells = ranked(labelled_cells(results, rows, keys, results.compare_at))
            if sum(isinstance(cell, Estimate) for _, cell in cells) > 1:
                yield _Ranking(results, key, cells, rows, shared, keys)


def _extremes(overview: Overview, rankings: list[_Ranking]) -> Iterator[Paragraph]:
    said = overview.lead.when(_everyone(overview)) if any(_overall(overview)) else ""
    for ranking in rankings:
        results, key, known = ranking.results, ranking.key, ranking.known
        count = min(_MOST_NAMED, max(1, len(known) // 4))
        highest, lowest = known[:count], known[: -count - 1 : -1]
        fields = {
            "survival": sentence_case(ranking.survival),
            "highest": listed([among(label, percent(cell.value, 1)) for label, cell in highest]),
            "lowest": listed([among(label, percent(cell.value, 1)) for label, cell in lowest]),
        }
        sentences = [tr("{survival} was highest for {highest}, and lowest for {lowest}.", **fields)]
        if results.view.leaves_out(key):
            sentences.append(tr("This compares only the {count} that are shown here.", count=len(ranking.cells)))
        if highest[0][1].value > 1:
            sentences.append(above_100_note())
        beyond = ranking.beyond_chance
        differs = {label: label in beyond for label, cell in highest + lowest if not cell.caution}
        if differs and ranking.tested.filter(chance.IS_TESTED).height > 1:
            sentences += chance.ranking_sentences(ranking.tested, differs, are_all=len(differs) == 2 * count)
        if results.view.analysis.made_from(key) != "age":
            sentences += _on_age(results)
        if (when := results.when(ranking.rows)) not in ("", said):
            sentences.append(tr("These figures are for {period}.", period=when))
        if hidden := len(ranking.cells) - len(known):
            sentences.append(
                tr_count(
                    "{count} other has no figure that can be shown.",
                    "{count} others have no figure that can be shown.",
                    hidden,
                )
            )
        sentences += [
            tr("Read {label} with care, and as untested: {reason}.", label=label, reason=cell.caution)
            for label, cell in highest + lowest
            if cell.caution
        ]
        heading = tr("Highest and lowest") if overview.cancers else breakdown_title(overview, results, key)
        yield Paragraph(" ".join(sentences), heading)


def _on_age(results: SurvivalResults) -> Iterator[str]:
    if not (results.standardised and results.is_for_age):
        yield tr("These figures are not standardised for age, so older or younger patients may play a part.")
    elif has_internal_weights(results.view):
        yield internal_weights_note()


def breakdown_title(overview: Overview, results: SurvivalResults, key: str) -> str:
    """'By stage', or the analysis's own title where only that can say which patients it has."""
    if overview.has_other_patients(results.view):
        return results.view.title
    return tr("By {column}", column=in_a_sentence(results.view.run.heading(key)))


def _changes(overview: Overview) -> Iterator[Paragraph]:
    if not (trend := overview.trend):
        return
    sentences = []
    if not overview.cancers or overview.total:
        sentences += overview.change_sentences(overview.total, named=True)
    single = {cancer: own for cancer, own in overview.changes.items() if cancer and not cancer.overlaps_others}
    if single:
        sentences += _among_cancers(single, trend, with_periods=not sentences)
    if sentences:
        yield Paragraph(" ".join([*sentences, *_on_age(trend)]), tr("Change over time"))


def _among_cancers(
    changes: dict[Cancer, dict[str, Change]], trend: SurvivalResults, *, with_periods: bool
) -> Iterator[str]:
    every = [(cancer, label, change) for cancer, own in changes.items() for label, change in own.items()]

    def beyond_chance(sign: int) -> str:
        found = [each for each in every if each[2].is_beyond_chance and sign * each[2].size > 0]
        found.sort(key=lambda each: -abs(each[2].size))
        texts = [
            among(
                ", ".join(filter(None, [cancer.label, label])),
                tr("from {first} to {last}", first=percent(change.first, 1), last=percent(change.last, 1)),
            )
            for cancer, label, change in found
        ]
        if len(texts) <= _MOST_NAMED:
            return listed(texts)
        count = len({cancer for cancer, _, _ in found})
        return tr("{count} of them, most of all {cancers}", count=count, cancers=listed(texts[:_MOST_NAMED]))

    periods = {"first_period": every[0][2].first_period, "last_period": every[0][2].last_period}
    if with_periods:
        yield tr(
            "{survival} in {last_period} was set against that in {first_period}.",
            survival=sentence_case(trend.name_at(trend.compare_at)),
            **periods,
        )
    if trend.view.has_cancers:
        yield tr_count(
            "{count} cancer could be compared.", "{count} cancers could be compared one by one.", len(changes)
        )
    rises, falls = beyond_chance(1), beyond_chance(-1)
    if rises:
        yield tr("Survival rose by more than chance would explain for {cancers}.", cancers=rises)
    if falls:
        yield tr("Survival fell by more than chance would explain for {cancers}.", cancers=falls)
    if not all(change.is_beyond_chance for _, _, change in every):
        yield tr("Any other change could be chance.") if rises or falls else tr("Each one's change could be chance.")


def _meaning(overview: Overview, rankings: list[_Ranking]) -> Paragraph:
    lead, view = overview.lead, overview.lead.view
    quoted = [lead, *(each.results for each in rankings)]
    quoted += [overview.trend] if overview.trend and overview.changes else []
    sentences = list(dict.fromkeys(tr(view.analysis.measures[each.measure].meaning) for each in quoted))
    if any(each.standardised and each.is_for_age and not has_internal_weights(each.view) for each in quoted):
        sentences.append(tr("Age-standardised figures are weighted to a fixed mix of ages."))
    if rankings or overview.changes:
        sentences.append(chance.error_rate(rankings[0].results if rankings else overview.trend or lead))
    if overview.total and view.has_cancers and (not lead.standardised or lead.is_for_age):
        sentences.append(tr("A figure for all cancers also reflects which cancers are common."))
    if view.is_narrower():
        sentences.append(
            tr(
                "The figures are from “{analysis}”, whose patients were selected by {condition}.",
                analysis=view.title,
                condition=view.condition(view.settings["where"]),
            )
        )
    return Paragraph(" ".join(sentences), tr("What is measured"))


def _chart(ranking: _Ranking) -> Figure:
    results, key, cells, rows = ranking.results, ranking.key, ranking.cells, ranking.rows
    notes = [bands_note(results), *results.design_notes(rows)]
    if len(cells) > _MOST_RANKED:
        known, half = [row for row in cells if isinstance(row[1], Estimate)], _MOST_RANKED // 2
        cells = known if len(known) <= _MOST_RANKED else known[:half] + known[-half:]
        notes.insert(0, tr("Only the highest and the lowest that can be shown are drawn."))
    notes += [chance.weighting_note()] * (not chance.are_weighted_alike(ranking.tested))
    column = in_a_sentence(results.view.run.heading(key))
    what = tr("{survival} by {column}", survival=ranking.survival, column=column)
    title = sentence_case(with_years(what, results.when(rows)))
    if results.view.is_narrower():
        title = results.title(what, rows)
    return Figure(title, forest_alt(what), [Forest("", cells, results.axis_label, percent=True)], [" ".join(notes)])
