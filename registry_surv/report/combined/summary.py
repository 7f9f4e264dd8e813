"""The combined report's words: what is compared, what differs, and how to read it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from registry_surv.language import (
    day,
    in_words,
    listed,
    number,
    short_number,
    tr,
    tr_label,
    tr_later,
    with_colon,
    with_semicolons,
    years_text,
)
from registry_surv.report.combined.alike import COMPARED, REGISTRY, Difference
from registry_surv.report.combined.combination import Combination
from registry_surv.report.combined.matching import first
from registry_surv.report.combined.words import AnalysisWords, registry_heading, shortened, value_text
from registry_surv.report.document import Block, Cell, Column, Paragraph, ReportTable

_TOPICS = {
    "method": tr_later("Method"),
    "standard": tr_later("Standard"),
    "ages": tr_later("Ages"),
    "period": tr_later("Period"),
    "sites": tr_later("Definition of the site"),
    "groups": tr_later("Groups"),
    "selection": tr_later("Selection of patients"),
    "exclusions": tr_later("Exclusions"),
    "event": tr_later("Cause"),
}
_NAMES = {
    "diagnosed": tr_later("Years of diagnosis"),
    "followed": tr_later("Days of follow-up"),
    "by": tr_later("Columns of the strata"),
    "own_weights": tr_later("Standard"),
    "areas_of": tr_later("The areas are each registry's own"),
}
_OUTCOMES = {
    "blocks": tr_later("Those that differ are not compared"),
    "lacks": tr_later("Only what is shared is compared"),
    "accepted": tr_later("Compared all the same, on request"),
}
_MOST_LISTED = 8


def _some(items: Sequence[str]) -> str:
    return ", ".join(items[:_MOST_LISTED]) + ", …" * (len(items) > _MOST_LISTED)


def _what(words: AnalysisWords, difference: Difference) -> str:
    column, colon, part = difference.name.partition(":")
    if colon and column in words.compared.strata:
        if part == "only":
            return tr("{column}: values that not all have", column=words.heading(column))
        if part == "total":
            return tr("{column}: values that a total lacks", column=words.heading(column))
        return tr("{column}: definition", column=words.heading(column))
    if difference.name in _NAMES:
        return tr(_NAMES[difference.name])
    topic = tr(_TOPICS[difference.topic])
    return topic if difference.name in (difference.topic, "where") else f"{topic} ({shortened(difference.name)})"


def _how(difference: Difference) -> str:
    """Those that agree are named together."""
    agreeing: dict[str, list[str]] = {}
    for name in difference.registries:
        text = value_text(difference.values.get(name, []))
        if difference.name == "own_weights" and name in difference.values:
            text = tr("each one's own patients, and so not the same")
        agreeing.setdefault(shortened(text, 300), []).append(name)
    return with_semicolons(with_colon(listed(names), text) for text, names in agreeing.items())


def difference_rows(combination: Combination) -> list[list[str]]:
    """What differs, how, where, and what follows. A difference of several analyses has one row."""
    found: dict[tuple[str, str, str], dict[str, list[str]]] = {}
    for compared in combination.analyses:
        words = AnalysisWords(combination, compared)
        if lacking := [name for name in combination.folders if name not in compared.matched.analyses]:
            how = tr("Not in {names}", names=listed(lacking))
            found.setdefault((tr("Analysis"), how, tr(_OUTCOMES["lacks"])), {})[words.title] = []
        for each in compared.differences:
            labels = [words.standalone_label(column, code) for column, own in each.strata.items() for code in own]
            places = found.setdefault((_what(words, each), _how(each), tr(_OUTCOMES[each.outcome])), {})
            earlier = places.get(words.title)
            places[words.title] = list(dict.fromkeys([*(earlier or []), *labels])) if labels and earlier != [] else []
    return [[what, how, _where(places), outcome] for (what, how, outcome), places in found.items()]


def _where(places: Mapping[str, Sequence[str]]) -> str:
    """Such as 'Colon (By age, By stage)', from each analysis's labels."""
    titles: dict[str, list[str]] = {}
    for title, labels in places.items():
        titles.setdefault(_some(labels), []).append(title)
    return with_semicolons(f"{labels} ({_some(own)})" if labels else _some(own) for labels, own in titles.items())


def notice(combination: Combination) -> str:
    outcomes = {
        each.outcome for own in combination.analyses for each in own.differences if not each.name.endswith(":only")
    }
    unruled = [name for name, folder in combination.folders.items() if not folder.package.rules]
    sentences = [tr("Some figures are not alike, and are not compared.")] * bool(outcomes - {"accepted"})
    sentences += [tr("Some figures are compared on request, though they are not alike.")] * ("accepted" in outcomes)
    if unruled:
        sentences.append(tr("No publication rules were applied to the figures of {names}.", names=listed(unruled)))
    return " ".join(sentences)


def no_test() -> str:
    return tr(
        "The figures are not ranked, and no difference is tested. Chance, the mix of patients, and how completely "
        "cancers and deaths are registered can each make figures differ, as well as care can."
    )


def mean_text(combination: Combination) -> str:
    if combination.weights == "patients":
        return tr(
            "The weighted mean weights each figure by its published number of patients. It is not the figure that "
            "the pooled patients would give, and its limits allow for chance alone."
        )
    return tr(
        "The weighted mean uses the weights that were given. It is not the figure that the pooled patients would "
        "give, and its limits allow for chance alone."
    )


def overview(combination: Combination) -> Iterator[Block]:
    alike = tr(
        "Figures stand side by side only where their method, standard, ages, period, exclusions and definitions "
        "are the same, unless a table below says otherwise. What was withheld stays withheld."
    )
    face_value = tr(
        "The codes of a registry's own columns are taken at face value: one code is taken to mean the same "
        "everywhere, unless the column is known to hold regions or hospitals."
    )
    yield Paragraph(f"{alike} {face_value} {no_test()}")
    if combination.weights:
        yield Paragraph(mean_text(combination))
    yield _folders(combination)
    if rows := difference_rows(combination):
        headings = [tr("What differs"), tr("How"), tr("Figures"), tr("Result")]
        yield ReportTable(tr("What is not alike"), [Column(each) for each in headings], rows)
    else:
        yield Paragraph(tr("No difference in method or definition was found."))


def _folders(combination: Combination) -> ReportTable:
    given = combination.weights if combination.weights != "patients" else None
    rows: list[list[Cell]] = []
    for name, folder in combination.folders.items():
        package, years = folder.package, folder.package.years
        own = [each.rows.filter(pl.col(REGISTRY) == name)[COMPARED] for each in combination.analyses]
        counts = {"count": number(sum(int(each.sum()) for each in own)), "total": number(sum(map(len, own)))}
        cells = [
            name,
            shortened(package.registry or ""),
            years_text(*filter(None, [years.first_diagnosed, years.last_diagnosed])),
            day(years.follow_up_end) if years.follow_up_end else "",
            shortened(str(package.rules.get("name", ""))) if package.rules else tr("none"),
            tr("{count} of {total}", **counts),
        ]
        rows.append([*cells, *([short_number(given[name])] if given else [])])
    headings = [registry_heading(combination), tr("Published by"), tr("Years of diagnosis"), tr("Follow-up closed")]
    headings += [tr("Publication rules"), tr("Figures compared"), *[tr("Weight")] * bool(given)]
    return ReportTable(tr("Sources"), [Column(each) for each in headings], rows)


def methods(combination: Combination) -> Iterator[Block]:
    how = tr(
        "Only published figures were used, and no patient's record. The population tables behind them were not "
        "compared. Exclusions that rest on a registry's own codes were compared by name alone."
    )
    yield Paragraph(how, tr("Data"))
    if combination.weights:
        limits = tr(
            "Each limit of a mean is made from the limits of its figures on that side, which are taken to be "
            "independent (the method of variance estimates recovery). There is no mean of counts, quantiles, ratios "
            "or tests."
        )
        yield Paragraph(limits, tr("Weighted mean"))
    for compared in combination.analyses:
        title, said = AnalysisWords(combination, compared).title, dict[str, list[str]]()
        for name, analysis in compared.matched.analyses.items():
            said.setdefault(analysis.methods, []).append(name)
        yield from (Paragraph(text, f"{title} ({listed(names)})") for text, names in said.items())
    columns = [Column(tr("Shown as")), Column(registry_heading(combination)), Column(tr("Its own name"))]
    rows = list(dict.fromkeys(_renamed(combination)))
    yield ReportTable(tr("Names that were taken to mean the same"), columns, rows, place="appendix")


def _renamed(combination: Combination) -> Iterator[tuple[Any, ...]]:
    for matched in (each.matched for each in combination.analyses):
        named = [(in_words(matched.name), {name: in_words(own) for name, own in matched.own_names.items()})]
        for column in matched.columns:
            named.append((first(column.splits).title, {name: split.title for name, split in column.splits.items()}))
            for code, members in column.values.items():
                named.append((column.labels[code], {name: value.label for name, value in members.items()}))
        for shown, own in named:
            others = ((name, text) for name, text in own.items() if text.casefold() != shown.casefold())
            yield from ((shortened(tr_label(shown)), name, shortened(text)) for name, text in others)
