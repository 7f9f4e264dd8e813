"""Quicker ways to the sums that ../sql/ defines. A test holds them equal to the definitions."""
