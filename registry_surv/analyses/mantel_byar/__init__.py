"""The Mantel-Byar test for groups that change over time."""

from registry_surv.analyses import Kind
from registry_surv.analyses.mantel_byar import run, spec, tables

KIND = Kind(spec=spec.MantelByar, run=run.run, tables=tables.TABLES, reserve=run.reserve_memory)
