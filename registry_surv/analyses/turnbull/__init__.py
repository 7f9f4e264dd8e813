"""Turnbull's estimate for interval-censored times."""

from registry_surv.analyses import Kind
from registry_surv.analyses.turnbull import run, spec, tables

KIND = Kind(
    spec=spec.Turnbull, run=run.run, tables=tables.TABLES, reserve=run.reserve_memory, prepare=run.refuse_late_entry
)
