"""`Enumeration`: Proposition 5 by its definition, for any families, any depth, and atoms.

Each node hands up a weight for every *state*: its number of tables for each cluster, the tables
that further customers opened, and a count of the tables that are being asked about. To the parent
the first are items of known clusters, and the second are further items. The parent adds up its
children's states, which multiplies their polynomials, and then seats those items in all the ways
that keep the clusters apart. At the root each cluster is one block.

Nothing is left out. The cost is the number of states: about the product of the clusters' sizes.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from flint import arb

from ..arithmetic.interface import Arithmetic
from ..arithmetic.precision import midpoints
from ..arithmetic.row import sums_by_key
from ..guards import costs
from ..guards.budget import foresee
from ..guards.costs import Cost
from ..guards.number_types import Value
from ..levels.gibbs import GibbsLevel
from ..levels.level import Blocks, Level, Start, possible
from ..levels.tree import Node
from ..levels.window import Window
from .route import THE_SUM, Future, Route, Sampler
from .table import Counts

#: Items by cluster, then the further items, then the tables counted.
State: TypeAlias = tuple[int, ...]
Weights: TypeAlias = dict[State, Value]
_HOPELESS = 40  # the logarithm of a number of steps that is not worth counting more closely
_MOST_CELLS = 10**6


class Enumeration(Route):
    """It also gives forecasts, which the other routes leave to `inference.forecast`."""

    def likelihood(self, ar: Arithmetic) -> Value:
        return sum(self._at_root(ar, self._root(ar)).values())

    def tables(self, ar: Arithmetic, groups: tuple[int, ...] | None) -> Window:
        return self._law(ar, self._root(ar, groups or range(len(self.counts.by_group))), -1)

    def new_clusters(self, ar: Arithmetic, future: Future) -> Window:
        """The law of the number of new clusters among the further customers."""
        return self._law(ar, self._root(ar, (), future), -2)

    def sampler(self, ar: Arithmetic) -> Sampler:
        """No term is negative, so once the total is accurate, so are the chances."""
        root, samplers = self._root(ar), []

        def total(ar: Arithmetic) -> list[Value]:
            walk = _Walk(ar)
            foresee(THE_SUM, self._price(ar, root) * 2, self.advice(ar))
            found = possible(ar, sum(walk.handed_up(root).values()))
            samplers.append(_Backwards(walk, root))
            return [found]

        midpoints(total, ar.kind)
        return functools.partial(_draw_cells, samplers[-1], self.counts)

    def _law(self, ar: Arithmetic, root: _Part, place: int) -> Window:
        handed = self._at_root(ar, root)
        law = Window.gathered(np.array([state[place] for state in handed]), ar.row(handed.values()))
        return law.scaled(1 / possible(ar, law.row.total()))

    def _at_root(self, ar: Arithmetic, root: _Part) -> Weights:
        foresee(THE_SUM, self._price(ar, root), self.advice(ar))
        return _Walk(ar).handed_up(root)

    def _price(self, ar: Arithmetic, root: _Part) -> Cost:
        width = max(ar.width(self.tree.customers, *x.level.parameters) for x in self.tree.leaves())
        _, steps, eppfs = root.work()
        cost = costs.numbers(products=steps, held=steps / 8, width=width) + costs.calls(2 * steps)
        return cost + eppfs

    def _root(
        self, ar: Arithmetic, counted: Sequence[int] = (), future: Future | None = None
    ) -> _Part:
        counts, groups, tree = self.counts, len(self.counts.by_group), self.tree.by_value()
        seatings = np.bincount(counts.rows, np.log(counts.cells)).max(initial=0)
        if tree.children and (seatings > _HOPELESS or groups * counts.clusters > _MOST_CELLS):
            foresee(
                THE_SUM, costs.calls(math.exp(min(max(_HOPELESS, seatings), 200))), self.advice(ar)
            )
        future = future or Future(self.tree, tuple(range(groups)), (0,) * groups)
        leaves = zip(future.lines(counts), future.further, future.rows, strict=True)
        states = ((*line, more, 1 if row in counted else 0) for line, more, row in leaves)
        return _Part.of(future.tree.by_value(), states, is_root=True)


@dataclass(frozen=True, eq=False)
class _Part:
    """A node with its data. ``line`` is a leaf's state, or the sum of the leaves' below."""

    level: Level
    children: tuple[_Part, ...]
    line: State
    is_root: bool

    @classmethod
    def of(cls, node: Node, leaves: Iterator[State], is_root: bool = False) -> _Part:
        children = tuple(cls.of(child, leaves) for child in node.children)
        lines = [child.line for child in children] or [next(leaves)]
        return cls(node.level, children, tuple(map(sum, zip(*lines, strict=True))), is_root)

    def work(self) -> tuple[float, float, Cost]:
        """About how many states it hands up, the steps that this takes, and the EPPFs' price."""
        *sizes, more, counted = self.line
        counted_tables = 1 + sum(sizes) / 4 if counted else 1
        most = _product([*(max(n, 1) for n in sizes), more + 1, counted_tables])
        received, steps, eppfs = 1.0, 0.0, costs.FREE
        for states, below, price in (child.work() for child in self.children):
            received = min(received * states, most)
            steps, eppfs = steps + below + 3 * received, eppfs + price
        typical = [(n + 1) // 2 if self.children else n for n in sizes if n]
        splits = 1 if self.is_root else _product([*map(self.level.about_how_many_splits, typical)])
        if isinstance(self.level, GibbsLevel):
            steps += received * (splits * (more + 1) + 10) + sum(typical) * (more + 1) ** 2
        else:
            shapes = self.level.about_how_many_splits(more) * (1 + more) ** min(len(typical), more)
            calls = _product([received, splits, shapes])
            if more:  # many ways end in the same shape, whose EPPF is computed once
                steps += calls
                ends = [n + more / 2 for n in sizes if n] if self.is_root else [calls]
                calls = min(calls, _product([*ends, self.level.about_how_many_splits(more)]))
            eppfs += self.level.price_eppf([*typical, more]) * calls
        return min(most, received * splits * (more + 1)), steps, eppfs


def _product(factors: list[float]) -> float:
    return math.exp(min(200, sum(map(math.log, factors))))


class _Walk:
    """The sums, in one arithmetic."""

    def __init__(self, ar: Arithmetic) -> None:
        self.ar = ar
        self.handed_up = functools.cache(self._handed_up)
        self.received = functools.cache(self._received)
        self._splits = functools.cache(self._splits_of)
        self._eppf_factor = functools.cache(lambda level, *rest: level.eppf_factor(ar, *rest))
        self._extended = functools.cache(self._extended_by)

    def _handed_up(self, part: _Part) -> Weights:
        received = self.received(part)[-1]
        if part.is_root:  # there the clusters' order no longer matters
            received = sums_by_key(((*sorted(x[:-2]), *x[-2:]), w) for x, w in received.items())
        seated = (
            (after, weight * chance)
            for state, weight in received.items()
            for after, chance in self.seatings(part, state)
        )
        return sums_by_key(seated) or {part.line: self.ar.number(0)}

    def _received(self, part: _Part) -> list[Weights]:
        """The states that the first child hands up, the first two together, and so on."""
        if not part.children:
            return [{part.line: self.ar.number(1)}]
        return list(itertools.accumulate(map(self.handed_up, part.children), self._together))

    def _together(self, first: Weights, second: Weights) -> Weights:
        """The law of a sum of states. They are packed into the exponents of one variable."""
        states = [np.array(list(weights)) for weights in (first, second)]
        lowest = [x.min(axis=0) for x in states]
        sides = np.ptp(states[0], axis=0) + np.ptp(states[1], axis=0) + 1
        strides, packed = np.cumprod(sides) // sides, []
        for weights, keys, low in zip((first, second), states, lowest, strict=True):
            packed.append(Window.gathered((keys - low) @ strides, self.ar.row(weights.values())))
        sums, origin = packed[0].plus(packed[1]), lowest[0] + lowest[1]
        places = sums.row.nonzero()
        keys = (sums.first + places[:, None]) // strides % sides + origin
        found = zip(map(tuple, keys.tolist()), sums.row.pick(places), strict=True)
        return dict(found) or {tuple(origin.tolist()): self.ar.number(0)}

    def seatings(self, part: _Part, state: State) -> Iterator[tuple[State, Value]]:
        """Each state that ``part`` can make of the items that it received, with its chance."""
        *sizes, more, counted = state
        ways: dict[tuple[State, Blocks], Value] = {((), ()): 1}
        for n in sizes:
            ways = sums_by_key(
                (((*tables, len(split)), tuple(sorted(blocks + split))), weight * split_weight)
                for (tables, blocks), weight in ways.items()
                for split, split_weight in self._splits(part.level, n, part.is_root)
            )
        for (tables, blocks), weight in ways.items():
            count = counted if part.children else counted * len(blocks)
            for new, factor in enumerate(self._extended(part.level, sum(sizes), blocks, more)):
                if not self.ar.is_zero(factor):
                    yield (*tables, new, count), weight * factor

    def _splits_of(self, level: Level, n: int, is_root: bool) -> list[tuple[Blocks, Value]]:
        if n == 0:
            return [((), 1)]
        return [level.one_block(self.ar, n)] if is_root else level.splits(self.ar, n)

    def _extended_by(self, level: Level, n: int, blocks: Blocks, more: int) -> list[Value]:
        """`Level.eppf_factor` after ``more`` items have joined, by the blocks they open."""
        if not more:
            return [self._eppf_factor(level, n, blocks) if n else self.ar.number(1)]
        if isinstance(level, GibbsLevel):
            fewest = 0 if n else 1
            masses = level.joint_masses(
                self.ar, more, range(fewest, more + 1), Start(n, len(blocks))
            )
            return list(masses.shifted(fewest))
        sums = [self.ar.number(0)] * (more + 1)
        for shape, count in _grown(blocks, more).items():
            sums[len(shape) - len(blocks)] += self._eppf_factor(level, n + more, shape) * count
        return sums


def _grown(blocks: Blocks, more: int) -> Counter[Blocks]:
    """The number of ways in which ``more`` items turn these blocks into each shape."""
    ways = Counter({blocks: 1})
    for _ in range(more):
        before, ways = ways, Counter()
        for shape, count in before.items():
            ways[(1, *shape)] += count
            for i, size in enumerate(shape):
                ways[tuple(sorted((*shape[:i], size + 1, *shape[i + 1 :])))] += count
    return ways


class _Backwards:
    """The logarithms of a node's weights, to draw its states given the one that it handed up."""

    def __init__(self, walk: _Walk, part: _Part) -> None:
        def logs(weights: Weights) -> dict[State, float]:
            return {
                state: float(arb(weight).mid().log())
                for state, weight in weights.items()
                if weight > 0
            }

        self.children = [_Backwards(walk, child) for child in part.children]
        self.handed_up = logs(walk.handed_up(part))
        self.received = [*map(logs, walk.received(part))]
        sources: dict[State, Weights] = defaultdict(dict)
        for state, weight in walk.received(part)[-1].items():
            for after, chance in sums_by_key(walk.seatings(part, state)).items():
                sources[after][state] = weight * chance
        self.sources = {after: logs(weights) for after, weights in sources.items()}

    def leaves(self, handed_up: list[State], rng: np.random.Generator) -> list[list[State]]:
        """For each leaf below, its state in each draw."""
        if not self.children:
            return [handed_up]
        received = _pick(handed_up, self.sources.__getitem__, rng)
        leaves: list[list[State]] = []
        for i in range(len(self.children) - 1, 0, -1):
            from_child = _pick(received, functools.partial(self._shares, i), rng)
            received = list(map(_less, received, from_child))
            leaves[:0] = self.children[i].leaves(from_child, rng)
        return self.children[0].leaves(received, rng) + leaves

    def _shares(self, i: int, total: State) -> dict[State, float]:
        """The states of child ``i``, where it and the children before it have this ``total``."""
        earlier, from_child = self.received[i - 1], self.children[i].handed_up
        return {
            x: log + earlier[_less(total, x)]
            for x, log in from_child.items()
            if _less(total, x) in earlier
        }


def _less(total: State, part: State) -> State:
    return tuple(map(operator.sub, total, part))


def _pick(
    given: list[State], options: Callable[[State], dict[State, float]], rng: np.random.Generator
) -> list[State]:
    """For each draw, one of the ``options`` of its state, which come with their log-weights."""
    draws, picked = defaultdict(list), list(given)
    for i, state in enumerate(given):
        draws[state].append(i)
    for state, places in draws.items():
        states, logs = zip(*options(state).items(), strict=True)
        weights = np.exp(np.array(logs) - max(logs))
        for i, j in zip(
            places, rng.choice(len(states), len(places), p=weights / weights.sum()), strict=True
        ):
            picked[i] = states[j]
    return picked


def _draw_cells(
    root: _Backwards, counts: Counts, size: int, rng: np.random.Generator
) -> np.ndarray:
    leaves = root.leaves([*root.handed_up] * size, rng)
    tables = np.array([[state[:-2] for state in leaf] for leaf in leaves], np.int32)
    return tables[counts.rows, :, counts.columns]
