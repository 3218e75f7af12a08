"""The literal definitions: every seating of a small franchise, and every draw from a base.

Nothing here comes from the library.
"""

import functools
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

Labels = tuple[int, ...]
Shape = tuple[int, ...]
Law = dict[Any, Any]


@functools.cache
def set_partitions(n: int) -> list[Labels]:
    """All partitions of ``n`` items, as labels in order of appearance."""
    if n == 0:
        return [()]
    return [(*head, last) for head in set_partitions(n - 1) for last in range(len(set(head)) + 1)]


@functools.cache
def integer_partitions(n: int) -> list[Shape]:
    """All shapes of ``n`` items."""
    grown = {
        tuple(sorted((part, *rest)))
        for part in range(1, n + 1)
        for rest in integer_partitions(n - part)
    }
    return sorted(grown or {()}, key=lambda shape: (len(shape), shape))


def relabelled(values: Iterable[Hashable]) -> Labels:
    """The partition that values induce."""
    numbers: dict[Hashable, int] = {}
    return tuple(numbers.setdefault(value, len(numbers)) for value in values)


def blocks_of(labels: Sequence[int]) -> list[list[int]]:
    """The members of each block."""
    return [[j for j, own in enumerate(labels) if own == label] for label in dict.fromkeys(labels)]


def shape_of(labels: Iterable[int]) -> Shape:
    """The block sizes, sorted."""
    return tuple(sorted(Counter(labels).values()))


def by_group(labels: Sequence[int], sizes: Sequence[int]) -> list[Labels]:
    """The labels of each group."""
    ends = itertools.accumulate(sizes, initial=0)
    return [tuple(labels[start:end]) for start, end in itertools.pairwise(ends)]


def counts_of(labels: Labels, sizes: Sequence[int]) -> tuple[Labels, ...]:
    """``n_id``: a row for each group, a column for each cluster."""
    return tuple(
        tuple(row.count(d) for d in range(max(labels) + 1)) for row in by_group(labels, sizes)
    )


def image(law: Mapping[Any, Any], function: Callable[[Any], Hashable]) -> Law:
    """The law of a function of the outcome; what it lacks has probability 0."""
    result: Law = defaultdict(int)
    for outcome, chance in law.items():
        result[function(outcome)] += chance
    return result


def clusters(law: Mapping[Labels, Any]) -> Law:
    """The law of the number of blocks."""
    return image(law, lambda labels: len(set(labels)))


def flat(eppf: Callable[[Shape], Any], n: int) -> Law:
    """The law of a partition of ``n`` items."""
    return {labels: eppf(shape_of(labels)) for labels in set_partitions(n)}


@functools.cache
def _seatings(sizes: tuple[int, ...]) -> list[tuple[Labels, Labels, tuple[Shape, ...], Shape]]:
    found = []
    for partitions in itertools.product(*map(set_partitions, sizes)):
        tables = relabelled((i, table) for i, labels in enumerate(partitions) for table in labels)
        shapes = tuple(shape_of(labels) for labels in partitions if labels)
        for menu in set_partitions(len(set(tables))):
            found.append((tables, tuple(menu[table] for table in tables), shapes, shape_of(menu)))
    return found


def seatings(
    top: Callable[[Shape], Any], bottom: Callable[[Shape], Any], sizes: Sequence[int]
) -> Law:
    """The law of (tables, dishes): a partition of each group, and one of all the tables."""

    @functools.cache
    def chance(shapes: tuple[Shape, ...], menu: Shape) -> Any:
        return top(menu) * math.prod(map(bottom, shapes))

    return {
        (tables, dishes): chance(*shapes) for tables, dishes, *shapes in _seatings(tuple(sizes))
    }


def franchise(
    top: Callable[[Shape], Any], bottom: Callable[[Shape], Any], sizes: Sequence[int]
) -> Law:
    """The law of the partition by dish."""
    return image(seatings(top, bottom, sizes), lambda state: state[1])


def draws_from(masses: Sequence[Any], k: int) -> Iterator[tuple[Labels, Any]]:
    """Every list of ``k`` independent draws of an index, with its probability."""
    for points in itertools.product(range(len(masses)), repeat=k):
        yield points, math.prod(masses[x] for x in points)


def with_values(law: Mapping[Labels, Any], masses: Sequence[Any]) -> Law:
    """The law of the values, when each block draws one from a finite space."""
    result: Law = defaultdict(int)
    for labels, chance in law.items():
        for points, weight in draws_from(masses, len(set(labels))):
            result[tuple(points[label] for label in labels)] += chance * weight
    return result


def with_ties(law: Mapping[Labels, Any], atoms: Sequence[Any]) -> Law:
    """The law of the partition by value, under a base with these atoms and the rest diffuse."""

    @functools.cache
    def merges(k: int) -> Law:
        draws = dict(draws_from([*atoms, 1 - sum(atoms)], k))
        return image(
            draws, lambda xs: relabelled(x if x < len(atoms) else ~j for j, x in enumerate(xs))
        )

    result: Law = defaultdict(int)
    for labels, chance in law.items():
        for merged, weight in merges(len(set(labels))).items():
            result[tuple(merged[label] for label in labels)] += chance * weight
    return result
