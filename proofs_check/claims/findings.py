"""What the claims' checks share, and the one reading of the text's vague words."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

import hssm_exact as hx

from ..claim import Check, Run
from ..evidence import Evidence
from ..proving.proof import Proof

DIGITS = 10

CLOSE = (
    "Close, similar and good are read as: two values differ by at most a fifth of the larger, "
    "over the whole range that the paper shows. Much smaller and poor mean not close."
)


def close(a: Any, b: Any) -> bool:
    """The reading that `CLOSE` states."""
    return bool(5 * abs(a - b) <= abs(a)) or bool(5 * abs(a - b) <= abs(b))


def sizes_shown(run: Run, first: int = 1) -> list[int]:
    """The figures run up to groups of 500: each size if thorough, else a geometric spread."""
    spread = sorted({10, 25, 50, 100, *np.geomspace(1, 500, 14).round().astype(int).tolist()})
    return [n for n in run.pick(spread, list(range(1, 501))) if n >= first]


def every(
    range: str, findings: Iterable[tuple[Any, str]], grade: str = "certified", gist: str = ""
) -> Evidence:
    """Each finding is a truth value and the numbers behind it.

    The first failure is the witness, and ``gist`` says in words what it shows.
    """
    seen = []
    for true, text in findings:
        if not true:
            return Evidence(grade, range, False, f"{gist}: {text}" if gist else text)
        seen.append(text)
    more = f"; and {len(seen) - 4} more" if len(seen) > 4 else ""
    return Evidence(grade, range, True if seen else None, "; ".join(seen[:4]) + more)


def proved(*theorems: Callable[[], Proof]) -> list[Check]:
    """A check for each theorem."""

    def check(run: Run, theorem: Callable[[], Proof]) -> Evidence:
        proof = theorem()
        return Evidence("proved", proof.statement, proof.passed, proof.detail.removesuffix("."))

    return [functools.partial(check, theorem=theorem) for theorem in theorems]


def certified_law(model: hx.HSSM, *sizes: int) -> hx.CountLaw:
    """The law of the total number of clusters."""
    return model.num_clusters(sizes, precision=DIGITS)


def decimals(value: Any, places: int) -> str:
    """A rational number, correctly rounded."""
    return f"{hx.Ball(value, value):.{places}f}"
