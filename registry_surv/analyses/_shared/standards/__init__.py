"""Which bands each stratum is standardised over, and with which weights."""
