"""Figures. Each function takes numbers and words, and returns a matplotlib figure."""
