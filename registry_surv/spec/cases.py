"""The keys of the analyses that count cases, before the exclusions that belong to survival."""

from datetime import date
from typing import Literal, Self

from pydantic import PrivateAttr, model_validator

from registry_surv.spec.analysis import Analysis, Need
from registry_surv.spec.base import OneOrMore
from registry_surv.spec.popmort import Year
from registry_surv.spec.windows import Window, Windows


class CaseAnalysis(Analysis):
    case_exclusions: OneOrMore[str] | None = None
    """The exclusions that say what is no case, beside not_malignant and repeated records of one cancer. No other
    exclusion is applied."""
    _matched: list[str] = PrivateAttr(default_factory=list)

    def columns(self) -> list[str]:
        return [*super().columns(), *self._matched]

    def also_read(self, columns: list[str]) -> None:
        """For the pipeline, while it is being made: the `match` columns of its tables of counts."""
        self._matched = columns


class DiagnosisWindows(Windows):
    """A series of periods of whole calendar years."""

    design: Literal["cohort"] = "cohort"
    """A case belongs to the period of its diagnosis."""

    @model_validator(mode="after")
    def _check_apart(self) -> Self:
        if self.rolling:
            raise ValueError("these periods may not overlap, so leave out 'step'")
        return self


class YearlyCases(CaseAnalysis):
    """Cases that are set against the population of the years of their diagnosis."""

    years: tuple[Year, Year] | None = None
    """The first and last calendar year. Default: the whole years that the patient file covers."""
    windows: DiagnosisWindows | None = None
    """A series of periods, in place of `years`, such as {from: 1999, to: 2013, length: 5}."""

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        if self.years and self.windows:
            raise ValueError("'windows' replaces 'years'; give only one of them")
        if self.years and self.years[0] > self.years[1]:
            raise ValueError("years must be [first, last], in that order")
        return self

    def needs(self) -> set[Need]:
        return {"population", "age", "diagnosis_year"}

    def series(self) -> list[Window]:
        """One period, unless it has `windows`. A run fills in `years` before it asks."""
        if self.windows:
            return self.windows.series(None, None)
        assert self.years
        return [Window("cohort", date(self.years[0], 1, 1), date(self.years[1], 12, 31))]
