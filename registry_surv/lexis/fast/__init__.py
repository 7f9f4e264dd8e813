"""Faster ways to the sums that ../sql/ and the methods define. A test holds them equal to the definitions."""
