"""The law of the clusters' sizes in any tree, by enumeration.

Each node hands up the law of its *shape*: the numbers of customers in its blocks. Its parent takes
those blocks as items, sorts them in all ways, and weighs each way by its EPPF. Nothing is left out,
and no term is negative.
"""

import functools
import math
from collections import Counter, defaultdict

from ..arithmetic.interface import Arithmetic
from ..combinatorics.partitions import about_how_many_shapes
from ..guards import costs
from ..guards.costs import Cost
from ..guards.number_types import Value
from ..levels.tree import Node

#: Sizes, in increasing order.
Shape = tuple[int, ...]
#: For each block, its items and their customers; in increasing order.
_Grouping = tuple[tuple[int, int], ...]


def shape_law(ar: Arithmetic, tree: Node) -> dict[Shape, Value]:
    """The chance of each shape at the root, whose level has an EPPF."""

    @functools.cache
    def groupings(items: Shape) -> Counter[_Grouping]:
        """The number of partitions of items with these customers that give each grouping."""
        if not items:
            return Counter({(): 1})
        found, last = Counter[_Grouping](), items[-1]
        for blocks, ways in groupings(items[:-1]).items():
            found[tuple(sorted([*blocks, (1, last)]))] += ways
            for i, (count, customers) in enumerate(blocks):
                joined = [*blocks[:i], (count + 1, customers + last), *blocks[i + 1 :]]
                found[tuple(sorted(joined))] += ways
        return found

    @functools.cache
    def handed_up(node: Node) -> dict[Shape, Value]:
        received = {(1,) * node.customers: ar.number(1)}
        if groups := [handed_up(child) for child in node.children if child.customers]:
            received = functools.reduce(_side_by_side, groups)
        eppf = functools.cache(functools.partial(node.level.eppf, ar))
        law: dict[Shape, Value] = defaultdict(int)
        for items, chance in received.items():
            for blocks, ways in groupings(items).items():
                counts, customers = zip(*blocks, strict=True)
                law[tuple(sorted(customers))] += chance * eppf(counts[::-1]) * ways
        return law

    return handed_up(tree)


def _side_by_side(first: dict[Shape, Value], second: dict[Shape, Value]) -> dict[Shape, Value]:
    """The law of the blocks of two independent groups together."""
    law: dict[Shape, Value] = defaultdict(int)
    for shape, chance in first.items():
        for other, other_chance in second.items():
            law[tuple(sorted(shape + other))] += chance * other_chance
    return law


def price_shapes(ar: Arithmetic, tree: Node) -> Cost:
    """A shape has about as many groupings as there are shapes; a leaf receives just one."""
    n = tree.customers
    shapes = about_how_many_shapes(n)
    received = math.prod(about_how_many_shapes(x.customers) for x in tree.children if x.customers)
    terms = shapes * (min(received, shapes) + math.sqrt(n))
    width = ar.width(n, *tree.level.parameters)
    cost = costs.numbers(products=3 * terms, held=4 * terms, width=width) + costs.calls(8 * terms)
    cost += tree.level.price_eppf([n]) * (shapes * (1 + math.sqrt(n)))
    return sum((price_shapes(ar, child) for child in set(tree.children)), cost)
