"""Expected time to the event, and time lost, by exposure."""

from registry_surv.analyses import Kind
from registry_surv.analyses.years_lost import run, spec, tables

KIND = Kind(spec=spec.YearsLost, run=run.run, tables=tables.TABLES, reserve=run.reserve_memory)
