"""Listing and counting partitions."""

import functools
import itertools
import math
import operator
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..arithmetic.interface import Arithmetic, product
from ..guards.number_types import Value

#: A cluster's customers, by group.
Column = tuple[int, ...]
_MOST_VECTORS, _LONGEST_SHAPE, _TOO_MANY = 4096, 200, 1e12


def shapes(n: int, largest: int | None = None) -> Iterator[tuple[int, ...]]:
    """The partitions of the integer ``n``, each in decreasing order.

    >>> list(shapes(4))
    [(4,), (3, 1), (2, 2), (2, 1, 1), (1, 1, 1, 1)]
    """
    if n == 0:
        yield ()
    for first in range(min(n, largest or n), 0, -1):
        for rest in shapes(n - first, first):
            yield first, *rest


def shape_of(block_sizes: Sequence[int]) -> tuple[int, ...]:
    """The one among the `shapes` that has these block sizes."""
    return tuple(sorted(block_sizes, reverse=True))


def about_how_many_shapes(n: int) -> float:
    """The Hardy-Ramanujan estimate of the number of `shapes`, for cost estimates."""
    return 1 + math.exp(min(math.pi * math.sqrt(2 * n / 3), 300)) / (4 * math.sqrt(3) * max(n, 1))


def partitions_with_shape(block_sizes: Sequence[int], ar: Arithmetic | None = None) -> Value:
    """How many partitions of a set have these block sizes: an ``int``, or a value of ``ar``.

    >>> partitions_with_shape([2, 2])
    3
    """
    factorial: Callable[[int], Any] = (
        math.factorial if ar is None else functools.partial(ar.rising, 1)
    )
    sizes = Counter(block_sizes).items()
    orders = product(factorial(size) ** times * factorial(times) for size, times in sizes)
    arrangements = factorial(sum(block_sizes))
    return arrangements // orders if ar is None else arrangements / orders


def column_sets(sizes: Column, largest: Column | None = None) -> Iterator[tuple[Column, ...]]:
    """The tables with these row sums, as their columns in decreasing order: `shapes` of a vector.

    >>> list(column_sets((1, 1)))
    [((1, 1),), ((1, 0), (0, 1))]
    """
    if not any(sizes):
        yield ()
    for first in itertools.product(*(range(n, -1, -1) for n in sizes)):
        if any(first) and first <= (largest or first):
            for rest in column_sets(tuple(map(operator.sub, sizes, first)), first):
                yield first, *rest


def numbers_of_tables(sizes: Sequence[int]) -> np.ndarray:
    """How many `column_sets` each vector up to ``sizes`` has, with an axis for each size over 0.

    It is for cost estimates: where they are far too many to list, it has one huge entry.
    """
    shape = [n + 1 for n in sizes if n] or [1]
    if math.prod(shape) > (_MOST_VECTORS if len(shape) > 1 else _LONGEST_SHAPE):
        return np.array([_TOO_MANY])
    counts = np.zeros(shape)
    counts.flat[0] = 1
    for column in itertools.islice(np.ndindex(*shape), 1, None):
        while all(map(operator.lt, column, shape)):  # 1 / (1 - x) = (1 + x) (1 + x**2) ...
            counts[tuple(slice(c, None) for c in column)] += counts[
                tuple(slice(n - c) for n, c in zip(shape, column, strict=True))
            ]
            column = tuple(2 * c for c in column)
    return counts


def partitions_with_columns(columns: Sequence[Column]) -> int:
    """How many partitions of the groups' customers have these columns of counts, in any order.

    >>> partitions_with_columns([(1, 1), (1, 0)])
    2
    """
    orders = math.prod(math.factorial(sum(row)) for row in zip(*columns, strict=True))
    within = math.prod(map(math.factorial, itertools.chain(*columns, Counter(columns).values())))
    return orders // within


def set_partitions(n: int) -> Iterator[tuple[int, ...]]:
    """The partitions of ``n`` items, as labels from 0 in order of appearance.

    >>> list(set_partitions(3))
    [(0, 0, 0), (0, 0, 1), (0, 1, 0), (0, 1, 1), (0, 1, 2)]
    """
    if n == 0:
        yield ()
        return
    for labels in set_partitions(n - 1):
        for label in range(max(labels, default=-1) + 2):
            yield *labels, label
