"""Building a population table by single years of age, from counts of deaths or from an abridged table."""
