"""Points that lie on a line if a distribution fits."""

from registry_surv.analyses import Kind
from registry_surv.analyses.distribution_check import run, spec, tables

KIND = Kind(spec=spec.DistributionCheck, run=run.run, tables=tables.TABLES, reserve=run.reserve_memory)
