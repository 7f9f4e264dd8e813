"""Several registries' published/ folders as one table, report and explorer. It knows a figure only by its row."""
