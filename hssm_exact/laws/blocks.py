"""Sums over the ways to split a set into blocks, for a level of any kind.

The EPPF of a Gibbs level sees the blocks' sizes only through a product, which the sum turns into
a Stirling number. What is left of a split is then its number of blocks. Any other level needs
each shape.
"""

from collections.abc import Sequence

from ..arithmetic.interface import Arithmetic, Value
from ..combinatorics.partitions import about_how_many_shapes, partitions_with_shape, shapes
from ..combinatorics.stirling import stirling_head
from .level import Exchangeable

#: All that the level needs to know of some blocks. Its length is their number.
Blocks = tuple[int, ...]


def splits(ar: Arithmetic, level: Exchangeable, n: int) -> list[tuple[Blocks, Value]]:
    """The ways to split ``n >= 1`` items, with their weights; the single block comes first."""
    if level._discount is None:
        return [(shape, partitions_with_shape(shape)) for shape in shapes(n)]
    row = stirling_head(ar, n, n, level._discount)
    return [((1,) * k, row[k]) for k in range(1, n + 1)]


def about_how_many_splits(level: Exchangeable, n: int) -> float:
    """The length of `splits`, for cost estimates."""
    return about_how_many_shapes(n) if level._discount is None else n


def closing_factor(ar: Arithmetic, level: Exchangeable, n: int, blocks: Sequence[int]) -> Value:
    """What turns the weight of splits of ``n`` items in all into a probability."""
    if level._discount is None:
        return level._eppf(ar, sorted(blocks, reverse=True))
    return level._weight(ar, n, len(blocks))
