"""The law of a count, before or after data: Propositions 6 and 7, and `CountLaw`. Private."""
