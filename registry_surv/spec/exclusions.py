"""Exclusions: named conditions, applied and counted in order."""

Exclusions = dict[str, str]
