"""A fitted model's summaries and entries, as its kind of data defines them."""

from geomixed.kinds.matrix import mean_connectivity

__all__ = ["mean_connectivity"]
