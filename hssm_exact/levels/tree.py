"""A model with its sample sizes is a tree, and every quantity is a walk over it."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ..arithmetic.interface import Kind
from ..arithmetic.precision import UNKNOWN_SIZE, ExactSize
from ..arithmetic.rationals import RATIONALS, height
from ..guards.arguments import read_integer, read_sizes
from ..guards.errors import InputError
from ..guards.nesting import Nested, Sizes, flattened
from .atoms import AtomLevel, Tied
from .checked import CheckedEppfLevel, CheckedGibbsLevel
from .level import Level

#: The number of a group, or the path to one through the levels; ``None`` for all the customers.
Group = int | Sequence[int] | None

_Group = TypeVar("_Group")


@dataclass(frozen=True, eq=False)
class Node:
    """A restaurant: ``level`` sorts into blocks the items that the ``children`` hand up.

    Each block is one item for the parent. A node without children seats its ``customers``, so a
    flat family is a tree of one node. A base measure with atoms is one more node, above the root.
    Equal subtrees may be one object, and a walk then visits it once.
    """

    level: Level
    children: tuple[Node, ...]
    customers: int

    @classmethod
    def over(cls, level: Level, children: Sequence[Node]) -> Node:
        """The parent of ``children``."""
        return cls(level, tuple(children), sum(child.customers for child in children))

    @functools.cached_property
    def kind(self) -> Kind:
        """What is known of the values that depend on this tree."""
        return functools.reduce(operator.or_, (c.kind for c in self.children), self.level.kind)

    @functools.cached_property
    def exact_size(self) -> ExactSize:
        """Of one probability: a product with a factor for each customer, at each level above it."""
        if self.kind is not Kind.RATIONAL:
            return UNKNOWN_SIZE
        return ExactSize(1, RATIONALS.width(self.customers) + self.customers * self._height)

    @functools.cached_property
    def _height(self) -> int:
        """The bits of the parameters on the way to a leaf, where those are the most."""
        below = max((child._height for child in self.children), default=0)
        return sum(map(height, self.level.parameters)) + below

    @functools.cached_property
    def sizes(self) -> Nested:
        """The customers at the leaves, nested as users give them."""
        sizes = tuple(child.sizes for child in self.children)
        return sizes[0] if isinstance(self.level, AtomLevel) else sizes or self.customers

    @property
    def groups(self) -> tuple[Nested, ...]:
        """`sizes`, where a flat family has one group."""
        return self.sizes if isinstance(self.sizes, tuple) else (self.sizes,)

    @functools.cached_property
    def allows_any_partition(self) -> bool:
        """Whether every level is known to forbid nothing but too many blocks. A user's is not."""
        if isinstance(self.level, CheckedGibbsLevel | CheckedEppfLevel):
            return False
        is_free = self.level.count_range(self.customers)[0] <= 1
        return is_free and all(child.allows_any_partition for child in self.children)

    def leaves(self) -> Iterator[Node]:
        """The nodes that seat customers, in order."""
        if not self.children:
            yield self
        for child in self.children:
            yield from child.leaves()

    def with_sizes(self, sizes: Iterator[int]) -> Node:
        """The same levels, with other numbers of customers at the leaves."""
        if not self.children:
            return Node(self.level, (), next(sizes))
        return Node.over(self.level, [child.with_sizes(sizes) for child in self.children])

    def by_value(self) -> Node:
        """The tree with its atoms, if any, folded into the root's level."""
        if not isinstance(self.level, AtomLevel):
            return self
        (root,) = self.children
        return Node(Tied(root.level, self.level), root.children, root.customers)

    def within(self, group: Group) -> Node:
        """The tree without the other groups, whose customers do not change this one's law."""
        path = read_path(group)
        if not path or (path == (0,) and not self.children):  # a flat family is its own group
            return self
        if isinstance(self.level, AtomLevel):
            return Node.over(self.level, [self.children[0].within(path)])
        kept = [self]
        for depth in range(len(path)):
            kept.append(pick_group(kept[-1].children, path, depth))
        node = kept.pop()
        for parent in reversed(kept):
            node = Node.over(parent.level, [node])
        return node


def read_path(group: Group) -> tuple[int, ...]:
    """The ``group`` argument as a path from the root."""
    if group is None:
        return ()
    if isinstance(group, Sequence) and not isinstance(group, str):
        return read_sizes(group, "group")
    return (read_integer(group, "group"),)


def pick_group(groups: Sequence[_Group], path: Sequence[int], depth: int) -> _Group:
    """The one of ``groups`` that ``path[depth]`` names."""
    if not groups:
        raise InputError(f"group {tuple(path)} is past the last level of the model's groups")
    if path[depth] >= len(groups):
        name = f"group[{depth}]" if len(path) > 1 else "group"
        raise InputError(f"{name} must be between 0 and {len(groups) - 1}, got {path[depth]}")
    return groups[path[depth]]


def locate(sizes: Nested | Sizes, path: Sequence[int]) -> tuple[list[int], list[int]]:
    """The sizes of the leaves that come before the group at ``path``, and of those within it."""
    before: list[int] = []
    for depth, index in enumerate(path):
        groups: Sequence[Nested | Sizes] = () if isinstance(sizes, int) else sizes
        sizes = pick_group(groups, path, depth)
        before += [size for group in groups[:index] for size in flattened(group)]
    return before, flattened(sizes)
