"""Parametric survival models: the distributions, their likelihood, the fit and what it predicts."""
