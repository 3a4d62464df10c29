"""From life tables and country indicators to a sample of age-at-death distributions."""
