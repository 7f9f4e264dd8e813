"""Readers that put files into DuckDB. They know nothing of survival."""
