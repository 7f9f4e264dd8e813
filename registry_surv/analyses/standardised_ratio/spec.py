"""The keys of a `standardised_ratio` analysis."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, ClassVar, Literal, Self

from pydantic import PrivateAttr, model_validator

from registry_surv.ingest.redaction import id_columns
from registry_surv.spec.analysis import Need, SurvivalAnalysis
from registry_surv.spec.base import OneOrMore
from registry_surv.spec.breaks import Breaks, Time
from registry_surv.spec.names import Spellings
from registry_surv.spec.patients import Patients
from registry_surv.spec.popmort import ReferencePopulation, ReferenceTable
from registry_surv.spec.problems import Problem

_OF_SECOND_CANCERS = ("second_site", "latency", "reference_population", "case_exclusions")


class _IncidenceTable(ReferenceTable):
    is_mortality: ClassVar[bool] = False


class StandardisedRatio(SurvivalAnalysis):
    """Observed over expected events: deaths (SMR) or second cancers (SIR), with the excess per 10,000 person-years."""

    kind: Literal["standardised_ratio"] = "standardised_ratio"
    breaks: Breaks | None = None
    """Intervals of follow-up, such as [0, 1, 5, 30]. Follow-up ends at the last. Default: all of it, undivided."""
    second_cancers: bool = False
    """Count the later tumours of each patient_id in place of `event`, and give the SIR."""
    second_site: str | None = None
    """The column or group by which second cancers are also given."""
    latency: Time | None = None
    """Second cancers and person-time count only after this time. Default: 2/12, which is two months."""
    reference_population: ReferencePopulation | None = None
    """Incidence rates, read as `popmort` is, with a column named as `second_site`. Default: the patient file's own
    cases over `population`."""
    case_exclusions: OneOrMore[str] | None = None
    """The exclusions that say what is no second cancer, as for `incidence`."""
    _matched: list[str] = PrivateAttr(default_factory=list)

    @model_validator(mode="after")
    def _check_second_cancers(self) -> Self:
        if not self.second_cancers:
            if given := [key for key in _OF_SECOND_CANCERS if getattr(self, key) is not None]:
                raise ValueError(f"'{given[0]}' needs 'second_cancers: true'. Expected deaths come from 'popmort'")
            return self
        if self.event != "dead" or self.popmort:
            raise ValueError("'event' and 'popmort' are for deaths, so leave them out beside 'second_cancers'")
        if self.reference_population and self.reference_population.table:
            raise ValueError("the bundled tables hold death rates; give 'reference_population' a file of incidence")
        if self.second_site and self.second_site in Spellings(["sex", "age", "year", "rate"]):
            raise ValueError(f"'second_site' is for the kind of cancer; put {self.second_site} in 'by'")
        latency = Fraction(1, 6) if self.latency is None else self.latency
        if self.horizon and latency >= self.horizon:
            raise ValueError("'latency' must be before the last break")
        self._resolve(latency=latency, conditional_on=max(latency, self.survived) or None)
        return self

    @property
    def has_own_rates(self) -> bool:
        return self.second_cancers and not self.reference_population

    @property
    def reference_table(self) -> ReferenceTable | None:
        """With the site as a further key, and without the checks that suit mortality alone."""
        if not (table := self.reference_population):
            return None
        match = [name for name in table.match if name not in Spellings(self.categorical_columns())]
        own: dict[str, Any] = {"match": [*match, *self.categorical_columns()], "check_plausibility": False}
        return _IncidenceTable.model_construct(table.model_fields_set, **dict(table) | own)

    def needs(self) -> set[Need]:
        if not self.second_cancers:
            return super().needs() | {"popmort"}
        needs: set[Need] = {"population"} if self.has_own_rates else set()
        return {*super().needs(), "age", "diagnosis_date", *needs}

    def categorical_columns(self) -> list[str]:
        return [self.second_site] if self.second_site else []

    def columns(self) -> list[str]:
        return [*super().columns(), *self.categorical_columns(), *self._matched]

    def also_read(self, columns: list[str]) -> None:
        self._matched = columns if self.has_own_rates else []

    def problems_with(self, patients: Patients) -> Iterator[Problem]:
        yield from super().problems_with(patients)
        roles = patients.columns
        faults = {
            "this needs patient_id in patients.columns, to tell whose tumour a row is": not roles.patient_id,
            "this needs sex in patients.columns, since rates are by sex": not roles.sex,
            "this needs time in days, months or years, not 'time_unit: as_is'": patients.time_unit == "as_is",
            "this needs a row for each tumour, and with entry_time a row may be a stretch of one": roles.entry_time,
        }
        yield from (
            Problem(("second_cancers",), text) for text, is_so in faults.items() if is_so and self.second_cancers
        )
        if self.second_site and self.second_site.lower() in id_columns(dict(roles)):
            yield Problem(("second_site",), f"{self.second_site} names patients; give the column of the cancer's site")
