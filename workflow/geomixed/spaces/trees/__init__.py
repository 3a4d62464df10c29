"""Phylogenetic trees in the space of Billera, Holmes and Vogtmann (2001)."""
