"""A small prover for identities in symbolic sizes and parameters; see docs/proofs.md.

Each file rests on those before it: `cases` and `regions` (the sizes), `products` (a normal form),
`term` (arithmetic), `calls` (running a formula), `proof` (the result), `prover` (identities),
`gibbs` (partition laws) and `theorems` (the paper's formulas).
"""
