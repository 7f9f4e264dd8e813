"""Cox regression."""

from registry_surv.analyses import Kind
from registry_surv.analyses.cox import run, spec, tables

KIND = Kind(spec=spec.Cox, run=run.run, tables=tables.TABLES, reserve=run.reserve_memory)
