"""Regression of the excess hazard."""

from registry_surv.analyses import Kind
from registry_surv.analyses.excess_hazard import run, spec

KIND = Kind(spec=spec.ExcessHazard, run=run.run, prepare=run.prepare, splits=True)
