"""Models of a hazard that is constant within each interval."""
