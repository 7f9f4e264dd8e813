"""Limited-duration prevalence by the counting method."""

from registry_surv.analyses import Kind
from registry_surv.analyses.prevalence import run, spec, tables

KIND = Kind(
    spec=spec.Prevalence,
    run=run.run,
    tables=tables.TABLES,
    reserve=run.reserve_memory,
    prepare=run.prepare,
    measures=tables.MEASURES,
)
