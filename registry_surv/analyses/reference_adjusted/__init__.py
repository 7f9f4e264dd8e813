"""Survival and crude probabilities of death under a reference population's mortality, without a model."""

from registry_surv.analyses import Kind
from registry_surv.analyses.reference_adjusted import run, spec, tables

KIND = Kind(
    spec=spec.ReferenceAdjusted, run=run.run, tables=tables.TABLES, reserve=run.reserve_memory, prepare=run.prepare
)
