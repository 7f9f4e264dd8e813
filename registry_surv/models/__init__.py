"""Regression: one optimiser and one design-matrix builder under every likelihood. No I/O."""
