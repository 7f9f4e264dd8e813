"""Poisson regression of mortality."""

from registry_surv.analyses import Kind
from registry_surv.analyses._shared.intervals.patterns import reserve_for_cells
from registry_surv.analyses.poisson import run, spec, tables

KIND = Kind(spec=spec.Poisson, run=run.run, tables=tables.TABLES, reserve=reserve_for_cells, splits=True)
