"""Proposition 5 as an integral over the share of each cluster."""
