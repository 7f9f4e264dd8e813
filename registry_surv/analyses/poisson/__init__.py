"""Poisson regression of mortality."""

from registry_surv.analyses import Kind
from registry_surv.analyses._shared.intervals.patterns import reserve_memory
from registry_surv.analyses.poisson import run, spec, tables

KIND = Kind(spec=spec.Poisson, run=run.run, tables=tables.TABLES, prepare=reserve_memory, splits=True)
