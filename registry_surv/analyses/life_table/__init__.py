"""Observed, relative, net and standardised survival by interval."""

from registry_surv.analyses import Kind
from registry_surv.analyses.life_table import run, sas_exports, spec

KIND = Kind(
    spec=spec.LifeTable, run=run.run, prepare=run.prepare, check=run.check, export=sas_exports.write, splits=True
)
