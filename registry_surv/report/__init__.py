"""Exports, publication rules, plots and the report."""
