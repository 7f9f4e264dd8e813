"""Mortality rates by interval."""

from registry_surv.analyses import Kind
from registry_surv.analyses.rates import run, spec

KIND = Kind(spec=spec.Rates, run=run.run, splits=True)
