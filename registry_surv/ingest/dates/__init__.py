"""Dates that are written as text, as day numbers or in parts, and the imputation of unknown days and months."""
