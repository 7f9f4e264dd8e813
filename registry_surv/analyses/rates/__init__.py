"""Mortality rates by interval."""

from registry_surv.analyses import Kind
from registry_surv.analyses.rates import run, spec, tables

KIND = Kind(spec=spec.Rates, run=run.run, tables=tables.TABLES, reserve=run.reserve_memory, splits=True)
