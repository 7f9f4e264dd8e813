"""Poisson regression of mortality."""

from registry_surv.analyses import Kind
from registry_surv.analyses.poisson import run, spec

KIND = Kind(spec=spec.Poisson, run=run.run, splits=True)
