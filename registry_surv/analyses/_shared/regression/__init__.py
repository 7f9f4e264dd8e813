"""What every regression model shares."""
