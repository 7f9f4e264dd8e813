"""An analysis's reference population, matched to the patients as their own population is."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from registry_surv.errors import DataError, PipelineError
from registry_surv.ingest.frames import registered
from registry_surv.lexis.rates import LONGEST_FOLLOW_UP, RateGrid
from registry_surv.spec.reference_population import ReferenceTable
from registry_surv.sql import ELIGIBLE, Database, one_row
from registry_surv.validate.popmort import PopmortTable
from registry_surv.validate.reference_table import read_reference


@contextmanager
def about_reference(analysis: str) -> Iterator[None]:
    """The readers' messages speak of `popmort`, whose keys a reference population has too."""
    try:
        yield
    except (DataError, PipelineError) as error:
        raise type(error)(f"{analysis}: {in_reference_terms(str(error))}") from None


def in_reference_terms(message: str) -> str:
    return f"in reference_population, {message.replace('popmort.', 'reference_population.')}"


@dataclass(frozen=True)
class ReferenceGrid:
    table: PopmortTable
    rates: RateGrid
    """On a connection of its own, whose temporary `popmort` hides that of the patients' own population."""

    @classmethod
    def load(cls, db: Database, spec: ReferenceTable, frame: object = None) -> "ReferenceGrid":
        read, own = read_reference(spec, frame), db.cursor()
        with registered(own, "reference_rates", read.rates) as name:
            own.execute(f"CREATE TEMP TABLE popmort AS FROM {name}")
        if read.table.first_year < read.table.last_year:
            return cls(read.table, RateGrid.build(own, read.table.name, spec))
        # One year serves all: it becomes the first that is needed, and is carried forward.
        first, last = one_row(
            db, f"SELECT floor(min(__year))::INT, ceil(max(__year))::INT FROM patients WHERE {ELIGIBLE}"
        )
        own.execute(f"UPDATE popmort SET year = {first}")
        rates = RateGrid.build(own, read.table.name, spec)
        return cls(read.table, replace(rates, carry_forward=last - first + LONGEST_FOLLOW_UP))

    @property
    def has_one_year(self) -> bool:
        return self.table.first_year == self.table.last_year
