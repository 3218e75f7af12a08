"""`Enumeration`: the laws given data for any tree, at small sizes.

Each node hands up a weight for every state: its number of tables for each cluster, the tables
that further customers opened, and a count of the tables that are being asked about. To the parent
the first are items of known clusters, and the second are further items.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, SupportsFloat, TypeAlias, cast

import numpy as np

from ...arithmetic.interface import Arithmetic, Value
from ...arithmetic.precision import midpoints
from ...guards import costs
from ...guards.costs import Cost
from ...laws.gibbs_level import GibbsLevel
from ...laws.level import Blocks, Level
from ...laws.partition import partition_probability
from ...laws.tree import Node
from ...laws.window import Window
from ..forecast.onward import onward_weights
from ..pruned_windows import gathered
from ..questions import Future, Question, Route, Sampler

#: Items by cluster, then the further items, then the tables counted.
State: TypeAlias = tuple[int, ...]
Weights: TypeAlias = dict[State, Value]

_HOPELESS = 40  # the logarithm of a number of steps that is not worth counting more closely
_MOST_CELLS = 10**6


class Enumeration(Route):
    """It takes any families, any depth, and atoms."""

    def likelihood(self, ar: Arithmetic) -> Value:
        return partition_probability(ar, self.tree, self.counts.dense().tolist())

    def tables(self, ar: Arithmetic, groups: tuple[int, ...] | None) -> Window:
        return self._law(ar, self._root(groups or range(len(self.counts.by_group))), -1)

    def predictive(self, ar: Arithmetic, future: Future) -> list[Value]:
        now, leaf = self.possible(ar, self.likelihood(ar)), future.further.index(1)
        lines, clusters = self._lines(future), self.counts.clusters
        chances = []
        for d in range(clusters + 1):
            grown = [[*line, 0][: max(clusters, d + 1)] for line in lines]
            grown[leaf][d] += 1
            chances.append(partition_probability(ar, future.tree, grown) / now)
        return chances

    def new_clusters(self, ar: Arithmetic, future: Future) -> Window:
        return self._law(ar, self._root((), future), -2)

    def sampler(self, ar: Arithmetic) -> Sampler:
        root = self._root(())
        handed: Weights = {}
        choices: dict[object, _Choice] = {}

        def weigh(ar: Arithmetic) -> list[Value]:
            """No term is negative, so once the total is accurate, so are the chances."""
            walk = _Walk(ar)
            handed.update(walk.handed_up(root))
            total = self.possible(ar, sum(handed.values()))
            walk.record(root, choices)
            return [total]

        midpoints(weigh, ar.kind)

        def sample(size: int, rng: np.random.Generator) -> np.ndarray:
            leaves = _draw(root, [*handed] * size, choices, rng)
            tables = np.array([[state[:-2] for state in leaf] for leaf in leaves], np.int32)
            return tables[self.counts.rows, :, self.counts.columns]

        return sample

    def _law(self, ar: Arithmetic, root: _Part, place: int) -> Window:
        handed = _Walk(ar).handed_up(root)
        weights = ar.row(handed.values())
        masses = weights * (1 / self.possible(ar, weights.total()))
        return gathered(np.array([state[place] for state in handed]), masses)

    def _lines(self, future: Future) -> list[list[int]]:
        table = self.counts.dense(len(self.counts.by_group) + 1).tolist()
        return [table[-1 if row is None else row] for row in future.rows]

    def _root(self, counted: Sequence[int], future: Future | None = None) -> _Part:
        groups = len(self.counts.by_group)
        future = future or Future(self.tree, tuple(range(groups)), (0,) * groups)
        leaves = zip(self._lines(future), future.further, future.rows, strict=True)
        states = ((*line, more, int(row in counted)) for line, more, row in leaves)
        return _Part.of(future.tree.by_value(), states, root=True)

    def price(self, ar: Arithmetic, question: Question) -> Cost | None:
        if question.method == "new_moments":
            return None
        counts = self.counts
        seatings = np.bincount(counts.rows, np.log(counts.cells)).max(initial=0)
        vast = seatings > _HOPELESS or len(counts.by_group) * counts.clusters > _MOST_CELLS
        if vast and self.tree.by_value().children:
            return costs.calls(math.exp(max(_HOPELESS, min(seatings, 200))))
        width = max(ar.width(self.tree.customers, *x.level.parameters) for x in self.tree.leaves())
        future = question.future if question.method == "new_clusters" else None
        steps, eppfs = self._root(question.groups or (), future).work()[1:]
        price = costs.numbers(products=steps, held=steps / 8, width=width) + costs.calls(2 * steps)
        return (price + eppfs) * (
            self.counts.clusters + 2 if question.method == "predictive" else 1
        )


@dataclass(frozen=True, eq=False)
class _Part:
    """A node with its data. ``line`` is a leaf's state, or the sum of the leaves' below."""

    level: Level
    children: tuple[_Part, ...]
    line: State
    root: bool

    @classmethod
    def of(cls, node: Node, leaves: Iterator[State], root: bool = False) -> _Part:
        children = tuple(cls.of(child, leaves) for child in node.children)
        lines = [child.line for child in children] or [next(leaves)]
        return cls(node.level, children, tuple(map(sum, zip(*lines, strict=True))), root)

    def work(self) -> tuple[float, float, Cost]:
        """About how many states it hands up, the steps that this takes, and the EPPFs' price."""
        *sizes, more, counted = self.line
        reach = _product(
            [*(max(size, 1) for size in sizes), more + 1, 1 + bool(counted) * sum(sizes) / 4]
        )
        received, steps, eppfs = 1.0, 0.0, costs.FREE
        for states, below, price in (child.work() for child in self.children):
            steps, eppfs = steps + below + received * states, eppfs + price
            received = min(received * states, reach)
        typical = [(size + 1) // 2 if self.children else size for size in sizes if size]
        splits = 1 if self.root else _product(list(map(self.level.about_how_many_splits, typical)))
        if isinstance(self.level, GibbsLevel):
            steps += received * (splits * (more + 1) + 30) + sum(typical) * (more + 1) ** 2
        else:
            shapes = self.level.about_how_many_splits(more) * (1 + more) ** min(len(typical), more)
            calls = _product([received, splits, shapes])
            if more:  # many ways end in the same shape, whose EPPF is computed once
                steps += calls
                ends = [size + more / 2 for size in sizes if size] if self.root else [calls]
                calls = min(calls, _product([*ends, self.level.about_how_many_splits(more)]))
            eppfs += self.level.price_eppf([*typical, more]) * calls
        return min(reach, received * splits * (more + 1)), steps, eppfs


def _product(factors: list[float]) -> float:
    return math.exp(min(200, sum(map(math.log, factors))))


class _Choice(NamedTuple):
    """The ways in which a state can have arisen, and their chances."""

    sources: list[tuple[State, ...]]
    chances: np.ndarray

    @classmethod
    def of(cls, ways: Sequence[tuple[tuple[State, ...], Value]]) -> _Choice:
        total = sum(weight for _, weight in ways)
        return cls(
            [source for source, _ in ways],
            np.array([float(cast(SupportsFloat, w / total)) for _, w in ways]),
        )


class _Walk:
    """The sums, in one arithmetic."""

    def __init__(self, ar: Arithmetic) -> None:
        self.ar = ar
        self.handed_up = functools.cache(self._handed_up)
        self._received = functools.cache(self._received_from)
        self._splits = functools.cache(lambda level, size: level.splits(ar, size))
        self._closing = functools.cache(lambda level, n, blocks: level.closing(ar, n, blocks))
        self._extended = functools.cache(self._extended_by)

    def _extended_by(self, level: Level, n: int, blocks: Blocks, more: int) -> list[Value]:
        """`Level.closing` after ``more`` items have joined in any way, by the blocks they open."""
        if not more:
            return [self._closing(level, n, blocks) if n else self.ar.number(1)]
        if isinstance(level, GibbsLevel):
            return list(onward_weights(self.ar, level, n, len(blocks), more, range(more + 1)))
        sums = [self.ar.number(0)] * (more + 1)
        for shape, count in _grown(blocks, more).items():
            sums[len(shape) - len(blocks)] += self._closing(level, n + more, shape) * count
        return sums

    def _handed_up(self, part: _Part) -> Weights:
        return _summed(self._seatings(part)) or {part.line: self.ar.number(0)}

    def _received_from(self, part: _Part, children: int) -> Weights:
        """The weight of each state that the first few children hand up together."""
        if not children:
            return {tuple(0 if part.children else x for x in part.line): self.ar.number(1)}
        return _summed(self._meetings(part, children))

    def _meetings(
        self, part: _Part, children: int
    ) -> Iterator[tuple[State, tuple[State, ...], Value]]:
        last = self.handed_up(part.children[children - 1]).items()
        for earlier, weight in self._received(part, children - 1).items():
            for state, other in last:
                yield tuple(map(operator.add, earlier, state)), (earlier, state), weight * other

    def _seatings(self, part: _Part) -> Iterator[tuple[State, tuple[State, ...], Value]]:
        """Each way to seat what was received. At the root a cluster is one block."""
        for children in range(len(part.children)):
            self._received(part, children)  # in order, so that the recursion stays shallow
        for state, weight in self._received(part, len(part.children)).items():
            *sizes, more, counted = state
            options = [self._options(part, size) for size in sizes]
            for choice in itertools.product(*options):
                tables = tuple(len(blocks) for blocks, _ in choice)
                blocks = tuple(sorted(size for blocks, _ in choice for size in blocks))
                ways = math.prod((ways for _, ways in choice), start=weight)
                count = counted if part.children else counted * sum(tables)
                for new, closing in enumerate(self._extended(part.level, sum(sizes), blocks, more)):
                    if not self.ar.is_zero(closing):
                        yield (*tables, new, count), (state,), ways * closing

    def _options(self, part: _Part, size: int) -> list[tuple[tuple[int, ...], Value]]:
        return self._splits(part.level, size)[: 1 if part.root else None] if size else [((), 1)]

    def record(self, part: _Part, choices: dict[object, _Choice]) -> None:
        """Note, for ``part`` and all below it, how each state can have arisen."""
        if not part.children:
            return
        steps = [self._meetings(part, i + 1) for i in range(len(part.children))]
        for step, ways in enumerate([*steps, self._seatings(part)]):
            by_state = defaultdict(list)
            for state, sources, weight in ways:
                by_state[state].append((sources, weight))
            choices.update({(part, step, state): _Choice.of(x) for state, x in by_state.items()})
        for child in part.children:
            self.record(child, choices)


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


def _summed(ways: Iterator[tuple[State, tuple[State, ...], Value]]) -> Weights:
    sums: Weights = {}
    for state, _, weight in ways:
        sums[state] = sums[state] + weight if state in sums else weight
    return sums


def _draw(
    part: _Part, handed: list[State], choices: dict[object, _Choice], rng: np.random.Generator
) -> list[list[State]]:
    """For each leaf below ``part``, its state in each draw, given what ``part`` handed up."""
    if not part.children:
        return [handed]

    def back(step: int, states: list[State]) -> list[list[State]]:
        times = defaultdict(list)
        for i, state in enumerate(states):
            times[state].append(i)
        picked: list[tuple[State, ...]] = [()] * len(states)
        for state, places in times.items():
            sources, chances = choices[part, step, state]
            for i, way in zip(
                places, rng.choice(len(sources), len(places), p=chances), strict=True
            ):
                picked[i] = sources[way]
        return [list(column) for column in zip(*picked, strict=True)]

    (received,) = back(len(part.children), handed)
    leaves: list[list[State]] = []
    for step in reversed(range(len(part.children))):
        received, own = back(step, received)
        leaves[:0] = _draw(part.children[step], own, choices, rng)
    return leaves
