"""Families, base measures and hierarchies: the objects that users hold."""
