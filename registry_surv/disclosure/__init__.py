"""From `estimates` to `published`: the publication rules, which withhold figures and round counts."""
