"""A pipeline's validated patients and population tables, which all its analyses share, and their warnings."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import get_args

import polars as pl

from registry_surv.cohort.reference_population import ReferenceGrid, in_reference_terms, naming_reference
from registry_surv.errors import DataError, PipelineError
from registry_surv.journal import log
from registry_surv.lexis.rates import RateGrid
from registry_surv.lexis.shared import SharedSplits
from registry_surv.spec.cases import CaseAnalysis
from registry_surv.spec.counts import Counted
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.popmort import POPMORT
from registry_surv.spec.problems import Origin
from registry_surv.spec.protocol import Decisions
from registry_surv.sql import ELIGIBLE, Database, fetch, identifier, one_row
from registry_surv.validate.cases import Cases, applied_exclusions, case_problems, mark_cases, of_follow_up
from registry_surv.validate.code_checks import sex_code_warnings
from registry_surv.validate.counts import Counts, load_counts
from registry_surv.validate.extract import Extract
from registry_surv.validate.patients import PatientTable, load_patients, with_conditions
from registry_surv.validate.popmort import PopmortTable, load_popmort


@contextmanager
def _naming_owner(analysis: str | None) -> Iterator[None]:
    try:
        yield
    except (DataError, PipelineError) as error:
        raise type(error)(f"{analysis}: {error}" if analysis else str(error)) from None


@dataclass
class Study:
    db: Database
    stated: Pipeline
    """As the manifest has it."""
    origin: Origin
    patients: PatientTable
    popmorts: list[PopmortTable]
    rates: dict[str, RateGrid]
    """For each analysis that has a population table."""
    references: dict[str, ReferenceGrid] = field(default_factory=dict)
    """The `reference_population` of each analysis that has one."""
    counts: dict[Counted, Counts] = field(default_factory=dict)
    """The sections `population` and `deaths`, if an analysis can use them."""
    marked_cases: dict[tuple[object, ...], Cases] = field(default_factory=dict)
    further_inputs: list[tuple[str, Path]] = field(default_factory=list)
    """The files, each with its role, that analyses read while they are prepared."""
    steps_a_year: dict[str, int] = field(default_factory=dict)
    """For each analysis that divides its intervals into steps, as `trace` must too."""
    splits: SharedSplits = field(default_factory=SharedSplits)
    warnings: list[tuple[str | None, str]] = field(default_factory=list)
    """Each with its analysis, or None for the whole run."""
    decisions: Decisions | None = None
    is_quiet: bool = False
    """Whether warnings are dropped, as they are where an analysis is only being repeated."""
    memory: float = math.inf
    """The bytes that the run is to stay within."""
    memory_at_most: float = 0
    """What it may take instead, with a warning, for an analysis that does not fit."""
    memory_needed: dict[str, object] | None = None
    """For the manifest: the `bytes` that its largest analysis needs, with a `message`, if they are worth saying."""
    dry_run: bool = False
    """Whether only errors and warnings are wanted. A kind then leaves out its resampling, and nothing else."""

    @classmethod
    def load(
        cls,
        db: Database,
        pipeline: Pipeline,
        origin: Origin,
        patients: object = None,
        popmort: object = None,
        extract: Extract | None = None,
    ) -> "Study":
        """Read and validate the data. The frames `patients` and `popmort` take the place of the pipeline's files."""
        origin.refuse([*pipeline.population_problems(), *case_problems(pipeline)])
        settings, names = pipeline.popmorts(), pipeline.popmort_names()
        owners = {table: name for name, table in reversed(names.items()) if table != POPMORT}
        popmorts = {}
        for name in sorted(settings, key=POPMORT.__eq__):  # each is read as `popmort`, so that one comes last
            with _naming_owner(owners.get(name)):
                popmorts[name] = load_popmort(db, settings[name], popmort if name == POPMORT else None)
            if name != POPMORT:
                db.execute(f"ALTER TABLE {POPMORT} RENAME TO {identifier(name)}")
        table = load_patients(db, pipeline, origin, patients, extract)
        grids = {name: RateGrid.build(db, own.name, settings[name], name) for name, own in popmorts.items()}
        rates = {analysis: grids[name] for analysis, name in names.items()}
        study = cls(db, pipeline, origin, table, [*popmorts.values()], rates)
        for message in table.warnings:
            study.warn(None, message)
        for analysis, message in table.absent_codes:
            study.warn(analysis, message)
        for name, own in popmorts.items():
            of_sexes = sex_code_warnings(pipeline.patients, settings[name], table.sex_codes, own.sex_codes)
            for message in (*own.warnings, *of_sexes):
                study.warn(owners.get(name), message)
        return study

    @cached_property
    def pipeline(self) -> Pipeline:
        """As it is run: with its conditions as SQL takes them, and `completed_years` where it applies."""
        patients = self.patients.rounding.applied_to(self.stated.patients)
        return with_conditions(self.stated, self.patients.conditions).model_copy(update={"patients": patients})

    def load_references(self, frame: object = None) -> None:
        """Read each analysis's reference population, from `frame` if one is given."""
        for name, analysis in self.pipeline.analyses.items():
            if spec := analysis.reference_table:
                with naming_reference(name):
                    self.references[name] = ReferenceGrid.load(self.db, spec, frame)
                for message in self.references[name].table.warnings:
                    self.warn(name, in_reference_terms(message))

    def load_counts(self, frames: Mapping[str, object]) -> None:
        """Read the tables of counts, from `frames` where they have one of the section's name."""
        analyses = self.pipeline.analyses.values()
        if not any(isinstance(spec, CaseAnalysis) or "population" in spec.needs() for spec in analyses):
            return
        for counted in get_args(Counted):
            if spec := getattr(self.pipeline, counted):
                self.counts[counted] = load_counts(spec, counted, frames.get(counted))
                for message in self.counts[counted].warnings:
                    self.warn(None, message)

    def cases(self, spec: CaseAnalysis) -> Cases:
        """The rows that an analysis counts. One that follows them cannot have those whose follow-up is faulty."""
        applied, timed = applied_exclusions(self.pipeline, spec), "time" in spec.needs()
        if (key := (timed, *applied)) not in self.marked_cases:
            column = f"__no_case_{len(self.marked_cases)}"
            forgiven = [] if timed else of_follow_up(self.patients.checks)
            self.marked_cases[key] = mark_cases(self.db, self.pipeline, applied, column, forgiven)
        return self.marked_cases[key]

    def warn(self, analysis: str | None, message: str) -> None:
        if (analysis, message) not in self.warnings and not self.is_quiet:
            self.warnings.append((analysis, message))
            log.warning("%s", f"{analysis}: {message}" if analysis else message)

    def has(self, column: str) -> bool:
        return column.lower() in self.patients.columns

    @cached_property
    def has_repeated_patients(self) -> bool:
        """Whether any `patient_id` is in two rows that are analysed."""
        counted = (self.cases(spec).sql for spec in self.pipeline.analyses.values() if isinstance(spec, CaseAnalysis))
        rows = " OR ".join([ELIGIBLE, *counted])
        query = f"SELECT count(patient_id) > count(DISTINCT patient_id) FROM patients WHERE {rows}"
        return bool(one_row(self.db, query)[0])

    def typed(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame with sex, the groups and ordered categories as enums, which keep their order."""
        levels = {name: own for name in frame.columns if (own := self.patients.column(name).levels) is not None}
        return frame.with_columns(frame[name].cast(pl.String).cast(pl.Enum(own)) for name, own in levels.items())

    def fetch(self, query: str) -> pl.DataFrame:
        return self.typed(fetch(self.db, query))
