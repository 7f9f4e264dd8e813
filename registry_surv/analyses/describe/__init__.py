"""The table of patients' characteristics."""

from registry_surv.analyses import Kind
from registry_surv.analyses.describe import run, spec, tables

KIND = Kind(
    spec=spec.Describe,
    run=run.run,
    tables=tables.TABLES,
    reserve=run.reserve_memory,
    prepare=run.prepare,
    measures=tables.MEASURES,
)
