"""Life tables from the sums of a split: a file for each method, and table.py to put them together."""
