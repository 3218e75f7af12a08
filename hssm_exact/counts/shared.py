"""The number of clusters that two groups share.

It is a mixture, over the two groups' numbers of tables, of the number of the top's blocks that
hold tables of both. Under a Gibbs top that comes by inclusion and exclusion, and under any other by
a sum over shapes. Nothing is left out; what the first method cancels shows in the balls' radii.
"""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..arithmetic.interface import Arithmetic, Kind
from ..arithmetic.row import Row, objects
from ..combinatorics.partitions import about_how_many_shapes, partitions_with_shape, shapes
from ..combinatorics.stirling import triangle_rows
from ..guards import costs
from ..guards.budget import foresee
from ..guards.costs import Cost
from ..guards.number_types import Value
from ..levels.gibbs import GibbsLevel
from ..levels.level import Level
from ..levels.tree import Node
from ..levels.window import Window
from .count import Tabulated
from .hierarchy import count_blocks


class Shared(Tabulated):
    """The blocks at the root that hold tables of both its children, which are leaves."""

    def __init__(self, tree: Node) -> None:
        self.tree, root = tree, tree.by_value()
        self.top = root.level
        self.tables = sorted(map(count_blocks, root.children), key=lambda count: count.high or 0)
        self.sizes = [count.high or 0 for count in self.tables]
        fewest, most = self.top.count_range(sum(self.sizes))
        high = min(*self.sizes, most, sum(self.sizes) - fewest)  # a shared dish has two tables
        super().__init__(high if most == 1 else 0, high, tree.kind)

    def _law(self, ar: Arithmetic) -> Window:
        foresee("the law of the shared clusters", self._cost(ar), ar.advice)
        first, second = (x.masses_up_to(ar, x.high or 0).reduced() for x in self.tables)
        if isinstance(self.top, GibbsLevel):
            return Window(0, _under_gibbs(ar, self.top, first, second))
        return Window(0, _by_shapes(ar, self.top, first, second))

    def moments(self, ar: Arithmetic, order: int) -> list[Value]:
        """The mean needs no law: the two groups' counts add up to the total and the shared."""
        if order != 1 or self.low == self.high or Kind.ESTIMATE in ar.kind:
            return super().moments(ar, order)
        counts = (count_blocks(self.tree.within(group)) for group in (None, 0, 1))
        total, first, second = (count.moments(ar, 1)[1] for count in counts)
        return [1, first + second - total]

    def _cost(self, ar: Arithmetic) -> Cost:
        few, many = self.sizes
        if not isinstance(self.top, GibbsLevel):
            terms = about_how_many_shapes(few + many) * (1 + (few + many) ** 0.5)
            return (self.top.price_eppf([few, many]) + costs.calls(20 * few * many)) * terms
        width = ar.width(few + many, *self.top.parameters) + self.tables[1].width(ar)
        steps = few**4 * many / 6 + few**2 * many**2 + few * many**3
        return costs.numbers(steps=steps, held=few * many * (few + many), width=width)


def _matrix(
    ar: Arithmetic, rows: Iterable[Iterable[Value]], width: int
) -> tuple[np.ndarray, Value]:
    """Rows filled up with zeros, as numerators over one denominator."""
    padded = (itertools.islice(itertools.chain(row, itertools.repeat(0)), width) for row in rows)
    flat = ar.row(itertools.chain.from_iterable(padded))
    return flat.numerators.reshape(-1, width), flat.denominator


def _under_gibbs(ar: Arithmetic, top: GibbsLevel, first: Row, second: Row) -> Row:
    """Seat the first group's ``a`` tables in ``k`` dishes, then the second group's.

    Of those, ``b`` go to old dishes and ``c`` to new ones. In the generating function an old dish
    has the factor ``z`` if it is joined and 1 if not, that is: ``z`` whatever happens, plus
    ``1 - z`` if it is not joined. If ``h`` dishes with ``j`` tables take the first term, the ``b``
    tables join them with total weight ``(j - σ h)_b``.
    """
    few, many, sigma = len(first) - 1, len(second) - 1, ar.number(top.sigma)
    n = few + many
    stirling, s_scale = _matrix(ar, triangle_rows(ar, many, many, top.sigma), many + 1)
    rows = [row.shifted(1) for row in top.weight_rows(ar, range(1, n + 1), range(1, n + 1))]
    weight, v_scale = _matrix(ar, [[], *rows[::-1]], n + 1)
    pairs = [(j, h) for j in range(few + 1) for h in range(min(j, 1), j + 1)]
    joins, j_scale = _matrix(
        ar, (ar.running(j - sigma * h + b for b in range(many)) for j, h in pairs), many + 1
    )
    # opened[m, c, k]: c of m tables open new dishes beside k old ones
    opened = np.zeros((n + 1, many + 1, few + 1), dtype=object)
    for m, c in itertools.product(range(1, n + 1), range(many + 1)):
        if c < m:
            old = min(few, m - c)
            windows = np.lib.stride_tricks.sliding_window_view(weight[m, : old + c + 1], c + 1)
            opened[m, c, : old + 1] = windows @ stirling[c, : c + 1]
    marked = np.zeros((few + 1, few + 1), dtype=object)  # the coefficients of z**h (1 - z)**r
    for a in range(1, few + 1):
        later = np.zeros((a + 1, many + 1), dtype=object)
        for b in range(many + 1):
            cs = np.arange(many + 1 - b)
            ways = objects(math.comb(b + c, b) for c in cs) * second.numerators[b:]
            later[:, b] = ways @ opened[a + b + cs, cs, : a + 1]
        later *= first.numerators[a : a + 1]
        for (j, h), join in zip(pairs, joins, strict=True):
            if j <= a:
                rest = stirling[a - j, : a - j + 1] * (stirling[j, h : h + 1] * math.comb(a, j))
                marked[h, : a - j + 1] += rest * (later[h : h + a - j + 1] @ join)
    law = np.zeros(few + 1, dtype=object)
    for column in marked.T[::-1]:  # Horner's rule in 1 - z
        law = law - np.append(0, law[:-1]) + column
    return Row(ar, law, s_scale**3 * v_scale * j_scale * first.denominator * second.denominator)


def _by_shapes(ar: Arithmetic, top: Level, first: Row, second: Row) -> Row:
    """Given the dishes' sizes, the first group's tables are a uniformly random subset."""
    few, many = len(first) - 1, len(second) - 1
    law = [ar.number(0)] * (few + 1)
    for m in range(2, few + many + 1):
        splits = range(max(1, m - many), min(few, m - 1) + 1)
        for shape in shapes(m):
            ways: Any = np.zeros((m + 1, m + 1), object)  # by first-group tables, shared dishes
            ways[0, 0] = 1
            for size in shape:
                ways = sum(
                    np.roll(ways, (mine, 1 if 0 < mine < size else 0), (0, 1))
                    * math.comb(size, mine)
                    for mine in range(size + 1)
                )
            probability = top.eppf(ar, shape) * partitions_with_shape(shape)
            for a in splits:
                weight = probability * first[a] * second[m - a] / math.comb(m, a)
                for shared in np.flatnonzero(ways[a]):
                    law[shared] += weight * ways[a, shared]
    return ar.row(law)
