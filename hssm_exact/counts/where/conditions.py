"""A condition on a cluster's counts, and the `Count` that suits it.

A user's function is asked about every possible cluster, once. Its answers may show that only some
of the groups matter, or only the cluster's size, or only which groups it has customers in. Each of
these takes far less work than the general case.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ...guards import costs
from ...guards.arguments import show
from ...guards.budget import foresee
from ...guards.clock import request, timed
from ...guards.errors import InputError
from ...guards.nesting import flattened, nested_like
from ...levels.tree import Group, Node, locate, read_path
from ..count import Count
from ..hierarchy import count_blocks
from .by_counts import ADVICE, ByCounts
from .by_presence import ByPresence
from .by_size import BySize


def count_of_size(tree: Node, r: int) -> Count:
    """The number of clusters that have ``r`` customers."""
    return BySize(tree, (r,) if r <= tree.customers else ())


def count_shared(tree: Node) -> Count:
    """The number of clusters that have customers in every group below the top."""
    if len(tree.groups) == 1:
        return count_blocks(tree)
    return ByPresence(tree, [2 ** len(tree.groups) - 1])


@request()
def count_where(tree: Node, where: Callable[[Any], object], group: Group) -> Count:
    """The number of clusters that meet ``where`` and have a customer in ``group``."""
    meets = _answers(tree, where)
    before, within = locate(tree.sizes, read_path(group))
    inside = range(len(before), len(before) + len(within))
    meets &= _customers_in(meets.shape, inside) > 0
    if not meets.any():
        return BySize(tree, ())
    # Other customers do not change the law of the groups that matter.
    for axis in range(meets.ndim):
        if (meets == (first := meets.take([0], axis))).all():
            meets = first
    tree = tree.with_sizes(length - 1 for length in meets.shape)
    if meets.sum() == meets.size - 1:
        return count_blocks(tree)
    sizes = _deciding(meets, _customers_in(meets.shape, range(meets.ndim)))
    if sizes is not None:
        return BySize(tree, tuple(sizes))
    presences = _deciding(meets, _presence(tree, meets.shape))
    return ByCounts(tree, meets) if presences is None else ByPresence(tree, presences)


def truth_of(answer: object, name: str) -> bool:
    """What a user's condition returned. A list would always be true, and ``None`` never."""
    if answer is None or isinstance(answer, Iterable):
        raise InputError(f"{name} must return True or False, got {show(answer)}")
    return bool(answer)


def _answers(tree: Node, where: Callable[[Any], object]) -> np.ndarray:
    """Whether ``where`` holds, with an axis for each leaf. No cluster is empty."""
    if not callable(where):
        raise InputError(f"where must be a function of a cluster's counts, got {show(where)}")
    shape = [n + 1 for n in flattened(tree.sizes)]
    clusters = math.prod(shape)
    cost = costs.calls(clusters) + costs.memory(40 * clusters)
    foresee(f"asking where about {show(clusters - 1)} possible clusters", cost, ADVICE)
    if len(shape) > 64:
        raise InputError(f"where is for at most 64 groups, got {len(shape)}")
    counts: Iterable[Any] = itertools.islice(itertools.product(*map(range, shape)), 1, None)
    if tree.sizes != tuple(flattened(tree.sizes)):
        counts = (nested_like(tree.sizes, iter(x)) for x in counts)
    answers = (x if type(x) is bool else truth_of(x, "where") for x in map(where, timed(counts)))
    return np.fromiter(itertools.chain([False], answers), bool, clusters).reshape(shape)


def _customers_in(shape: tuple[int, ...], leaves: range) -> np.ndarray:
    """For each possible cluster, its customers in these ``leaves``."""
    counts = np.indices(shape, sparse=True)
    return np.broadcast_to(sum(counts[leaf] for leaf in leaves), shape)


def _presence(tree: Node, shape: tuple[int, ...]) -> np.ndarray:
    """For each possible cluster, the groups that it has customers in, as the bits of a number."""
    ends = itertools.accumulate((len(flattened(group)) for group in tree.groups), initial=0)
    present = (_customers_in(shape, range(*span)) > 0 for span in itertools.pairwise(ends))
    bits = (x.astype(np.uint64) << bit for bit, x in enumerate(present))
    return sum(bits, np.zeros(shape, np.uint64))


def _deciding(meets: np.ndarray, feature: np.ndarray) -> list[int] | None:
    """The values of ``feature`` that meet the condition, if nothing else matters to it."""
    values = np.unique(feature[meets])
    return None if np.isin(feature[~meets], values).any() else values.tolist()
