"""Parametric survival and cure models."""

from registry_surv.analyses import Kind
from registry_surv.analyses.parametric import run, spec, tables

KIND = Kind(spec=spec.Parametric, run=run.run, tables=tables.TABLES, reserve=run.reserve_memory)
