"""Who was scanned and when, and the sample of each group."""
