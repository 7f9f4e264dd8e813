"""What the public names of `registry_surv` stand for."""
