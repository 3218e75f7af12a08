"""An audit of Bassetti, Casarin and Rossini, *Hierarchical Species Sampling Models* (preprint).

The same machinery checks a claim of your own:

>>> import hssm_exact as hx
>>> from proofs_check import Claim, equal, verify
>>> def all_together(run):
...     cases = ((f"n = {n}", 1 / (n + 1), hx.Dirichlet(theta=1).eppf([n])) for n in [1, 3])
...     return equal("n = 1 and 3", cases)
>>> claim = Claim("mine", "my notes", "One block has chance 1/(n + 1).", [all_together])
>>> verify([claim])[0].verdict
'refuted'

`prove` and `prove_gibbs` prove formulas, written with `terms`, for all sizes and parameters.
"""

from . import terms
from .claim import Claim, Result, Run, verify
from .evidence import Evidence, approaches, enclosed, equal, fits, identical
from .proving.gibbs import prove_gibbs
from .proving.library import new_clusters
from .proving.proof import Proof
from .proving.prover import prove

__all__ = [
    "Claim",
    "Evidence",
    "Proof",
    "Result",
    "Run",
    "approaches",
    "enclosed",
    "equal",
    "fits",
    "identical",
    "new_clusters",
    "prove",
    "prove_gibbs",
    "terms",
    "verify",
]
