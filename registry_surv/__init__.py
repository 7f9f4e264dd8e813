"""Survival statistics for cancer registries."""

__version__ = "0.1.0"
