"""Regression of the excess hazard."""

from registry_surv.analyses import Kind
from registry_surv.analyses.excess_hazard import run, spec, tables

KIND = Kind(
    spec=spec.ExcessHazard,
    run=run.run,
    tables=tables.TABLES,
    reserve=run.reserve_memory,
    prepare=run.prepare,
    splits=True,
)
