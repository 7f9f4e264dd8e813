"""Parametric survival and cure models."""

from registry_surv.analyses import Kind
from registry_surv.analyses.parametric import run, spec

KIND = Kind(spec=spec.Parametric, run=run.run)
