"""Incidence and mortality in the population."""

from registry_surv.analyses import Kind
from registry_surv.analyses.incidence import run, spec, tables

KIND = Kind(
    spec=spec.Incidence,
    run=run.run,
    tables=tables.TABLES,
    reserve=run.reserve_memory,
    prepare=run.prepare,
    measures=tables.MEASURES,
)
