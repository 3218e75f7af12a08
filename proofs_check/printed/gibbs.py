"""The full conditionals of Section 5.1 and the predictive of Section 5.2.

A state lists each customer's table and dish, both numbered in order of appearance.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..enumeration import Labels, relabelled
from .families import EPPF, predictive

State = tuple[Labels, Labels]

#: In the place of a table or a dish, one that nobody has.
NEW = None


@dataclass(frozen=True)
class Sampler:
    """``marginal`` is the integral of the kernel over some observations against the base."""

    top: EPPF
    bottom: EPPF
    marginal: Callable[[Sequence[Any]], Any]
    groups: Sequence[int]
    data: Sequence[Any]

    def density(self, state: State, kept: Sequence[int], dish: Any, values: Sequence[Any]) -> Any:
        """``f_d``: of ``values``, given those of the kept customers who have that dish."""
        others = [self.data[j] for j in kept if state[1][j] == dish]
        return self.marginal([*others, *values]) / self.marginal(others)

    def dish_weights(self, state: State, kept: Sequence[int]) -> Iterator[tuple[Any, Any]]:
        """``ω~`` for each dish of the kept customers, then ``ν~`` for a new dish."""
        m = Counter(dish for _, dish in {(state[0][j], state[1][j]) for j in kept})
        return zip([*m, NEW], predictive(self.top, list(m.values())), strict=True)

    def seats(
        self, state: State, kept: Sequence[int], group: int
    ) -> Iterator[tuple[Any, Any, Any]]:
        """Each table and dish for one more customer, with its prior chance."""
        n = Counter((state[0][j], state[1][j]) for j in kept if self.groups[j] == group)
        *old, new = predictive(self.bottom, list(n.values()))
        yield from ((table, dish, weight) for (table, dish), weight in zip(n, old, strict=True))
        yield from ((NEW, dish, new * weight) for dish, weight in self.dish_weights(state, kept))

    def reseat(self, state: State, customer: int) -> Iterator[tuple[State, Any]]:
        """Step (i), up to a constant."""
        kept = [j for j in range(len(self.data)) if j != customer]
        for table, dish, prior in self.seats(state, kept, self.groups[customer]):
            after = _with(state[0], [customer], table), _with(state[1], [customer], dish)
            yield after, prior * self.density(state, kept, dish, [self.data[customer]])

    def reserve(self, state: State, table: int) -> Iterator[tuple[State, Any]]:
        """Step (ii), up to a constant."""
        seated = [j for j, own in enumerate(state[0]) if own == table]
        kept = [j for j in range(len(self.data)) if j not in seated]
        for dish, prior in self.dish_weights(state, kept):
            likelihood = self.density(state, kept, dish, [self.data[j] for j in seated])
            yield (state[0], _with(state[1], seated, dish)), prior * likelihood

    def next_observation(self, state: State, group: int, value: Any) -> Any:
        """The conditional predictive."""
        everyone = range(len(self.data))
        seats = self.seats(state, everyone, group)
        return sum(prior * self.density(state, everyone, dish, [value]) for _, dish, prior in seats)

    def next_atom(
        self, state: State, group: int, base: Mapping[Any, Any], kernel: Callable[[Any, Any], Any]
    ) -> Iterator[tuple[Any, Any]]:
        """Each atom for one more customer, with its chance, under a ``base`` of finitely many."""
        for _, dish, prior in self.seats(state, range(len(self.data)), group):
            values = [y for y, own in zip(self.data, state[1], strict=True) if own == dish]
            weights = {atom: atom_density(base.get, kernel, values, atom) for atom in base}
            for atom, weight in weights.items():
                yield atom, prior * weight / sum(weights.values())


def atom_density(
    base: Callable[[Any], Any], kernel: Callable[[Any, Any], Any], values: Sequence[Any], atom: Any
) -> Any:
    """``h(φ) Π f(y | φ)``: of the atom that has these observations, up to a constant."""
    return base(atom) * math.prod(kernel(y, atom) for y in values)


def _with(labels: Labels, places: Sequence[int], label: Any) -> Labels:
    return relabelled(label if j in places else old for j, old in enumerate(labels))
