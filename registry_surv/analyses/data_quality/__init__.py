"""Exclusions and signs of poor follow-up, by stratum."""

from registry_surv.analyses import Kind
from registry_surv.analyses.data_quality import run, spec, tables

KIND = Kind(
    spec=spec.DataQuality, run=run.run, tables=tables.TABLES, reserve=run.reserve_memory, measures=tables.MEASURES
)
