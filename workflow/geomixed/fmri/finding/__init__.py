"""Which files are scans, whose they are, and what belongs to them."""
