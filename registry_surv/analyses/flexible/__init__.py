"""Flexible parametric (Royston-Parmar) models, and the measures that rest on them."""

from registry_surv.analyses import Kind
from registry_surv.analyses.flexible import run, spec, tables

KIND = Kind(spec=spec.Flexible, run=run.run, tables=tables.TABLES, reserve=run.reserve_memory, prepare=run.prepare)
