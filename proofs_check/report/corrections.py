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
    return _INTRODUCTION + "".join(
        "| " + " | ".join(cell.replace("|", r"\vert ") for cell in row) + " |\n" for row in rows
    )


if __name__ == "__main__":
    print(markdown(), end="")
