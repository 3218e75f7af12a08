"""Listing and counting partitions."""

import functools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..arithmetic.interface import Arithmetic, product
from ..guards.number_types import Value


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
