"""What the checks of statements in the text share. A vague statement is given a stated reading."""

from collections.abc import Iterable
from typing import Any

import hssm_exact as hx

from ..evidence import Evidence

DIGITS = 10


def every(range: str, findings: Iterable[tuple[Any, str]], grade: str = "certified") -> Evidence:
    """Each finding is a truth value, and the numbers behind it."""
    found = list(findings)
    shown = [text for true, text in found if not true][:1] or [text for _, text in found][:6]
    return Evidence(
        grade, range, all(true for true, _ in found) if found else None, "; ".join(shown)
    )


def certified_law(model: hx.HSSM, *sizes: int) -> hx.CountLaw:
    """The law of the total number of clusters."""
    return model.num_clusters(sizes, precision=DIGITS)
