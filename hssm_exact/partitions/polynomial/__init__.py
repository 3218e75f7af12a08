"""Proposition 5 for two Gibbs levels, as a product of polynomials."""
