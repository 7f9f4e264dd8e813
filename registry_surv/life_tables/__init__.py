"""From cells to survival by interval."""
