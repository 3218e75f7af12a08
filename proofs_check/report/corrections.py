"""The docs page that lists the corrections: ``python -m proofs_check.report.corrections``."""

import textwrap
from collections.abc import Iterable, Sequence

from ..claims import CLAIMS
from ..claims.findings import CLOSE
from . import BY_READING, COURTESY, HEADINGS, SLIPS
from .opening import RECORD, in_a_theorem, opening

_ABOUT = (
    f"The paper is Bassetti, Casarin and Rossini, *Hierarchical Species Sampling Models*. "
    f"{COURTESY} The library computes the corrected statements. `hssm-verify ID` recomputes a "
    "row's witness, and checks its correction. This page is the output of "
    "`python -m proofs_check.report.corrections`, and a test keeps it so."
)


def _wrapped(text: str, bullet: str = "") -> str:
    indent = " " * len(bullet)
    return textwrap.fill(
        text, 100, initial_indent=bullet, subsequent_indent=indent, break_on_hyphens=False
    )


def opening_lines() -> str:
    """The audit's opening lines in Markdown, as this page and the README have them."""
    blocks = (
        block
        for sentence, errors in opening(RECORD)
        for block in (_wrapped(sentence), "\n".join(_wrapped(line, "- ") for _, line in errors))
    )
    return "\n\n".join(filter(None, blocks))


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (" | ".join(cell.replace("|", r"\vert ") for cell in row) for row in (header, *rows))
    first, *others = (f"| {line} |" for line in lines)
    return "\n".join([first, "|---" * len(header) + "|", *others])


def markdown() -> str:
    """The page."""
    blocks = ["# Corrections to the preprint", opening_lines(), _wrapped(_ABOUT), _wrapped(CLOSE)]
    for kind, heading in HEADINGS.items():
        rows = (
            (
                f"{claim.place}, `{claim.id}`",
                f"{claim.statement} {claim.assumptions.replace(CLOSE, '')}".strip(),
                claim.witness,
                f"{claim.correction} {claim.context}".strip(),
            )
            for claim in sorted(CLAIMS, key=lambda claim: not in_a_theorem(claim))
            if claim.kind == kind
        )
        header = ("place", "as printed, in our words", "witness", "correction")
        blocks += [f"## {heading}", _table(header, rows)]
    blocks += ["## Slips of the pen", BY_READING, _table(("place", "printed", "meant"), SLIPS)]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    print(markdown(), end="")
