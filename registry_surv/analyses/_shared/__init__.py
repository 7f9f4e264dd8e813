"""What two or more kinds use. No kind imports another."""
