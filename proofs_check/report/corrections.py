"""The docs page that lists the corrections: ``python -m proofs_check.report.corrections``."""

from ..claim import REFUTED
from ..claims import CLAIMS
from . import COURTESY

_INTRODUCTION = f"""\
# Corrections to the preprint

Bassetti, Casarin and Rossini, *Hierarchical Species Sampling Models*.
{COURTESY}
The library computes the corrected statements.

`hssm-verify ID` shows a row's witness, and the checks of its correction. This page is the output
of `python -m proofs_check.report.corrections`, and a test keeps it so.

| id | place | as printed, in our words | correction |
|---|---|---|---|
"""

_MISPRINTS = r"""
## Misprints

These were found by reading, and leave nothing to compute.

| place | printed | meant |
|---|---|---|
| Example 5 | $DP(\sigma,H)$ | $DP(\theta,H)$ |
| Example 10 | $\gamma_0$ among the parameters of the HMFMP | $\sigma_0$ and $\sigma_1$ |
| step (S1) | the dishes' weights indexed by $c$ | by $d$ |
| Section 6.1 | the second experiment's mixing probabilities differ | all are 0.7 and 0.3 |
| proof of Proposition 12 | HPYDP | HDPYP |
| proof of Corollary 4 | $n^{\sigma_0\sigma_1}$ | $n^{r\sigma_0\sigma_1}$ |
"""


def markdown() -> str:
    """The page."""
    rows = (
        (
            f"`{claim.id}`",
            claim.place,
            f"{claim.statement} {claim.assumptions}".strip(),
            claim.correction,
        )
        for claim in CLAIMS
        if claim.recorded == REFUTED
    )
    lines = (" | ".join(cell.replace("|", r"\vert ") for cell in row) for row in rows)
    return _INTRODUCTION + "".join(f"| {line} |\n" for line in lines) + _MISPRINTS


if __name__ == "__main__":
    print(markdown(), end="")
