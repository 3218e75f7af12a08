"""Simulation by the seating rule alone, so that it is an independent check of the laws. Private."""
