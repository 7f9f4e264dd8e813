"""Log-rank and related tests."""

from registry_surv.analyses import Kind
from registry_surv.analyses.rank_test import run, spec, tables

KIND = Kind(spec=spec.RankTest, run=run.run, tables=tables.TABLES, reserve=run.reserve_memory)
