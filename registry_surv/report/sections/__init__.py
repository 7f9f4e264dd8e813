"""The sections of the report that are about the run as a whole."""
