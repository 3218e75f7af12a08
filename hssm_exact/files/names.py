"""Names of groups and clusters that may be something else, and the option that leaves one out."""

import re
import shlex
from collections import Counter
from collections.abc import Collection

from .cells import is_missing
from .notes import Notes, listed

_TOTALS = ("total", "totals", "sum", "grandtotal", "all")


def is_total(name: str) -> bool:
    """Whether a row or a column of this name is meant as a margin."""
    return re.sub(r"[\W_]", "", name.casefold()) in _TOTALS


def note_doubtful(names: Collection[str], kind: str, notes: Notes, advice: str = "") -> None:
    """Note the names that differ only in case, or that look like a total or a missing value."""
    spellings = Counter(name.casefold() for name in names)
    doubtful = [
        name
        for name in names
        if spellings[name.casefold()] > 1 or is_total(name) or is_missing(name)
    ]
    if doubtful:
        notes.add(f"each of these is taken for a {kind} of its own: {listed(doubtful)}{advice}")


def ignoring(*names: str) -> str:
    """The options that leave these out, as they are typed in a shell."""
    return " ".join(f"--ignore {shlex.quote(name)}" for name in names)
