"""The law of all the clusters of any tree, by listing them.

A block is known by its *contents*, a whole number. Each customer brings a unit, and a block holds
the sum of its items' contents. The units decide how much is remembered: with 1 for every customer
the contents are the size, and with a digit of its own for each group they are the counts by group.

Each node hands up the law of its blocks' contents. Its parent takes those blocks as items, sorts
them in all ways, and weighs each way by its EPPF. Blocks have no order, so each multiset is listed
once. Nothing is left out, and no term is negative.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from ..arithmetic.interface import Arithmetic
from ..arithmetic.row import Row, objects, sums_by_key
from ..arithmetic.values import Integral
from ..combinatorics.partitions import about_how_many_shapes, numbers_of_tables
from ..guards import costs
from ..guards.budget import limit_memory
from ..guards.clock import check_time, timed
from ..guards.costs import Cost
from ..guards.number_types import Value
from ..levels.gibbs import GibbsLevel
from ..levels.level import Blocks, Level
from ..levels.tree import Node

#: The contents of some blocks, in decreasing order.
Contents = tuple[int, ...]


class Listing(NamedTuple):
    """Distinct ``outcomes``, and the chance of each."""

    outcomes: list[Any]
    chances: Row

    @classmethod
    def gathered(cls, outcomes: Iterable[Hashable], chances: Row) -> Listing:
        """From outcomes that may repeat. Those that are known to have chance 0 are dropped."""
        sums = sums_by_key(zip(outcomes, chances.numerators, strict=True))
        distinct, row = list(sums), chances.with_numerators(objects(list(sums.values())))
        kept = row.nonzero()
        return cls([distinct[i] for i in kept], row.pick(kept))

    def beside(self, other: Listing) -> Listing:
        """The law of the blocks of two independent groups together."""
        pairs = itertools.product(self.outcomes, other.outcomes)
        products = (self.chances.numerators[:, None] * other.chances.numerators).ravel()
        denominator = self.chances.denominator * other.chances.denominator
        together = (tuple(sorted(first + second, reverse=True)) for first, second in pairs)
        return Listing.gathered(together, Row(self.chances.ar, products, denominator))


def list_blocks(
    ar: Arithmetic, tree: Node, units: Sequence[int], shown: Callable[[int], int] = int
) -> Listing:
    """The law of the clusters' `Contents`, where a customer of leaf ``i`` brings ``units[i]``.

    Of a cluster's contents only what is ``shown`` is kept. The less that is, the less is listed.
    """
    by_leaf = iter(units)

    def handed_up(node: Node, shown: Callable[[int], int]) -> Listing:
        if node.children:
            received = functools.reduce(Listing.beside, [handed_up(x, int) for x in node.children])
            return seated(ar, node.level, received, operator.add, shown)
        unit, shapes = next(by_leaf), list_shapes(ar, node.level, node.customers)
        blocks = ([shown(unit * size) for size in shape] for shape in shapes.outcomes)
        return Listing.gathered((tuple(sorted(x, reverse=True)) for x in blocks), shapes.chances)

    return handed_up(tree.by_value(), shown)


def price_listing(ar: Arithmetic, tree: Node, by_group: bool, whole: bool) -> Cost:
    """Of `list_blocks`, with units that keep the counts ``by_group`` or only the sizes.

    Unless the ``whole`` contents are shown, it is a single bit of them.
    """

    def how_many(node: Node) -> tuple[float, float]:
        """The multisets that ``node`` can hand up, and those together with all their parts."""
        sizes = [leaf.customers for leaf in node.leaves()] if by_group else [node.customers]
        counts = numbers_of_tables(sizes)
        return counts.flat[-1], counts.sum()

    def price(node: Node, whole: bool) -> Cost:
        if not node.children:
            return price_shapes(ar, node.level, node.customers)
        outcomes, parts = how_many(node)
        received = math.prod(min(how_many(child)[1], 1e30) for child in node.children[:8])
        if by_group:
            received *= 2.0 ** min(sum(x.customers for x in node.children[8:]), 100)
        parts = received if by_group else min(parts, received)
        cost = price_seated(ar, node.level, node.customers, parts, outcomes if whole else 0)
        return sum((price(child, True) for child in node.children), cost)

    return price(tree.by_value(), whole)


def price_seated(ar: Arithmetic, level: Level, n: int, parts: float, outcomes: float) -> Cost:
    """Of `seated`, where up to ``n`` items have so many ``parts`` and give so many ``outcomes``.

    The number of terms follows no short formula. This one was fitted to timings.
    """
    cost = costs.FREE
    if not isinstance(level, GibbsLevel):
        shapes = about_how_many_shapes(n)
        outcomes, cost = 3 * outcomes + 10 * shapes, level.price_eppf([n]) * (shapes * (1 + n**0.5))
    terms = min(parts, 1e40) ** 1.4 * 4 + parts * outcomes / 8
    cost += costs.memory(min(2.5 * parts * outcomes, 1e100))
    return cost + costs.numbers(products=terms, steps=terms, width=ar.width(n, *level.parameters))


def price_shapes(ar: Arithmetic, level: Level, n: int, blocks: int | None = None) -> Cost:
    """Of `list_shapes`."""
    fewest, most = level.count_range(n) if blocks is None else (blocks, blocks)
    shapes = about_how_many_shapes(n - fewest + 1)
    if most < 100:  # made distinct by a staircase, the sizes have all their orders
        spaces = n + most * (most + 1) // 2
        shapes = min(shapes, math.comb(spaces, max(most - 1, 0)) // math.factorial(most) + 1)
    width = ar.width(n, *level.parameters)
    cost = costs.numbers(products=4 * shapes + n - fewest, held=4 * shapes, width=width)
    cost += costs.numbers(products=4 * shapes, width=n) + costs.calls(2 * shapes + 5 * (n - fewest))
    cost += costs.numbers(steps=(n - fewest) ** 2 if ar.exact else 0, width=64)
    cost += costs.memory(shapes * (300 + 8 * fewest))
    return cost if isinstance(level, GibbsLevel) else cost + level.price_eppf([n]) * shapes


class _Weights:
    """An EPPF as a product of a weight for each block and a last `factor`.

    The weights are numerators, so that long sums of their products need no gcd. Under a Gibbs level
    the factor depends only on the number of blocks, and all sizes are of one ``kind``.
    """

    def __init__(self, ar: Arithmetic, level: Level, n: int) -> None:
        self._ar, self._level = ar, level
        self._scale = ar.ratio(ar.split(ar.number(level.one_block(ar, 2)[1]))[1], 1)
        blocks = [level.one_block(ar, size) for size in timed(range(1, n + 1))]
        row = ar.row(self._scale**i * weight for i, (_, weight) in enumerate(blocks))
        self.kind = [0, *(kind for (kind,), _ in blocks)]
        self.of_size, self._denominator = [0, *row.numerators], ar.ratio(row.denominator, 1)

    def factors(self, keys: list[tuple[int, Blocks]]) -> Row:
        """For each number of items, with the kinds of their blocks."""
        places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
        distinct = self._ar.row(itertools.starmap(self._factor, places))
        return distinct.with_numerators(distinct.numerators[[places[key] for key in keys]])

    def _factor(self, n: int, kinds: Blocks) -> Value:
        if not n:
            return self._ar.number(1)
        scale = self._scale ** (n - len(kinds)) * self._denominator ** len(kinds)
        return self._level.eppf_factor(self._ar, n, kinds) / scale


def list_shapes(ar: Arithmetic, level: Level, n: int, blocks: int | None = None) -> Listing:
    """The law of the block sizes among ``n`` items, or its part with so many ``blocks``."""
    fewest, most = level.count_range(n) if blocks is None else (blocks, blocks)
    weights = _Weights(ar, level, n - max(fewest, 1) + 1)
    shapes: list[Contents] = []
    numerators: list[Integral] = []

    def extend(shape: Contents, rest: int, ways: int, weight: Integral, repeats: int) -> None:
        """So many ``ways`` fill the blocks of ``shape``, whose last size it has ``repeats`` of."""
        check_time()
        last, room = shape[-1] if shape else n, most - len(shape)
        largest = min(last, rest, rest + 1 - (fewest - len(shape)))
        sizes = range(largest, max(1, (rest - 1) // max(room, 1)), -1)
        choices = ways * math.comb(rest, largest) if sizes else 0
        for size in sizes:
            times = repeats + 1 if size == last else 1
            grown = weight * weights.of_size[size]
            extend((*shape, size), rest - size, choices // times, grown, times)
            choices = choices * size // (rest - size + 1)
        if fewest <= len(shape) + rest <= most:  # the rest are singletons
            shapes.append(shape + (1,) * rest)
            numerators.append(weight * ways * weights.of_size[1] ** rest if rest else weight * ways)

    extend((), n, 1, ar.split(ar.number(1))[0], 0)
    if isinstance(level, GibbsLevel):
        by_count = [(n, (1,) * k) for k in range(fewest, most + 1)]
        keys = [by_count[len(shape) - fewest] for shape in shapes]
    else:
        keys = [(n, shape) for shape in shapes]
    factors = weights.factors(keys)
    return Listing.gathered(
        shapes, factors.with_numerators(factors.numerators * objects(numerators))
    )


def seated(
    ar: Arithmetic,
    level: Level,
    received: Listing,
    merge: Callable[[int, int], int],
    shown: Callable[[int], int],
) -> Listing:
    """The law of the blocks that ``level`` makes of items whose contents have the law ``received``.

    A block's contents come from its items' by ``merge``, and are then reduced to what is ``shown``.
    """
    most_items = max(map(len, received.outcomes))
    weights, codes, held = _Weights(ar, level, most_items), _Multisets(most_items), 0
    bytes_a_term = 250 + ar.width(most_items, *level.parameters) / 8

    @functools.cache
    def sortings(items: Contents) -> dict[int, Integral]:
        """The total weight of each multiset of blocks. One block has the first item in it."""
        nonlocal held
        if not items:
            return {0: 1}
        found: dict[int, Integral] = defaultdict(int)
        for taken, left, ways in timed(_subsets(items[1:])):
            size, contents = 1 + len(taken), functools.reduce(merge, taken, items[0])
            block = codes.of(shown(contents)) + codes.of(-weights.kind[size])
            weight = weights.of_size[size] * ways
            for others, of_others in sortings(left).items():
                found[others + block] += of_others * weight
        held += len(found)
        limit_memory("the list of all partitions", held * bytes_a_term)
        return found

    sums: dict[int, dict[int, Integral]] = defaultdict(lambda: defaultdict(int))
    for items, chance in zip(timed(received.outcomes), received.chances.numerators, strict=True):
        of_this_many = sums[len(items)]
        for blocks, weight in sortings(items).items():
            of_this_many[blocks] += chance * weight
    sortings.cache_clear()

    @functools.cache
    def unpacked(blocks: int) -> tuple[Contents, Blocks]:
        members = codes.members(blocks)
        count = len(members) // 2
        return tuple(members[:count]), tuple(-kind for kind in members[count:])

    terms = [(n, *unpacked(x), weight) for n in sums for x, weight in timed(sums[n].items())]
    totals = received.chances.with_numerators(objects([weight for *_, weight in terms]))
    factors = weights.factors([(n, kinds) for n, _, kinds, _ in terms])
    return Listing.gathered((contents for _, contents, *_ in terms), totals * factors)


def _subsets(items: Contents) -> list[tuple[Contents, Contents, int]]:
    """Each multiset that can be taken from ``items``, what is left, and in how many ways."""
    found: list[tuple[Contents, Contents, int]] = [((), (), 1)]
    for item, times in Counter(items).items():
        choices = [
            ((item,) * i, (item,) * (times - i), math.comb(times, i)) for i in range(times + 1)
        ]
        found = [(a + b, c + d, x * y) for a, c, x in found for b, d, y in choices]
    return found


class _Multisets:
    """A multiset as one integer, with a digit for each possible member. A union is then a sum.

    A block is two members: its contents, and its kind as a negative number.
    """

    def __init__(self, most_times: int) -> None:
        self._bits = max(most_times.bit_length(), 1)
        self._members: list[int] = []
        self.of = functools.cache(self._new_digit)

    def _new_digit(self, member: int) -> int:
        self._members.append(member)
        return 1 << self._bits * (len(self._members) - 1)

    def members(self, code: int) -> list[int]:
        """In decreasing order."""
        found = []
        while code:
            place = (code.bit_length() - 1) // self._bits
            times, code = divmod(code, 1 << place * self._bits)
            found += [self._members[place]] * times
        return sorted(found, reverse=True)
