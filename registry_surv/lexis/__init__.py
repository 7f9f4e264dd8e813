"""Window, split, merge and collapse, in SQL."""
