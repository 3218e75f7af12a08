"""Generalized Stirling numbers, and lists of partitions. Private."""
