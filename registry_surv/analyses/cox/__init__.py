"""Cox regression."""

from registry_surv.analyses import Kind
from registry_surv.analyses.cox import run, spec

KIND = Kind(spec=spec.Cox, run=run.run)
