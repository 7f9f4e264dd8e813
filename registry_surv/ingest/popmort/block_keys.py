"""The sex and the period of a value in a wide table, from the nearest text that gives them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from registry_surv.codes import code_key
from registry_surv.errors import DataError, PipelineError, suggest
from registry_surv.ingest.popmort.grid import Block, Grid, is_period
from registry_surv.ingest.popmort.labels import (
    SEXES,
    SexOrBoth,
    check_letter_m,
    coded_in,
    named_in,
    periods_in,
    sexes_by_letter,
    ungrouped_year,
)
from registry_surv.ingest.popmort.sheets import Row, Sheet, cell
from registry_surv.ingest.popmort.words import Words, heading_key
from registry_surv.spec.popmort import Popmort
from registry_surv.spec.source import Sex

Period = tuple[int, int]
_KNOWN_CODES: dict[object, SexOrBoth] = {1.0: "male", "m": "male", 2.0: "female", "f": "female", "t": "both"}
_SEX_KEY = "Give the labels of the two sexes, as sex: {male: LABEL, female: LABEL}."


@dataclass
class BlockKeys:
    """Finds each value's sex and period: in stubs and headings, then captions, sheet name, pipeline and file name."""

    block: Block
    sheet: Sheet
    spec: Popmort
    words: Words
    notes: list[str]
    sexes_from_names: set[Sex]
    """The sexes that any block has taken from a file's name. Each is warned of once."""
    letters: dict[str, Sex]
    captioned_sex: SexOrBoth | None
    captioned_period: Period | None
    period_is_a_section: bool
    period_source: Literal["title", "file_name"] | None = None
    """Where the period came from, if the whole block has one."""
    _by_heading: dict[tuple[int, ...], tuple[dict[int, SexOrBoth | None], dict[int, Period | None]]] = field(
        default_factory=dict
    )

    def of(self, row: Row, column: int, chosen: Sequence[int], place: str) -> tuple[Sex, Period | None] | None:
        """The sex and period of one value. None if it is not wanted, as for both sexes together."""
        if (key := tuple(chosen)) not in self._by_heading:
            self._by_heading[key] = self._sexes_across(chosen), self._periods_across(chosen)
        sexes, periods = self._by_heading[key]
        if any(found and found[column] is None for found in (sexes, periods)):
            return None
        beside = self._sex_beside(row, place)
        if beside and sexes and "both" not in (beside, sexes[column]) and beside != sexes[column]:
            raise DataError(f"{place} is {beside} by its row, but {sexes[column]} by its heading.")
        whom = beside or sexes.get(column) or ("both" if self._is_of_both(column) else self._sex_of_all)
        if whom == "both" and self.sheet.sex and self._has_no_single_sex(sexes):
            self._note(f"{self.sheet.label} is for both sexes together, but serves as the {self.sheet.sex} table.")
            whom = self.sheet.sex
        if whom == "both" or self.sheet.sex not in (None, whom):
            return None
        return whom, self._period_beside(row, place) or periods.get(column) or self._period_of_all

    def _is_of_both(self, column: int) -> bool:
        """Whether a heading names both sexes. 'Total' does not count, since it may be a total of something else."""
        headings = (text for text in self.block.headings[column] if not self.words.is_one("total", text))
        return any(named_in(text, self.words) == "both" for text in headings)

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _has_no_single_sex(self, sexes: dict[int, SexOrBoth | None]) -> bool:
        """Whether the file has only a table of both sexes together, which may then serve for one."""
        return self.sheet.is_alone and {*sexes.values(), *self._stub_sexes.values()} <= {"both"}

    def _heading_sex(self, text: str) -> SexOrBoth | None:
        if self.spec.sex:
            return coded_in(text, self.spec.sex, within=named_in(text, self.words) != "both")
        return named_in(text, self.words) or self.letters.get(text)

    def _best_heading_row(self, chosen: Sequence[int], tells: Callable[[str], object]) -> dict[int, str]:
        """Of the rows of headings, the one in which most columns pass the test; of equals, the lowest."""
        rows = zip(*(self.block.headings[column] for column in chosen), strict=True)
        best = max(reversed(list(rows)), key=lambda row: len({found for found in map(tells, row) if found}), default=())
        return dict(zip(chosen, best, strict=True)) if any(map(tells, best)) else {}

    def _sexes_across(self, chosen: Sequence[int]) -> dict[int, SexOrBoth | None]:
        """The sex of each column, or nothing if no heading names a sex."""
        headings = self._best_heading_row(chosen, lambda text: self._heading_sex(text) in ("male", "female") and text)
        sexes = {column: self._heading_sex(text) for column, text in headings.items()}
        for column, text in headings.items():
            if sexes[column] is None and self.words.occur("total", text):
                sexes[column] = "both"
            elif sexes[column] is None and not (text and self.spec.sex):
                which = f"the heading '{text}'" if text else "a column of values under no sex"
                raise PipelineError(f"{self.sheet.label} has sexes side by side, and {which}. {_SEX_KEY}")
        return sexes

    def _one_period(self, text: str) -> Period | None:
        periods = periods_in(text, self.words)
        return next(iter(periods)) if len(periods) == 1 else None

    def _periods_across(self, chosen: Sequence[int]) -> dict[int, Period | None]:
        headings = self._best_heading_row(chosen, self._one_period)
        periods = {column: self._one_period(text) for column, text in headings.items()}
        texts = set(filter(None, headings.values()))
        if len(texts) == 1 and texts <= set(self.block.titles) and not is_period(texts.pop(), self.words):
            return {}  # one line of prose is a title, in which a year may be that of publication
        for column, text in headings.items():
            if periods[column] is None and (not text or any(map(str.isdigit, text))):
                raise DataError(
                    f"{self.sheet.label} has years across, but '{text}' above a column is no year or period."
                )
        return periods

    def _stub(self, role: str, tells: Callable[[str], object]) -> int | None:
        """The stub column of a role: the one that the pipeline names, or else one with its heading or its values."""
        names = self.block.stub_names
        if role == "sex":  # the word above a column of years is the name of a row of headings
            names = {at: texts for at, texts in names.items() if not any(map(self._one_period, self._labels(at)))}
        if named := getattr(self.spec.columns, role):
            for at, texts in names.items():
                if heading_key(named) in map(heading_key, texts):
                    return at
            if heading_key(named) not in map(heading_key, self.block.above):
                known = [text for texts in names.values() for text in texts]
                raise PipelineError(f"{self.sheet.label} has no column '{named}'. {suggest(named, known)}")
        headed = [at for at, texts in names.items() if any(self.words.is_one(role, text) for text in texts)]
        told = [at for at in names if any(map(tells, self._labels(at)))]
        loosely = [at for at, texts in names.items() if role == "sex" and any(self.words.occur(role, t) for t in texts)]
        found = [at for at in headed if at in told] or headed or told or loosely
        if role == "year" and len(found) > 1 and len({frozenset(self._labels(at)) for at in found}) > 1:
            raise PipelineError(
                f"{self.sheet.label} has several columns of years. Name one, as columns: {{year: HEADING}}."
            )
        return found[0] if found else None

    def _labels(self, column: int | None) -> set[str]:
        return {cell(line.cells, column) for line in self.block.lines} - {""}

    @cached_property
    def _sex_stub(self) -> int | None:
        letters = sexes_by_letter(
            label for at in self.block.stub_names for label in self._labels(at) if len(label) == 1
        )
        coded = self.spec.sex

        def tells(text: str) -> bool:
            if coded and not text.isdigit():
                return coded_in(text, coded, within=False) is not None
            return text in letters or named_in(text, self.words) in ("male", "female") or self.words.occur("both", text)

        return self._stub("sex", tells)

    @cached_property
    def _stub_sexes(self) -> dict[str, SexOrBoth | None]:
        labels = self._labels(self._sex_stub)
        if self.spec.sex:
            totals: dict[str, SexOrBoth] = {label: "both" for label in labels if named_in(label, self.words) == "both"}
            return {
                label: coded_in(label, self.spec.sex, within=label not in totals) or totals.get(label)
                for label in labels
            }
        check_letter_m(labels, self.sheet.label, self.notes)
        return {label: named_in(label, self.words) or _KNOWN_CODES.get(code_key(label)) for label in labels}

    def _sex_beside(self, row: Row, place: str) -> SexOrBoth | None:
        if self._sex_stub is None:
            return None
        label = cell(row, self._sex_stub)
        if (whom := self._stub_sexes.get(label)) is None:
            raise DataError(
                f"{place} has the sex '{label[:40]}', which is not known. {_SEX_KEY} "
                "Leave other rows out with popmort.select. If letters are garbled, set popmort.encoding."
            )
        return whom

    @cached_property
    def _year_stub(self) -> int | None:
        return self._stub("year", lambda text: is_period(text, self.words))

    def _period_beside(self, row: Row, place: str) -> Period | None:
        if self._year_stub is None:
            return None
        label = cell(row, self._year_stub)
        if (period := self._one_period(ungrouped_year(label))) is None:
            raise DataError(f"{place} has '{label[:40]}' for its year. Write it as 2020 or 2018-2020.")
        return period

    def _named_sex(self, name: str) -> SexOrBoth | None:
        coded = coded_in(name, self.spec.sex) if self.spec.sex else None
        return coded or named_in(name, self.words) or self.letters.get(name)

    @cached_property
    def _sex_of_all(self) -> SexOrBoth:
        sheet = self.sheet
        titled, tabbed = self.captioned_sex, self._named_sex(sheet.name or "")
        if {titled, tabbed} == {"male", "female"}:
            raise DataError(f"{sheet.label} is {tabbed} by its name, but {titled} by its title. Mend one of them.")
        if whom := (tabbed if titled == "both" else None) or titled or tabbed:
            return whom
        if sheet.sex:
            return sheet.sex
        if whom := self._named_sex(sheet.file.stem):
            if not self.spec.sex and whom != "both" and whom not in self.sexes_from_names:
                self.sexes_from_names.add(whom)
                self.notes.append(sheet.sex_from_name_note(whom))
            return whom
        labels = dict.fromkeys(
            text for texts in self.block.headings.values() for text in texts if not any(map(str.isdigit, text))
        )
        shown = ", ".join(f"'{text[:40]}'" for text in [*filter(None, labels)][:8])
        headed = f" (its headings are {shown})" if shown else ""
        raise PipelineError(
            f"{sheet.label} does not say which sex its values are for{headed}. "
            "If it holds one sex, give it as files: {male: FILE, female: FILE}. If headings, a column or the sheets "
            "tell the sexes apart, give their labels as sex: {male: LABEL, female: LABEL}, and the column as "
            "columns: {sex: HEADING}. No letters are taken for a sex but M and F together."
        )

    @cached_property
    def _period_of_all(self) -> Period | None:
        titled, tabbed = self.captioned_period, self._one_period(self.sheet.name or "")
        self.period_source = "title"
        if titled and tabbed and not self.period_is_a_section:
            if tabbed[1] < titled[0] or titled[1] < tabbed[0]:
                self._note(f"{self.sheet.label} has {titled[0]} in its title; the year in the sheet's name is used.")
            return tabbed
        if titled or tabbed:
            return titled or tabbed
        self.period_source = "file_name"
        return self._one_period(self.sheet.file.stem)


def keys_of_blocks(
    grid: Grid, grids: Sequence[Grid], spec: Popmort, words: Words, notes: list[str], sexes_from_names: set[Sex]
) -> Iterator[BlockKeys]:
    """The keys of each block of a sheet. A sex or a period in a caption holds until another is named."""
    names = [name for other in grids for name in (other.sheet.name or "", other.sheet.file.stem)]
    headings = [text for block in grid.blocks for texts in block.headings.values() for text in texts]
    captions = [text for block in grid.blocks for text in block.above if len(text) == 1]
    letters = sexes_by_letter(names) | sexes_by_letter({*headings, *captions})
    sex: SexOrBoth | None = None
    period, is_section = None, False
    for block in grid.blocks:
        sex = _captioned_sex(block, spec, words, letters) or sex
        sections = [text for text in block.titles if is_period(text, words)]
        if periods := set[Period]().union(*(periods_in(text, words) for text in sections or block.titles)):
            period, is_section = periods.pop() if len(periods) == 1 else None, bool(sections)
        yield BlockKeys(block, grid.sheet, spec, words, notes, sexes_from_names, letters, sex, period, is_section)


def _captioned_sex(block: Block, spec: Popmort, words: Words, letters: dict[str, Sex]) -> SexOrBoth | None:
    """The sex that the lowest caption names. 'Total' may be a region or an age, so it counts only where none does."""
    named = {
        text: (spec.sex and coded_in(text, spec.sex, within=False)) or named_in(text, words) or letters.get(text)
        for text in block.titles
    }
    single = [text for text in block.titles if named[text] in SEXES]
    if single and (single[-1] in block.captions or len({named[text] for text in single}) == 1):
        return named[single[-1]]
    return "both" if "both" in named.values() else None
