"""Sums of `Window`s, the parts of laws that pruning keeps."""

import numpy as np

from ..arithmetic.interface import Arithmetic
from ..arithmetic.row import Row
from ..laws.window import Window
from .pruning import depth_of


def gathered(places: np.ndarray, masses: Row) -> Window:
    """The law of a function, with the values ``places``, of a variable with these masses."""
    first = int(places.min())
    sums = np.zeros(places.max() - first + 1, dtype=object)
    np.add.at(sums, places - first, masses.numerators)
    return Window(first, masses.with_numerators(sums))


def merged(a: Window, b: Window) -> Window:
    """The masses of two disjoint events together."""
    first = min(a.first, b.first)
    row = a.row.shifted(a.first - first) + b.row.shifted(b.first - first)
    return Window(first, row, a.outside + b.outside)


def trimmed(ar: Arithmetic, law: Window) -> Window:
    """Without the ends that ``ar`` allows to be left out."""
    depth = depth_of(ar)
    return law if depth is None else law.trimmed(depth + 8)
