"""The number of clusters of any model: its law, and draws from it."""

import numpy as np

from ..arithmetic.precision import Precision
from ..counts.count_law import CountLaw
from ..counts.hierarchy import count_blocks
from ..counts.of_size import count_of_size
from ..guards.arguments import read_integer, show
from ..guards.clock import request
from ..guards.errors import InputError
from ..guards.nesting import Nested, as_lists
from ..guards.seeds import Seed
from ..levels.tree import Group, Node
from ..sampling.draws import clusters_of_size
from ..sampling.franchise import Franchise
from ..sampling.simulation import simulate
from ..sampling.streams import Workers
from .base_measures import Atoms
from .model import Model, Sizes


def read_tree(model: Model, sizes: Sizes, base: Atoms | None = None) -> Node:
    """The tree of a model that a user passed; ``base`` is for a flat family."""
    if not isinstance(model, Model):
        raise InputError(f"the model must be a family or an HSSM, got {show(model)}")
    return model._tree(sizes, base)


def read_groups(model: Model, sizes: Sizes) -> tuple[Nested, ...]:
    """The groups' sizes, checked against the model. A flat family has one group."""
    return read_tree(model, sizes).groups


def law_title(what: str, model: Model, tree: Node, group: Group, base: Atoms | None = None) -> str:
    """What a law shows as its name."""
    if group is not None:
        place = f"a group of {tree.within(group).customers}"
    elif isinstance(tree.sizes, int):
        place = f"n = {tree.sizes}"
    else:
        place = f"sizes {show(as_lists(tree.sizes))}"
    return (
        f"number of {what}: {model}{f' over {base}' if base and not model._base else ''}, {place}"
    )


def cluster_law(
    model: Model,
    sizes: Sizes,
    group: Group = None,
    precision: Precision = None,
    base: Atoms | None = None,
    of_size: int | None = None,
) -> CountLaw:
    """The law of the number of clusters, or of those ``of_size``, in all or in one group."""
    tree = read_tree(model, sizes, base)
    part = tree.within(group)
    if of_size is None:
        what, count = "clusters", count_blocks(part)
    else:
        r = read_integer(of_size, "of_size", least=1)
        what, count = f"clusters of size {r}", count_of_size(part, r)
    title = law_title(what, model, tree, group, base)
    return CountLaw(count, precision, title, part if of_size is None else None, part.exact_size)


@request()
def cluster_counts(
    model: Model,
    sizes: Sizes,
    group: Group,
    base: Atoms | None,
    *,
    size: int,
    rng: Seed,
    workers: Workers = None,
    of_size: int | None = None,
) -> np.ndarray:
    """Draws from `cluster_law`, by the seating rule."""
    tree = read_tree(model, sizes, base).within(group)
    if of_size is None:
        return simulate(Franchise(tree, labels=False), size, rng, workers)[0]
    r = read_integer(of_size, "of_size", least=1)
    return clusters_of_size(simulate(Franchise(tree, labels=True), size, rng, workers)[-1], r)


@request()
def cluster_labels(
    model: Model, sizes: Sizes, base: Atoms | None, *, size: int, rng: Seed, workers: Workers = None
) -> np.ndarray:
    """Draws of each customer's cluster."""
    return simulate(Franchise(read_tree(model, sizes, base), labels=True), size, rng, workers)[-1]
