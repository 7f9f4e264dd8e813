"""Survival curves in continuous time."""

from registry_surv.analyses import Kind
from registry_surv.analyses.curve import run, spec, tables

KIND = Kind(spec=spec.Curve, run=run.run, tables=tables.TABLES, reserve=run.reserve_memory)
