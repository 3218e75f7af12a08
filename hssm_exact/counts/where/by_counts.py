"""The number of clusters that meet any condition, in any tree.

The law comes from the listing of all clusters. The mean needs far less. Write the condition as
Newton's series in a cluster's counts ``c``, with one binomial coefficient for each group::

    f(c) = Σ_r Δ**r f(0) C(c, r)

Summed over the clusters, ``C(c, r)`` counts the choices of ``r`` customers that lie in one cluster.
So with ``n`` customers in the groups, the mean is ::

    Σ_r Δ**r f(0) C(n, r) P(a sample of sizes r is a single cluster)

That chance is Proposition 6 at ``k = 1``. It is summed for all ``r`` at once: each level in turn
changes an axis of items into one of blocks, by a product of matrices. The terms have both signs,
and their sizes add up to at most ``Π 3**n``. What they cancel shows in the balls' radii.
"""

import functools
import math
from abc import abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from ...arithmetic.interface import Arithmetic, Kind
from ...arithmetic.rationals import RATIONALS
from ...arithmetic.row import objects
from ...arithmetic.values import Integral
from ...combinatorics.stirling import triangle_rows
from ...guards import costs
from ...guards.budget import first_feasible, foresee
from ...guards.clock import timed
from ...guards.errors import TooLargeError
from ...guards.number_types import Value
from ...levels.gibbs import GibbsLevel
from ...levels.level import Level
from ...levels.tree import Node
from ...levels.window import Window
from ..count import Tabulated
from ..hierarchy import count_blocks
from ..listing import Listing, list_blocks, price_listing

ADVICE = "use fewer customers, or simulate with partitions(...).estimate()"
THE_LAW = "the law of the clusters that meet the condition"
QUICK = 0.05  # predicted seconds; so short a route is taken without a look at the others


class CountWhere(Tabulated):
    """What all kinds of condition share. A subclass gives the ways to the law and the moments."""

    def __init__(self, tree: Node, low: int, high: int) -> None:
        super().__init__(min(low, high), high, tree.kind)
        self.tree = tree

    @abstractmethod
    def _law_routes(self, ar: Arithmetic) -> Iterator[Callable[[], Window]]: ...

    @abstractmethod
    def _moment_routes(self, ar: Arithmetic, order: int) -> Iterator[Callable[[], list[Value]]]:
        """Those that need no law."""

    def _law(self, ar: Arithmetic) -> Window:
        return first_feasible(list(self._law_routes(ar)), QUICK)

    def moments(self, ar: Arithmetic, order: int) -> list[Value]:
        from_the_law = functools.partial(super().moments, ar, order)
        if self.low == self.high or ar in self._memo:
            return from_the_law()
        return first_feasible([*self._moment_routes(ar, order), from_the_law])

    def _counted(self, blocks: Listing) -> Window:
        """From a listing that shows 1 for a cluster that meets the condition, and else 0."""
        return Window.gathered(np.array([*map(sum, blocks.outcomes)]), blocks.chances)


class ByCounts(CountWhere):
    """A cluster with the counts ``c`` at the leaves is counted if ``meets[c]``."""

    def __init__(self, tree: Node, meets: np.ndarray) -> None:
        counts = np.argwhere(meets)
        fewest = [*counts.min(axis=0).tolist(), int(counts.sum(axis=1).min())]
        customers = [*(length - 1 for length in meets.shape), tree.customers]
        bounds = (n // each for n, each in zip(customers, fewest, strict=True) if each)
        super().__init__(tree, 0, min(count_blocks(tree).high or 0, *bounds))
        self._meets = np.ascontiguousarray(meets)

    def _law_routes(self, ar: Arithmetic) -> Iterator[Callable[[], Window]]:
        yield functools.partial(self._by_listing, ar)

    def _by_listing(self, ar: Arithmetic) -> Window:
        """A cluster's contents are its place in the flattened array of answers."""
        advice = f"ask for the mean, or {ADVICE}"
        foresee(THE_LAW, price_listing(ar, self.tree, by_group=True, whole=False), advice)
        meets, shape = self._meets.ravel(), self._meets.shape
        units = [math.prod(shape[leaf + 1 :]) for leaf in range(len(shape))]
        return self._counted(list_blocks(ar, self.tree, units, lambda place: int(meets[place])))

    def _moment_routes(self, ar: Arithmetic, order: int) -> Iterator[Callable[[], list[Value]]]:
        if order == 1:
            yield lambda: [1, newton_mean(ar, self.tree, lambda: self._meets)]


def newton_mean(ar: Arithmetic, tree: Node, meets: Callable[[], np.ndarray]) -> Value:
    """The mean number of clusters whose counts ``c`` have ``meets()[c]``."""
    if Kind.ESTIMATE in ar.kind:
        raise TooLargeError(f"the mean would cancel the digits of rounded weights; {ADVICE}")
    n, sizes = tree.customers, [leaf.customers for leaf in tree.leaves()]
    entries = math.prod(size + 1 for size in sizes)
    with ar.with_more_bits(math.ceil(n * math.log2(3))) as finer:
        width = max(finer.width(n, *x.level.parameters) for x in (tree, *tree.leaves()))
        cost = costs.matrices(entries * n, entries, width) + costs.matrices(entries * n, entries, n)
        foresee("the mean number of clusters that meet the condition", cost, ADVICE)
        return _summed(finer, tree.by_value(), _newton_coefficients(meets()))


def _newton_coefficients(meets: np.ndarray) -> np.ndarray:
    """``Δ**r f(0) C(n, r)`` for all ``r``, as integers."""
    coefficients = meets.astype(int).astype(object)
    for axis, length in enumerate(meets.shape):
        differences = np.zeros((length, length), object)
        row = objects([1])
        for r in range(length):
            differences[: r + 1, r] = row * math.comb(length - 1, r)
            row = np.append(0, row) - np.append(row, 0)
        coefficients = _along(RATIONALS, coefficients, axis, differences)
    return coefficients


def _along(ar: Arithmetic, array: np.ndarray, axis: int, matrix: np.ndarray) -> np.ndarray:
    """The product with a matrix, along one axis of an array."""
    moved = np.moveaxis(array, axis, -1)
    product = ar.matrix_product(moved.reshape(-1, moved.shape[-1]), matrix)
    return np.moveaxis(product.reshape(*moved.shape[:-1], -1), -1, axis)


def _summed(ar: Arithmetic, root: Node, coefficients: np.ndarray) -> Value:
    """The sum of the ``coefficients``, each times the chance that its sample is one cluster."""
    array = ar.row(coefficients.ravel()).numerators.reshape(coefficients.shape)
    denominators: list[Integral] = []
    block_laws = functools.cache(functools.partial(_block_laws, ar))

    def gather_items(node: Node, axis: int) -> None:
        """From ``axis`` on come the leaves of ``node``. They become one axis, of its items."""
        nonlocal array
        for i, child in enumerate(node.children):
            place = axis + min(i, 1)
            gather_items(child, place)
            laws, denominator = block_laws(child.level, child.customers)
            array = _along(ar, array, place, laws)
            denominators.append(denominator)
            if i:
                array = _added_axes(array, axis)

    gather_items(root, 0)
    level, n = root.level, root.customers
    if isinstance(level, GibbsLevel):
        blocks = ar.running_product((-level.sigma, 1), range(1, n))
        together = level.weight_column(ar, 1, range(1, n + 1)) * blocks
    else:
        together = ar.row(level.eppf(ar, [m]) for m in timed(range(1, n + 1)))
    total = together.with_numerators(together.numerators * array[1:]).total()
    return total / ar.ratio(math.prod(denominators), 1)


def _added_axes(array: np.ndarray, axis: int) -> np.ndarray:
    """Merge ``axis`` and the next into one, whose index is the sum of theirs."""
    both = np.moveaxis(array, (axis, axis + 1), (0, 1))
    sums = np.zeros((sum(both.shape[:2]) - 1, *both.shape[2:]), object)
    for first, line in enumerate(timed(both)):
        sums[first : first + len(line)] += line
    return np.moveaxis(sums, 0, axis)


def _block_laws(ar: Arithmetic, level: Level, n: int) -> tuple[np.ndarray, Integral]:
    """``P(K_m = k)`` for ``m`` and ``k`` up to ``n``."""
    places = range(1, n + 1)
    if isinstance(level, GibbsLevel) and n:
        _, *numbers = triangle_rows(ar, n, n, level.sigma)
        weights = [*level.weight_rows(ar, places, places)][::-1]
        laws = [x * weight.shifted(1) for x, weight in zip(numbers, weights, strict=True)]
    else:
        laws = [level.masses(ar, m, range(1, m + 1)).from_zero() for m in places[::-1]][::-1]
    return ar.matrix([ar.row([1]), *laws], n + 1)
