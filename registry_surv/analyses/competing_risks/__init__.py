"""The probability of death from each cause, when the others can come first."""

from registry_surv.analyses import Kind
from registry_surv.analyses.competing_risks import run, spec, tables

KIND = Kind(
    spec=spec.CompetingRisks,
    run=run.run,
    tables=tables.TABLES,
    reserve=run.reserve_memory,
    prepare=run.prepare,
    measures=tables.MEASURES,
)
