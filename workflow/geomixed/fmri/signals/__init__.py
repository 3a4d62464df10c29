"""Regional signals: which column is which region, and how they are cleaned."""
