"""Errors, the reading of arguments, the clock, the budget and the cost model. Private."""
