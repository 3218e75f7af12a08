"""Propositions 6 and 7: the number of clusters in a hierarchy.

Group ``i`` seats its ``n_i`` customers at ``K_i`` tables (`Flat`). The groups are independent, so
their tables add up by convolution, to ``M`` (`Total`). The top level sorts those into clusters
(`Compound`)::

    P(D = k) = Σ_m P(K_1 + ... + K_I = m) P(the top makes k blocks of m items)

That is Proposition 6; one group alone is the case ``I = 1``. A base measure with atoms is one more
level above the top, which gives Proposition 7. A deeper tree repeats the same two steps.
"""

import functools

from ..levels.tree import Node
from .compound import Compound
from .count import Count
from .flat import Flat
from .total import total_of


def count_blocks(tree: Node) -> Count:
    """The number of blocks at the root."""

    @functools.cache
    def blocks_at(node: Node) -> Count:
        tables = [blocks_at(child) for child in node.children if child.customers]
        if not tables:
            return Flat(node.level, node.customers)
        return Compound(total_of(tables), node.level)

    return blocks_at(tree)


def count_tables(tree: Node) -> Count:
    """The number of blocks at all the leaves."""
    leaves = list(tree.leaves())
    counts = {leaf: count_blocks(leaf) for leaf in set(leaves)}
    return total_of([counts[leaf] for leaf in leaves if leaf.customers] or [counts[leaves[0]]])
