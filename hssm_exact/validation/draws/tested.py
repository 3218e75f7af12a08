"""What is tested in a sample: each statistic's tally, and its exact law under any model."""

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ...arithmetic.interface import Arithmetic
from ...arithmetic.precision import evaluate
from ...combinatorics.partitions import partitions_with_shape, set_partitions, shapes
from ...counts.count_law import CountLaw
from ...guards.errors import InputError
from ...guards.nesting import Nested, flattened
from ...guards.number_types import Value
from ...inference.given import Given
from ...levels.tree import Group, Node
from ...models.base_measures import Atoms
from ...models.counting import cluster_law, read_tree
from ...models.model import Model
from ...partitions.latent_tables import partition_probability
from ..goodness import tally_of
from .forms import Sample, whole_numbers
from .labels import count_matrix, distinct, in_order_of_appearance

_WATCHED = 7  # customers whose whole partition is tested: 877 cells
_WATCHED_IN_SHAPES = 12  # 77 cells
_GROUPS_TESTED = 10

_Law: TypeAlias = CountLaw | Mapping[tuple[int, ...], float]


class Statistic(NamedTuple):
    """How often each outcome was drawn, and its law under a model."""

    seen: Counter[object]
    law: Callable[[Model], _Law]


def prior_statistics(
    sample: Sample, groups: tuple[Nested, ...], group: Group, base: Atoms | None
) -> dict[str, Statistic]:
    """For draws of a partition, or of its number of clusters. The first is that number."""

    def clusters(seen: Counter[object], part: Group) -> Statistic:
        return Statistic(seen, lambda model: cluster_law(model, groups, part, None, base))

    if sample.kind == "counts":
        return {"clusters": clusters(sample.counts, group)}
    if group is not None:
        raise InputError("group is for draws of counts; labels are tested in every group")
    rows, leaves = sample.rows, flattened(groups)
    if sample.kind == "block-sizes":
        found = {"clusters": clusters(tally_of((rows > 0).sum(axis=1)), None)}
        if len(leaves) == 1:
            n = min(leaves[0], _WATCHED_IN_SHAPES)
            name = "block sizes" + (f" among {n} random customers" if n < leaves[0] else "")
            found[name] = Statistic(
                tally_of(_shapes_among(rows, n)),
                lambda model: _shape_law(read_tree(model, groups, base), n),
            )
        return found
    found = {"clusters": clusters(tally_of(distinct(rows)), None)}
    bounds = np.cumsum([0, *(sum(flattened(size)) for size in groups)])
    for i in _tested_alone(len(groups)):
        seen = tally_of(distinct(rows[:, bounds[i] : bounds[i + 1]]))
        found[f"clusters in group {i}"] = clusters(seen, i)
    columns = _watched(leaves)
    owners = np.searchsorted(np.cumsum(leaves), columns, side="right")
    found[f"partition of customers {', '.join(map(str, columns))}"] = Statistic(
        tally_of(in_order_of_appearance(rows[:, columns])),
        lambda model: _partition_law(read_tree(model, groups, base), owners),
    )
    return found


def table_statistics(draws: object, seen: Given, group: Group) -> dict[str, Statistic]:
    """For draws of the tables given data: in each group and cluster, in each group, or in all."""

    def tables(counts: object, part: Group) -> Statistic:
        return Statistic(tally_of(counts), lambda _: seen.num_tables(part))

    if isinstance(draws, Mapping):
        return {"tables": tables(draws, group)}
    customers = seen._observed.counts.dense()
    try:
        array = np.asarray(draws)
    except ValueError:
        raise InputError("draws is ragged: each draw needs the same numbers of tables") from None
    widths = customers.size, len(customers), 1
    if not array.size or array.shape[1:] not in (customers.shape, (), *zip(widths)):
        raise InputError(
            f"each draw must be a total of tables, one for each of {len(customers)} groups, or a "
            f"{' by '.join(map(str, customers.shape))} matrix; got shape {array.shape}"
        )
    rows = whole_numbers(array, "a number of tables").reshape(len(array), -1)
    if rows.shape[1] == 1:
        return {"tables": tables(rows[:, 0], group)}
    if group is not None:
        raise InputError("group is for draws of one number; these are tested in every group")
    found = {"tables": tables(rows.sum(axis=1), None)}
    by_leaf = rows.reshape(len(rows), len(customers), -1).sum(axis=2)
    for i in _tested_alone(len(seen.groups)):
        leaves = list(seen._observed.leaves(i) or range(len(customers)))
        found[f"tables in group {i}"] = tables(by_leaf[:, leaves].sum(axis=1), i)
    if rows.shape[1] == customers.size:
        wrong = (rows > customers.ravel()) | (rows < np.minimum(customers.ravel(), 1))
        found["cells with no table, or more than their customers"] = Statistic(
            tally_of(wrong.sum(axis=1, keepdims=True)), lambda _: {(0,): 1.0}
        )
    return found


def _tested_alone(groups: int) -> range:
    """The groups that get a test each. An only group has had its test already."""
    return range(min(groups, _GROUPS_TESTED) if groups > 1 else 0)


def _watched(groups: Sequence[int]) -> list[int]:
    """The first and last customers of the first two groups and the last, then their neighbours.

    By exchangeability any customers have the law of a smaller franchise.
    """
    starts = list(itertools.accumulate(groups, initial=0))
    spans = [range(a, b) for a, b in itertools.pairwise(starts) if b > a]
    spans = spans if sum(groups) <= _WATCHED else [*spans[:2], spans[-1]]
    order = (
        span[end]
        for depth in range(_WATCHED)
        for span in spans
        if depth < len(span)
        for end in (depth, ~depth)
    )
    return sorted(list(dict.fromkeys(order))[:_WATCHED])


def _partition_law(tree: Node, leaves: np.ndarray) -> _Law:
    """For customers of these ``leaves``."""
    occupied, owners = np.unique(leaves, return_inverse=True)

    @functools.cache
    def probability(counts: tuple[tuple[int, ...], ...]) -> float:
        known, empty = dict(zip(occupied, counts, strict=True)), (0,) * len(counts[0])
        rows = [known.get(leaf, empty) for leaf, _ in enumerate(tree.leaves())]
        return evaluate(lambda ar: partition_probability(ar, tree, rows), "float64", tree.kind)

    matrices = {
        labels: count_matrix(labels, owners.tolist()) for labels in set_partitions(len(owners))
    }
    ordered = sorted(matrices, key=lambda labels: (max(labels), matrices[labels]))
    return {labels: probability(matrices[labels]) for labels in ordered}


def _shapes_among(sizes: np.ndarray, n: int) -> list[tuple[int, ...]]:
    """The shape among ``n`` customers picked at random, who have the law of a sample of ``n``."""
    rng, picked = np.random.default_rng(0), np.zeros_like(sizes)
    for _ in range(n):
        ends = (sizes - picked).cumsum(axis=1)
        blocks = (ends <= rng.integers(ends[:, -1:])).sum(axis=1)
        picked[np.arange(len(sizes)), blocks] += 1
    return [tuple(filter(None, row)) for row in (-np.sort(-picked)[:, :n]).tolist()]


def _shape_law(tree: Node, n: int) -> _Law:
    def probability(shape: tuple[int, ...], ar: Arithmetic) -> Value:
        return partition_probability(ar, tree, [shape]) * partitions_with_shape(shape, ar)

    return {
        shape: float(evaluate(functools.partial(probability, shape), "float64", tree.kind))
        for shape in sorted(shapes(n), key=len)
    }
