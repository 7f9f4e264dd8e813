"""Study-design calculators. They need no patient data."""
