"""From scans to one correlation matrix for each visit, and from there to samples."""
