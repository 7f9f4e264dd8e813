"""Observed, relative, net and standardised survival by interval."""

from registry_surv.analyses import Kind
from registry_surv.analyses.life_table import memory, run, sas_exports, spec, tables

KIND = Kind(
    spec=spec.LifeTable,
    run=run.run,
    tables=tables.TABLES,
    reserve=memory.reserve_memory,
    prepare=run.prepare,
    export=sas_exports.write,
    splits=True,
    counts_rows=True,
)
