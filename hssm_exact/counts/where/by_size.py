"""The number ``M`` of clusters whose size is one of some ``sizes``.

Under a flat Gibbs family, and in one group under two Gibbs levels, its falling moments
``E[M (M - 1) ... (M - j + 1)]`` have short formulas. Inclusion and exclusion give the law from
them, and what they cancel shows in the balls' radii.
"""

import functools
import operator
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from gmpy2 import mpq

from ...arithmetic.interface import Arithmetic
from ...combinatorics.moments import from_newton_basis
from ...guards.budget import foresee
from ...guards.clock import timed
from ...guards.number_types import Value
from ...levels.gibbs import GibbsLevel
from ...levels.tree import Node
from ...levels.window import Window
from ..count import Count
from ..hierarchy import count_blocks
from ..listing import list_blocks, price_listing
from .by_counts import ADVICE, THE_LAW, CountWhere, newton_mean
from .one_group import SizesInGroup
from .one_level import SizesInFamily

_EXACT_SUPPORT = 2000  # customers; past so many, the ends of the support are only bounds


class BySize(CountWhere):
    """``sizes`` increase, and none is past the number of customers."""

    def __init__(self, tree: Node, sizes: tuple[int, ...]) -> None:
        self.sizes, self.n = sizes, tree.customers
        self._most_clusters = count_blocks(tree).high or 0
        low, high = 0, min(self.n // sizes[0], self._most_clusters) if sizes else 0
        if sizes and (len(sizes) == 1 or self.n <= _EXACT_SUPPORT):
            self.high_is_sharp = tree.allows_any_partition
            high = next(filter(self._is_possible, range(high, -1, -1)))
            low = 0 if self._is_possible(0) else next(filter(self._is_possible, range(high + 1)))
        super().__init__(tree, low, high)
        self._gibbs = _gibbs_formulas(tree, sizes, high)

    def _is_possible(self, j: int) -> bool:
        """Whether ``j`` clusters can meet the condition, and the other customers form none such."""
        if len(self.sizes) > 1:
            return self._possible[j]
        others, room = self.n - j * self.sizes[0], self._most_clusters - j
        if others == self.sizes[0]:
            return room >= 2 and others >= 2
        return room >= 1 or others == 0

    @functools.cached_property
    def _possible(self) -> list[bool]:
        """A set of totals is kept as the bits of a number."""
        n, everything = self.n, (2 << self.n) - 1

        def with_one_more(totals: int, sizes: Iterable[int]) -> int:
            return (
                functools.reduce(operator.or_, (totals << x for x in timed(sizes)), 0) & everything
            )

        other_sizes = set(range(1, n + 1)) - set(self.sizes)
        of_others = [1]  # by the number of clusters that they may have
        while len(of_others) <= self._most_clusters and of_others[-2:-1] != of_others[-1:]:
            of_others.append(of_others[-1] | with_one_more(of_others[-1], other_sizes))
        possible, counted = [], 1
        for j in range(min(n // self.sizes[0], self._most_clusters) + 1):
            left = int(f"{counted:0{n + 1}b}"[::-1], 2)
            possible.append(
                bool(left & of_others[min(self._most_clusters - j, len(of_others) - 1)])
            )
            counted = with_one_more(counted, self.sizes)
        return possible

    def _law_routes(self, ar: Arithmetic) -> Iterator[Callable[[], Window]]:
        if self._gibbs:
            yield functools.partial(self._by_inclusion_and_exclusion, ar, self._gibbs)
        if isinstance(self._gibbs, SizesInFamily):
            yield functools.partial(self._gibbs.law, ar)
        else:
            yield functools.partial(self._by_listing, ar)

    def _by_listing(self, ar: Arithmetic) -> Window:
        advice = f"ask for the mean, or for one group under Gibbs levels, or {ADVICE}"
        foresee(THE_LAW, price_listing(ar, self.tree, by_group=False, whole=False), advice)
        units, sizes = [1 for _ in self.tree.leaves()], set(self.sizes)
        return self._counted(list_blocks(ar, self.tree, units, lambda size: int(size in sizes)))

    def _by_inclusion_and_exclusion(
        self, ar: Arithmetic, gibbs: SizesInFamily | SizesInGroup
    ) -> Window:
        """``k! P(M = k)`` is the sum over ``i`` of ``(-1)**i / i!`` times moment ``k + i``."""
        tries = 1 if ar.exact else 1 + self.high.bit_length() / 4
        advice = f"ask for the mean or variance, or {ADVICE}"
        foresee(THE_LAW, gibbs.price(ar, self.high) * tries, advice)
        falling, orders = ar.row(gibbs.falling_moments(ar, self.high)), range(1, self.high + 1)
        sums = falling.correlate(ar.running(mpq(-1, i) for i in orders), self.high + 1)
        law = sums * ar.running(mpq(1, k) for k in orders)
        for k in range(self.high + 1):
            if not self._is_possible(k):  # balls would never cancel to 0
                law.numerators[k] *= 0
        return Window(0, law)

    def _moment_routes(self, ar: Arithmetic, order: int) -> Iterator[Callable[[], list[Value]]]:
        if self._gibbs:
            yield functools.partial(self._from_falling_moments, ar, self._gibbs, order)
        if order == 1 and not isinstance(self._gibbs, SizesInFamily):
            yield lambda: [1, newton_mean(ar, self.tree, self._meets)]

    def _meets(self) -> np.ndarray:
        counts = np.indices([leaf.customers + 1 for leaf in self.tree.leaves()], sparse=True)
        return np.isin(sum(counts), self.sizes)

    def _from_falling_moments(
        self, ar: Arithmetic, gibbs: SizesInFamily | SizesInGroup, order: int
    ) -> list[Value]:
        needed = min(order, self.high)
        foresee("a moment of the clusters that meet the condition", gibbs.price(ar, needed), ADVICE)
        falling = gibbs.falling_moments(ar, needed) + [ar.number(0)] * (order - needed)
        return from_newton_basis(falling, range(order))

    def variance(self, ar: Arithmetic) -> Value:
        return Count.variance(self, ar) if self._gibbs else super().variance(ar)


def _gibbs_formulas(
    tree: Node, sizes: tuple[int, ...], high: int
) -> SizesInFamily | SizesInGroup | None:
    if not isinstance(top := tree.level, GibbsLevel):
        return None
    if not tree.children:
        return SizesInFamily(top, tree.customers, sizes, high)
    group = max(tree.children, key=lambda child: child.customers)
    if (
        group.children
        or group.customers < tree.customers
        or not isinstance(group.level, GibbsLevel)
    ):
        return None
    return SizesInGroup(top, group.level, tree.customers, sizes, high)
