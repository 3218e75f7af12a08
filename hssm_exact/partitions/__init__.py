"""Proposition 5: the probability of a table of counts, as a sum over the latent tables. Private.

`latent_tables` states the sum, and lists the routes to it.
"""
