"""The paper's formulas as printed, term by term, sharing no code with the library.

They take ``Fraction`` or sympy parameters. Where the paper slips, an argument selects the reading.
"""
