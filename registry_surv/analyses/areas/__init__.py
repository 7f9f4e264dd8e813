"""Net survival in many areas or hospitals: adjusted, shrunk, and in a funnel."""

from registry_surv.analyses import Kind
from registry_surv.analyses.areas import run, spec, tables

KIND = Kind(
    spec=spec.Areas,
    run=run.run,
    tables=tables.TABLES,
    reserve=run.reserve_memory,
    prepare=run.prepare,
    splits=True,
    measures=tables.MEASURES,
)
