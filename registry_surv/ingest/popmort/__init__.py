"""Population life tables: publishers' layouts are turned into a long table, and long tables are staged."""
