"""What is tested in a sample: each statistic's tally, and its exact law under any model."""

import functools
import itertools
import zlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...combinatorics.partitions import set_partitions
from ...counts.count_law import CountLaw
from ...guards.budget import steps_under
from ...guards.errors import InputError, TooLargeError
from ...guards.nesting import Nested, flattened, nested_like
from ...inference.given import Given
from ...inference.statistics.partition_law import PartitionLaw
from ...inference.statistics.prior import Prior, tables_of
from ...inference.statistics.source import Table, first_row, outcomes_of, read_function
from ...levels.tree import Group, Node
from ...models.base_measures import Atoms
from ...models.counting import cluster_law, read_tree
from ...models.model import Model
from ..goodness import tally_of
from .forms import Sample, whole_numbers
from .labels import distinct, in_order_of_appearance, numbered

_WATCHED = 7  # customers whose whole partition is tested: 877 cells
_WATCHED_IN_SHAPES = 12  # 77 cells
_GROUPS_TESTED = 10
_LONGEST_LISTING = 5  # predicted seconds
_RIVALS = 9  # simulated values, among which a drawn one is ranked

_Law: TypeAlias = CountLaw | Mapping[Any, float]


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
    """For customers of these ``leaves``. The partitions with one table are equally likely."""
    part = tree.with_sizes(iter(np.bincount(leaves, minlength=len([*tree.leaves()])).tolist()))
    partitions = list(set_partitions(len(leaves)))
    tables = tables_of(np.array(partitions), part.sizes)
    law, times = _law_of_counts(part), Counter(tables)
    ordered = sorted(zip(tables, partitions, strict=True), key=lambda x: (max(x[1]), x[0]))
    return {labels: law.get(table, 0.0) / times[table] for table, labels in ordered}


def _law_of_counts(tree: Node) -> dict[Table, float]:
    return dict(PartitionLaw(Prior("", tree), "float64"))


def _shapes_among(sizes: np.ndarray, n: int) -> list[tuple[int, ...]]:
    """The shape among ``n`` customers picked at random, who have the law of a sample of ``n``."""
    rng, picked = np.random.default_rng(0), np.zeros_like(sizes)
    for _ in range(n):
        ends = (sizes - picked).cumsum(axis=1)
        blocks = (ends <= rng.integers(ends[:, -1:])).sum(axis=1)
        picked[np.arange(len(sizes)), blocks] += 1
    return [tuple(filter(None, row)) for row in (-np.sort(-picked)[:, :n]).tolist()]


def _shape_law(tree: Node, n: int) -> _Law:
    law = _law_of_counts(tree.with_sizes(iter([n])))
    return {first_row(table): law[table] for table in sorted(law, key=lambda x: len(first_row(x)))}


def chosen_statistic(
    f: Callable[[Any], object], sample: Sample, tree: Node
) -> dict[str, Statistic]:
    """A user's function of the table of counts, against its exact law where that is in reach.

    Elsewhere each value is ranked among some that are simulated, with ties broken at random. If
    the draws have the model's law, the ranks are independent and exactly uniform.
    """
    tables, f = _counts_drawn(sample, tree), read_function(f, "statistic")
    with suppress(TooLargeError), steps_under(_LONGEST_LISTING):
        # One value for each table, so that a function with noise cannot fail a right sampler.
        outcome = functools.cache(lambda table: outcomes_of(f, [table], "statistic")[0])
        masses = PartitionLaw(Prior("", tree), "float64").distribution(outcome)
        return {"statistic": Statistic(Counter(map(outcome, tables)), lambda _: masses)}
    values = outcomes_of(f, tables, "statistic")
    # The seed comes from the draws, so that no seed of the user's gives the same ones.
    rng = np.random.default_rng(zlib.crc32(repr(values).encode()))
    ranks = np.zeros(len(values), int)
    mine = list(zip(values, rng.random(len(values)).tolist(), strict=True))
    for _ in range(_RIVALS):
        rivals = outcomes_of(f, Prior("", tree).sample(len(values), rng, None).tables, "statistic")
        theirs = zip(rivals, rng.random(len(values)).tolist(), strict=True)
        ranks += list(map(_is_below, theirs, mine))
    uniform = dict.fromkeys(range(_RIVALS + 1), 1 / (_RIVALS + 1))
    name = f"rank of the statistic among {_RIVALS} simulated ones"
    return {name: Statistic(tally_of(ranks), lambda _: uniform)}


def _is_below(first: Any, second: Any) -> bool:
    """Of two values that differ. Sets, for one, may be neither below nor above each other."""
    with suppress(TypeError):
        if (first < second) != (second < first):
            return bool(first < second)
    raise InputError("at this size the statistic's values must have an order, as numbers do")


def _counts_drawn(sample: Sample, tree: Node) -> list[Table]:
    if sample.kind == "labels":
        return tables_of(numbered(sample.rows), tree.sizes)
    if sample.kind == "counts" or len(flattened(tree.sizes)) > 1:
        raise InputError(
            "a statistic needs each draw's labels, or the block sizes of one group; "
            f"got {sample.kind}"
        )
    shapes = (tuple(filter(None, row)) for row in (-np.sort(-sample.rows)).tolist())
    return [nested_like(tree.sizes, iter([shape])) for shape in shapes]
