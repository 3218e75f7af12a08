"""The law of any statistic of a table of counts: exactly by listing, or else by simulation."""
