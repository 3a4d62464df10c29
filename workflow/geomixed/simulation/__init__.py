"""The simulation studies of the paper: generators with a known truth, and their errors."""
