"""Observed over expected deaths (SMR) or second cancers (SIR)."""

from registry_surv.analyses import Kind
from registry_surv.analyses.standardised_ratio import run, spec, tables

KIND = Kind(
    spec=spec.StandardisedRatio, run=run.run, tables=tables.TABLES, reserve=run.reserve_memory, measures=tables.MEASURES
)
