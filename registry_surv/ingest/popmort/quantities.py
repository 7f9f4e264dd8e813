"""Which values of a wide table are its mortality, and which quantity they are. Only words tell, never a position."""

import json
import re
from collections.abc import Callable, Sequence

from registry_surv.errors import PipelineError, did_you_mean
from registry_surv.ingest.popmort.entries import cell
from registry_surv.ingest.popmort.grid import Grid, is_period
from registry_surv.ingest.popmort.labels import read_age
from registry_surv.ingest.popmort.sexes import named_in
from registry_surv.ingest.popmort.wide import labels_of_column
from registry_surv.ingest.popmort.words import Words, mentions, squeezed, tokens
from registry_surv.spec.popmort import QUANTITIES, Popmort, Quantity

Wanted = Callable[[Grid], set[str] | None]
"""The labels of a sheet's wanted values, or None if all are wanted."""


class UnknownQuantityError(PipelineError):
    """Nothing says that a table holds probabilities or rates."""


def choose_quantity(grids: Sequence[Grid], spec: Popmort, words: Words) -> tuple[Quantity, Wanted]:
    for quantity in QUANTITIES:
        if heading := getattr(spec.columns, quantity):
            wanted = labelled(heading, words)
            if not any(map(wanted, grids)):
                known = _measures(grids, words)
                advice = did_you_mean(heading, known) or _advice(grids, words)
                raise PipelineError(f"{grids[0].sheet.file.name} has no values headed '{heading}'. {advice}")
            return quantity, wanted
    for quantity in [spec.quantity] if spec.quantity else QUANTITIES:
        if any(map(wanted := _in_words(quantity, words), grids)):
            return quantity, wanted
    if spec.quantity:
        if other := next((other for other in QUANTITIES if any(map(_in_words(other, words), grids))), None):
            raise PipelineError(
                f"popmort.quantity is {spec.quantity}, but a heading in {grids[0].sheet.file.name} says {other}. "
                f"Leave the key out, or name the values that are {spec.quantity} in popmort.columns."
            )
        return spec.quantity, lambda _: None
    raise UnknownQuantityError(f"Say what {grids[0].sheet.file.name} holds. {_advice(grids, words)}")


def _labels(grid: Grid) -> list[str]:
    headings = [text for block in grid.blocks for texts in block.headings.values() for text in labels_of_column(texts)]
    stubs = [cell(line.cells, at) for block in grid.blocks for at in block.stub_names for line in block.lines]
    return [text for text in dict.fromkeys(headings + stubs) if text]


def _captions(grid: Grid) -> list[str]:
    return [*dict.fromkeys(text for block in grid.blocks for text in block.captions), grid.sheet.name or ""]


def _without_keys(label: str, words: Words) -> str:
    """'qx' for 'qx_male_2020'."""
    kept = (word for word in tokens(label) if not is_period(word, words) and not named_in(word, words))
    return " ".join(kept)


def _closest(labels: list[str], *tests: Callable[[str], bool]) -> set[str]:
    return next((found for test in tests if (found := set(filter(test, labels)))), set())


def labelled(heading: str, words: Words) -> Callable[[Grid], set[str]]:
    """Labels that are the heading; failing that, that have it in them. So lx is not Lx where the sheet has both."""
    tests = (
        lambda label: label == heading,
        lambda label: squeezed(heading) in (squeezed(label), squeezed(_without_keys(label, words))),
        lambda label: mentions(label, heading),
    )
    return lambda grid: _closest(_labels(grid), *tests) or _closest(_captions(grid), *tests)


def _in_words(quantity: Quantity, words: Words) -> Callable[[Grid], set[str]]:
    def is_named(label: str) -> bool:
        bare = _without_keys(label, words)
        return bare == quantity or (quantity != "prob" and words.is_one(quantity, bare))

    def has_words(label: str) -> bool:
        return quantity != "prob" and words.occur(quantity, label)

    def is_caption(label: str) -> bool:
        return is_named(re.split(r", | \(", label)[0])

    # A title may speak of a quantity that the table does not hold, so a caption must be the name, with at most a unit.
    return lambda grid: _closest(_labels(grid), is_named, has_words) or _closest(_captions(grid), is_caption)


def _measures(grids: Sequence[Grid], words: Words) -> list[str]:
    """The headings that may name a quantity."""
    texts = (text for grid in grids for block in grid.blocks for texts in block.headings.values() for text in texts)
    return [
        " ".join(text.split())
        for text in dict.fromkeys(texts)
        if _without_keys(text, words) and not read_age(text, words) and not is_period(text, words)
    ]


def _advice(grids: Sequence[Grid], words: Words) -> str:
    measures = _measures(grids, words)
    scale = words.scale_in([*measures, *_captions(grids[0])])
    per = f"It speaks of values per {scale:,}; for those add per: {scale}." if scale else ""
    listed = ", ".join(json.dumps(text[:80], ensure_ascii=False) for text in measures[:20])
    headed = f"If it has several quantities, name one by its heading, as columns: {{qx: HEADING}}, from {listed}.\n"
    return (
        "Its values may be qx (the probability of dying in the year), prob (of surviving it) or rate (deaths per "
        f"person-year).\n{headed if measures else ''}If all its values are one quantity, write quantity: qx, "
        f"quantity: prob or quantity: rate.\n{per or 'For values per 1,000 or 100,000, add per: 1000 or per: 100000.'}"
    )
